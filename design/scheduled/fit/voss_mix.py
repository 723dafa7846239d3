"""What both Voss fits share: how many rows, the white row's taps, and the gains that set the level.

The rows all weigh the same, so only the white row is fitted.
"""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction

import numpy as np

from flickergen.design.design import band_grid
from flickergen.design.numerics.minimax import minimax
from flickergen.design.scheduled.fit import selection
from flickergen.design.scheduled.voss_mix import Mix, uniform_variance, white_density
from flickergen.design.spec import Spec

RowsDensity = Callable[[int, np.ndarray], np.ndarray]
"""From the number of rows and the frequencies to the density of rows whose draws have unit variance."""

_LEAST_WHITE_BITS = 10
_LEVEL_PRECISION = 0.0015  # the share by which the rows' gain may be off: 0.013 dB
_MOST_WHITE = 8.0  # relative to a row


def plans(
    spec: Spec, density: RowsDensity, usual_taps: tuple[float, ...]
) -> Iterator[tuple[int, np.ndarray]]:
    """Numbers of rows, each with the white row's taps in units of a row's RMS.

    The usual taps come before the fitted ones, which a band far below Nyquist leaves arbitrary.
    """
    octaves = math.ceil(-math.log2(spec.band_cycles[0]))
    cycles = band_grid(spec, per_decade=150)
    log_law = np.log(spec.wanted(cycles * spec.rate))
    counts = range(max(2, octaves - 2), octaves + 3)
    for rows in counts:
        yield rows, np.array(usual_taps)
    for rows in counts:
        yield rows, _fit_taps(density(rows, cycles), cycles, log_law, usual_taps)


def row_rms_lsbs(
    spec: Spec, density: RowsDensity, rows: int, variance: float, taps: np.ndarray
) -> float | None:
    """The RMS of a row's draws that gives the level, for rows whose sum has `variance` times theirs.

    None where the white row would be too small to make the output's rounding errors independent.
    """
    variance += np.sum(taps**2)
    rms = selection.rms_lsbs(
        spec, lambda cycles: density(rows, cycles) + white_density(taps, cycles), variance
    )
    row_rms = math.sqrt(max(0, rms**2 - (spec.psd is None) / 12) / variance)
    return row_rms if row_rms * taps[0] >= 1 else None


def make_mix(rows_step: float, rows_mean: Fraction, white_taps: np.ndarray, precision: float) -> Mix:
    """`rows_step` and `white_taps` are as in Mix. The taps are held to `precision` of the first."""
    rows_gain = _few_digits(rows_step, _LEVEL_PRECISION * rows_step)
    white_taps = white_taps * float(rows_gain) / rows_step
    # With steps of the white row no coarser than the output's, the output takes every value.
    white_bits = max(_LEAST_WHITE_BITS, math.ceil(math.log2(white_taps[0] * math.sqrt(12))))
    steps = white_taps / math.sqrt(uniform_variance(white_bits))
    white_gains = [_few_digits(step, precision * steps[0]) for step in steps]
    scale = max(2, *(gain.denominator for gain in (rows_gain, *white_gains)))
    mean = rows_gain * rows_mean + sum(white_gains) * Fraction(2**white_bits - 1, 2)
    return Mix(
        rows_gain=int(rows_gain * scale),
        white_bits=white_bits,
        white_gains=tuple(int(gain * scale) for gain in white_gains),
        offset=round(Fraction(scale - 1, 2) - mean * scale),
        fraction_bits=scale.bit_length() - 1,
    )


def _few_digits(value: float, allowed_error: float) -> Fraction:
    """Add the nearest power of two to what is left, until that is small. 2^k is nearest from 3/4 of it up."""
    total = Fraction(0)
    while abs(rest := value - float(total)) > allowed_error:
        total += Fraction(math.copysign(2.0 ** math.floor(math.log2(abs(rest) * 4 / 3)), rest))
    return total


def _fit_taps(
    rows: np.ndarray, cycles: np.ndarray, log_law: np.ndarray, start: tuple[float, ...]
) -> np.ndarray:
    delays = np.exp(-2j * np.pi * np.outer(cycles, np.arange(len(start))))

    def errors(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        response = delays @ x[1:]
        total = rows + 2 * np.abs(response) ** 2
        by_taps = 4 * (delays * response.conj()[:, None]).real / total[:, None]
        return np.log(total) - log_law + x[0], np.column_stack([np.ones(len(cycles)), by_taps])

    taps = minimax(errors, np.r_[-errors(np.r_[0, start])[0].mean(), start])[0][1:]
    taps = taps[np.argsort(-np.abs(taps))]  # two taps have the same density in either order
    return np.r_[1, np.clip(taps[1:] / taps[0], -0.5, 0.5)] * np.clip(abs(taps[0]), 0.5, _MOST_WHITE)
