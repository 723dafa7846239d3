"""The chips that put a board's serial port on USB, and the baud rates that they can make."""

from dataclasses import dataclass

from flickergen.design.errors import SpecError, arg
from flickergen.design.units import engineering
from flickergen.firmware.clocking import FEWEST_CLOCKS_PER_BIT

_MOST_BAUD_ERROR = 0.02  # what the instrument's receiver is tested to bear
_USUAL_BAUDS = (3_000_000, 2_000_000, 1_500_000, 1_000_000, 921_600, 460_800, 230_400, 115_200)


@dataclass(frozen=True)
class Bridge:
    """It divides its fastest rate by 1, by 1.5, or by any number of eighths from 2 (FTDI AN232B-05)."""

    name: str
    fastest_baud: int

    def makes(self, baud: int) -> bool:
        divisors = (1, 1.5, max(2, round(8 * self.fastest_baud / baud) / 8))
        return any(abs(self.fastest_baud / divisor / baud - 1) <= _MOST_BAUD_ERROR for divisor in divisors)


FT2232H = Bridge("FT2232H", 12_000_000)
FT231X = Bridge("FT231X", 3_000_000)
BL702 = Bridge("BL702", 3_000_000)  # it poses as an FTDI chip, so FTDI's driver picks its divisor


def check_baud(baud: int, clock_hz: float, bridge: Bridge | None) -> None:
    """Refuse a rate that either end of the line cannot make. A driver may take another without a word."""
    fastest = int(clock_hz / FEWEST_CLOCKS_PER_BIT)
    if baud > fastest:
        cause = f"too fast for a clock of {clock_hz / 1e6:g} MHz"
    elif bridge and not bridge.makes(baud):
        cause = f"not a rate that the board's USB bridge, the {bridge.name}, can make"
    else:
        return
    usable = [engineering(b).replace(" ", "") for b in _USUAL_BAUDS if b <= fastest]
    advice = f"one of {', '.join(usable)}" if bridge and usable else f"{fastest} or less"
    raise SpecError(f"{arg.baud(baud)} is {cause}: use {advice}")
