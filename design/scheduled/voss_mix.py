"""What both Voss generators share: the mix of their rows with a white row, and their start.

Row k is redrawn when the counter has k trailing zeros, so every 2^(k + 1) samples. All rows weigh the
same, which is what makes the slope 1/f.

Frozen: saved designs depend on it.
"""

import math
from dataclasses import dataclass

import numpy as np

from flickergen.design.numerics.signed_digits import signed_digits
from flickergen.design.numerics.stationary import hashed_bytes
from flickergen.design.units import counted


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


def draw_start(
    seed: int, channels: range, rows: int, values: int, bits: int
) -> tuple[np.ndarray, np.ndarray]:
    """A uniform counter for each channel, and uniform values of shape (channels, values, rows)."""
    drawn = b"".join(hashed_bytes("rows", seed, channel, 8 + values * rows) for channel in channels)
    records = np.frombuffer(drawn, [("count", "<i8"), ("values", np.uint8, (values, rows))])
    return records["count"] % 2**rows, records["values"].astype(np.int64) % 2**bits
