"""Which I2S DACs can play at a rate, by their data sheets.

Data and word select change as the bit clock falls. Their set-up time is therefore its low time, and their
hold time its high time. Neither chip asks more of those than of the bit clock itself.
"""

import math
from collections.abc import Collection

from flickergen.firmware.clocking import AUDIO_RATES_HZ, I2S_FRAME_BITS, Clocking, is_balanced

PMOD_I2S2, PCM5102A = "Pmod I2S2", "PCM5102A"
DACS = (PMOD_I2S2, PCM5102A)

# The Pmod's CS4344 (Cirrus Logic DS613, "Switching characteristics").
_CS4344_SHORTEST_PULSE_NS = 20
# The times are from the PCM5102's "Audio interface slave timing" (Texas Instruments SLAS764B). The rates are
# those at which the PCM5102A makes its own master clock from the bit clock (SLAS859C).
_PCM5102A_SHORTEST_PULSE_NS = 16
_PCM5102A_FASTEST_BIT_CLOCK_HZ = 24.576e6
_PCM5102A_RATES_HZ = (16e3, 32e3, 44.1e3, 48e3, 96e3, 192e3, 384e3)
_PCM5102A_RATE_TOLERANCE = 0.04


def dacs_for(clocking: Clocking, mclk_wired: bool = True) -> list[str]:
    """Those of DACS whose data sheets allow these clocks."""
    if not clocking.has_i2s:
        return []
    rate_hz, pulse_ns = clocking.rate_hz, min(clocking.sclk_ns)
    works = {
        PMOD_I2S2: mclk_wired
        and clocking.mclk_ratio is not None
        and is_balanced(clocking.divider // I2S_FRAME_BITS)
        and pulse_ns >= _CS4344_SHORTEST_PULSE_NS,
        PCM5102A: any(abs(rate_hz / usual - 1) <= _PCM5102A_RATE_TOLERANCE for usual in _PCM5102A_RATES_HZ)
        and I2S_FRAME_BITS * rate_hz <= _PCM5102A_FASTEST_BIT_CLOCK_HZ
        and pulse_ns >= _PCM5102A_SHORTEST_PULSE_NS,
    }
    return [dac for dac in DACS if works[dac]]


def nearest_dac_rate(
    clock_hz: float, near_hz: float, dacs: Collection[str] = DACS, fewest_clocks: int = 1
) -> float | None:
    """The nearest rate at which one of `dacs` works, with at least `fewest_clocks` for each sample."""
    dividers = range(I2S_FRAME_BITS, int(clock_hz / AUDIO_RATES_HZ[0]) + 1, I2S_FRAME_BITS)
    choices = (Clocking(clock_hz, divider) for divider in dividers if divider >= fewest_clocks)
    rates = (choice.rate_hz for choice in choices if set(dacs_for(choice)) & set(dacs))
    return min(rates, key=lambda rate: abs(math.log(rate / near_hz)), default=None)
