import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from flickergen.sim.jit import kernel
from flickergen.sim.vectors import aligned, join, load, store, unzip


def mix_integers(a, b, out):
    evens, odds = unzip(load(a, 1, 4) * 3 - load(b, 0, 4), load(a, 5, 4) >> load(b, 4, 4))
    store(out, 2, join(evens ^ odds, evens + odds))


@pytest.mark.parametrize("dtype", [np.int32, np.int64])
def test_compiled_vectors_do_what_plain_ones_do(dtype):
    a, b = np.arange(-6, 6, dtype=dtype) * 12_345, np.arange(8, dtype=dtype)
    plain, compiled = np.zeros((2, 12), dtype)
    mix_integers(a, b, plain)
    kernel(mix_integers)(a, b, compiled)
    assert plain[2:10].any() and plain.tolist() == compiled.tolist()


def test_an_aligned_copy_begins_on_a_cache_line():
    values = np.arange(15.0).reshape(3, 5).T
    assert all(aligned(values).ctypes.data % 64 == 0 for _ in range(9))
    np.testing.assert_array_equal(aligned(values), values)


@pytest.mark.slow
def test_the_kernels_need_no_particular_instructions(tmp_path):
    """Numba's generic processor has no AVX."""
    folder, settings = (
        Path(__file__).parent,
        {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)},
    )
    tests = ["test_fast.py", "octaves/test_fast.py", "floating/test_convolution.py"]
    command = [sys.executable, "-m", "pytest", "-q", "-k", "parallel-1 or every_size or last_bit", *tests]
    done = subprocess.run(command, cwd=folder, env=os.environ | settings, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
