import re
import subprocess
from dataclasses import replace

import numpy as np
import pytest

import flickergen
from support.cores import assert_c_equals_model, c_samples, design_of, every_core, require
from support.designs import fitted


@every_core
def test_c_equals_model(method):
    assert_c_equals_model(design_of(method))


@pytest.mark.filterwarnings("ignore::flickergen.FlickergenWarning")
def test_c_saturates_at_32_bits():
    design = fitted(width=32, level=-3, tolerance=0.5, band=(1000, 20_000))
    samples = c_samples(design, 1000)
    assert (samples.min(), samples.max()) == (-(2**31), 2**31 - 1)
    np.testing.assert_array_equal(samples, flickergen.stream(design).read(1000))


def test_the_comparison_sees_a_wrong_table_entry():
    design = fitted()
    first, *others = design.parameters.accumulators
    wrong = replace(first, table=(first.table[0] + 1, *first.table[1:]))
    faulty = replace(design, parameters=replace(design.parameters, accumulators=(wrong, *others)))
    assert (c_samples(faulty, 1000) != flickergen.stream(design).read(1000)).any()


@every_core
def test_c_needs_no_library_no_floats_and_no_variable_of_its_own(method, tmp_path):
    require("gcc")
    flickergen.export(design_of(method), tmp_path / "core.c")
    code = re.sub(
        r"/\*.*?\*/", "", (tmp_path / "core.c").read_text() + (tmp_path / "core.h").read_text(), flags=re.S
    )
    assert not re.search(r"\b(float|double|while|goto)\b|\d\.\d", code)
    subprocess.run(
        ["gcc", "-ffreestanding", "-fno-stack-protector", "-c", "core.c"], cwd=tmp_path, check=True
    )
    symbols = subprocess.check_output(["nm", "-P", "core.o"], cwd=tmp_path, text=True).splitlines()
    # All else is local code or constants.
    assert {line.split()[0] for line in symbols if line.split()[1] not in "tr"} == {
        "flickergen_init",
        "flickergen_next",
    }
