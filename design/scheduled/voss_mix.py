"""What both Voss generators share: how many rows, the white row's taps, and the gains that set the level.

Row k is redrawn when the counter has k trailing zeros, so every 2^(k + 1) samples. All rows weigh the
same, which is what makes the slope 1/f. Only the white row is fitted.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from flickergen.design.design import band_grid
from flickergen.design.numerics.minimax import minimax
from flickergen.design.numerics.stationary import hashed_bytes
from flickergen.design.scheduled import bounded
from flickergen.design.spec import Spec
from flickergen.design.units import counted

RowsDensity = Callable[[int, np.ndarray], np.ndarray]
"""From the number of rows and the frequencies to the density of rows whose draws have unit variance."""

_LEAST_WHITE_BITS = 10
_LEVEL_PRECISION = 0.0015  # the share by which the rows' gain may be off: 0.013 dB
_MOST_WHITE = 8.0  # relative to a row


@dataclass(frozen=True)
class Mix:
    """sample[n] = (rows_gain rows[n] + sum of white_gains[j] white[n - j] + offset) >> fraction_bits

    `rows` and `white` are unsigned; the offset centres the sample. The gains have few signed binary digits.
    """

    rows_gain: int
    white_bits: int
    white_gains: tuple[int, ...]
    offset: int
    fraction_bits: int

    @property
    def rows_step(self) -> float:
        """In output steps."""
        return self.rows_gain / 2**self.fraction_bits

    @property
    def white_taps(self) -> np.ndarray:
        """The RMS of each tap's term, with the tap's sign, in output steps."""
        steps = np.array(self.white_gains) / 2**self.fraction_bits
        return steps * math.sqrt(uniform_variance(self.white_bits))

    @property
    def added_variance(self) -> float:
        """Of the white row and the rounding, in output steps."""
        return float(np.sum(self.white_taps**2)) + 1 / 12

    def added_density(self, cycles: np.ndarray) -> np.ndarray:
        return white_density(self.white_taps, cycles) + 2 / 12

    def white_bit_sizes(self) -> np.ndarray:
        steps = np.array(self.white_gains) / 2**self.fraction_bits
        return np.concatenate([bit_sizes(self.white_bits, step) for step in steps])

    def summary(self, row_rms_lsbs: float) -> dict[str, str]:
        taps = " and ".join(f"{tap / row_rms_lsbs:.3f}" for tap in self.white_taps)
        terms = sum(len(signed_digits(gain)) for gain in (self.rows_gain, *self.white_gains))
        return {
            "white row": f"{self.white_bits} bits, weighted {taps}",
            "gains": counted(terms, "shifted term"),
        }


def uniform_variance(bits: int) -> float:
    return (4**bits - 1) / 12


def bit_sizes(bits: int, step: float) -> np.ndarray:
    """A centred uniform number is the sum of these, each with the sign that one of its bits gives it."""
    return step * 2.0 ** np.arange(-1, bits - 1)


def white_density(taps: np.ndarray, cycles: np.ndarray) -> np.ndarray:
    return 2 * np.abs(np.exp(-2j * np.pi * np.outer(cycles, np.arange(len(taps)))) @ taps) ** 2


def hold_gains(rows: int, cycles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's period, and the power gain of averaging over it, in the shape (frequencies, rows)."""
    periods = 2.0 ** np.arange(1, rows + 1)
    return periods, (np.sinc(np.outer(cycles, periods)) / np.sinc(cycles)[:, None]) ** 2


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
    rms = bounded.rms_lsbs(spec, lambda cycles: density(rows, cycles) + white_density(taps, cycles), variance)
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


def signed_digits(number: int) -> list[tuple[int, int]]:
    """The fewest (sign, shift) whose terms sign << shift add up to the number."""
    digits = []
    while number:
        shift = (number & -number).bit_length() - 1
        sign = 2 - ((number >> shift) & 3)  # binary 01 gives +1, and 11 gives -1, which leaves a carry
        digits.append((sign, shift))
        number -= sign << shift
    return digits


def draw_start(
    seed: int, channels: range, rows: int, values: int, bits: int
) -> tuple[np.ndarray, np.ndarray]:
    """A uniform counter for each channel, and uniform values of shape (channels, values, rows)."""
    drawn = b"".join(hashed_bytes("rows", seed, channel, 8 + values * rows) for channel in channels)
    records = np.frombuffer(drawn, [("count", "<i8"), ("values", np.uint8, (values, rows))])
    return records["count"] % 2**rows, records["values"].astype(np.int64) % 2**bits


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
