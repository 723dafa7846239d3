"""How the instrument divides its one clock into samples and serial bits. No PLL is used."""

import math
from dataclasses import dataclass

DEFAULT_BAUD = 3_000_000
FEWEST_CLOCKS_PER_BIT = 4
FEWEST_SIGMA_DELTA_CLOCKS = 64
LARGEST_DIVIDER = 2**40

# MCLK/LRCK and the rates in Hz at which the Pmod I2S2's CS4344 takes it (CS4344 data sheet, "Switching
# characteristics"; Pmod I2S2 reference manual, table of MCLK frequencies).
_MCLK_RATIOS = ((256, 2e3, 50e3), (512, 42e3, 67e3), (128, 50e3, 100e3))
I2S_RATES_HZ = (2e3, 100e3)

# A crystal is no better than this, and it lets 48828 stand for 48828.125.
_RATE_TOLERANCE = 20e-6


@dataclass(frozen=True)
class Clocking:
    clock_hz: float
    divider: int
    """Clocks per sample."""
    baud: int = DEFAULT_BAUD

    @property
    def rate_hz(self) -> float:
        return self.clock_hz / self.divider

    @property
    def mclk_ratio(self) -> int | None:
        """Periods of the I2S master clock per sample. None where I2S cannot run at this rate."""
        if self.divider.bit_count() != 1:
            return None
        usable = (ratio for ratio, low, high in _MCLK_RATIOS if low <= self.rate_hz <= high)
        return next((ratio for ratio in usable if ratio <= self.divider), None)


def nearest_i2s_rate(clock_hz: float, rate_hz: float) -> float | None:
    choices = (Clocking(clock_hz, 1 << bits) for bits in range(24))
    rates = (choice.rate_hz for choice in choices if choice.mclk_ratio)
    return min(rates, key=lambda rate: abs(math.log(rate / rate_hz)), default=None)


def nearest_divider(clock_hz: float, rate_hz: float, fewest: int = 1) -> int:
    return min(max(round(clock_hz / rate_hz), fewest), LARGEST_DIVIDER)


def same_rate(first_hz: float, second_hz: float) -> bool:
    return math.isclose(first_hz, second_hz, rel_tol=_RATE_TOLERANCE)
