"""How the instrument divides its one clock into samples and serial bits. No PLL is used."""

import math
from dataclasses import dataclass

DEFAULT_BAUD = 3_000_000
FEWEST_CLOCKS_PER_BIT = 4
FEWEST_SIGMA_DELTA_CLOCKS = 64
LARGEST_DIVIDER = 2**40

I2S_FRAME_BITS = 64
AUDIO_RATES_HZ = (2e3, 100e3)

# MCLK/LRCK and the rates in kHz at which the Pmod I2S2's CS4344 takes it (Cirrus Logic DS613, "Switching
# characteristics"). The first that a board can make is the one that it uses.
_MCLK_RATIOS = (
    (256, 2, 50),
    (512, 42, 67),
    (128, 50, 100),
    (384, 2, 50),
    (768, 42, 67),
    (1152, 30, 34),
    (192, 50, 100),
    (256, 84, 134),
    (384, 84, 134),
    (64, 100, 200),
    (96, 100, 200),
)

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
    def has_i2s(self) -> bool:
        """Whether the I2S bit clock divides the clock."""
        return self.divider % I2S_FRAME_BITS == 0

    @property
    def sclk_ns(self) -> tuple[float, float]:
        """How long the I2S bit clock is high, and how long low."""
        period = self.divider // I2S_FRAME_BITS
        high = high_clocks(period)
        return 1e9 * high / self.clock_hz, 1e9 * (period - high) / self.clock_hz

    @property
    def mclk_ratio(self) -> int | None:
        """Periods of the I2S master clock per sample. None where no master clock can follow this rate."""
        for ratio, lowest_khz, highest_khz in _MCLK_RATIOS:
            period, rest = divmod(self.divider, ratio)
            in_range = lowest_khz <= self.rate_hz / 1e3 <= highest_khz
            if self.has_i2s and in_range and not rest and is_balanced(period):
                return ratio
        return None


def high_clocks(period: int) -> float:
    """For how many clocks a wave of this period is high. At a period of 1, the wave is the clock itself."""
    return 0.5 if period == 1 else period // 2


def is_balanced(period: int) -> bool:
    """Whether a wave of this many clocks has the duty cycle of 45% to 55% that a CS4344 needs."""
    return high_clocks(period) / period >= 0.45


def audio_rate(clock_hz: float, near_hz: float) -> float | None:
    """The nearest audio rate that is the clock over a power of two, and has a master clock."""
    choices = (Clocking(clock_hz, 1 << bits) for bits in range(24))
    rates = (c.rate_hz for c in choices if c.mclk_ratio and c.rate_hz <= AUDIO_RATES_HZ[1])
    return min(rates, key=lambda rate: abs(math.log(rate / near_hz)), default=None)


def nearest_divider(clock_hz: float, rate_hz: float, fewest: int = 1) -> int:
    return min(max(round(clock_hz / rate_hz), fewest), LARGEST_DIVIDER)


def same_rate(first_hz: float, second_hz: float) -> bool:
    return math.isclose(first_hz, second_hz, rel_tol=_RATE_TOLERANCE)
