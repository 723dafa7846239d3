"""The golden model of the gain port. See flickergen.design.gain."""

import numpy as np
from numpy.typing import ArrayLike

from flickergen.design import checks
from flickergen.design.errors import SpecError
from flickergen.design.gain import GAIN_BITS, UNITY


def scaled(samples: ArrayLike, gain: int, width: int) -> np.ndarray:
    """What a `width`-bit core with a gain port gives in place of `samples`, as int32. 32768 is unity."""
    gain, limit = (
        checks.whole("gain", gain, 0, 2**GAIN_BITS - 1),
        2 ** (checks.whole("width", width, 2, 32) - 1),
    )
    integers = np.asarray(samples)
    if integers.size and integers.dtype.kind not in "iu":
        raise SpecError(f"samples must be a core's integers, not {integers.dtype}")
    exact = integers * (gain / UNITY)  # 48 bits at most, which a double holds
    return np.clip(np.rint(exact), -limit, limit - 1).astype(np.int32)
