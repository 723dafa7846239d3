"""The half-band filter that doubles a row's rate for the row above. Frozen: every core has it built in.

Of each two outputs, one is a copy of an input, and the other is the midpoint between two inputs. With the
last 16 inputs in `window`, the oldest first,

    copy = window[7]
    midpoint = (sum over k of COEFFICIENTS[k] (window[7 - k] + window[8 + k]) + 2^13) >> 14

Up to 0.32 of the input's rate, every image is at least 85 dB down. The coefficients sum to exactly a half, so
images of slow noise vanish as f^4. They have only 26 signed digits, and so need no multiplier.
"""

import numpy as np

from flickergen.design.numerics.signed_digits import signed_digits

COEFFICIENTS = (10260, -2994, 1368, -639, 272, -97, 26, -4)
FRACTION_BITS = 14
WINDOW = 2 * len(COEFFICIENTS)
COPY = WINDOW // 2 - 1
"""The place in the window of the sample that is copied."""
WEIGHTS = (*reversed(COEFFICIENTS), *COEFFICIENTS)
"""Of each place in the window, in the midpoint."""


def midpoints(samples: np.ndarray) -> np.ndarray:
    """One for each whole window along the last axis, which holds int64."""
    windows = np.lib.stride_tricks.sliding_window_view(samples, WINDOW, axis=-1)
    return (windows @ np.array(WEIGHTS) + (1 << FRACTION_BITS - 1)) >> FRACTION_BITS


def impulse_response() -> np.ndarray:
    """All 31 taps, at the output's rate. They sum to 2."""
    taps = np.zeros(2 * WINDOW - 1)
    taps[::2] = np.array(WEIGHTS) / 2**FRACTION_BITS
    taps[WINDOW - 1] = 1
    return taps


def gain(cycles: np.ndarray) -> np.ndarray:
    """The amplitude gain at these cycles per output sample, which is 1 at zero."""
    waves = (c * np.cos(2 * np.pi * (2 * k + 1) * cycles) for k, c in enumerate(COEFFICIENTS))
    return 0.5 + sum(waves, np.zeros(np.shape(cycles))) / 2**FRACTION_BITS


def shifted_terms() -> list[tuple[int, int, int]]:
    """(exponent, k, sign) for each term sign 2^exponent of COEFFICIENTS[k], the lowest exponent first."""
    return sorted((shift, k, sign) for k, c in enumerate(COEFFICIENTS) for sign, shift in signed_digits(c))
