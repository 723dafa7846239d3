"""What flickergen knows of a board, beyond its Amaranth platform."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from amaranth.build import Platform

from flickergen.design.stating.spec_flags import DEFAULT_RATE_HZ
from flickergen.firmware.clocking import nearest_i2s_rate


@dataclass(frozen=True)
class Board:
    """`name` is what `--board` takes. The platform gives the FPGA, its clock and its connectors."""

    name: str
    platform: type[Platform]
    pins: Mapping[str, str] = field(default_factory=dict)
    """From the instrument's signals to pins, as `--pin` takes them. The platform gives UART and LEDs."""
    labels: Mapping[str, str] = field(default_factory=dict)
    """From the platform's names for connectors to those printed on the board."""

    @property
    def clock_hz(self) -> float:
        return float(self.platform().default_clk_frequency)

    @property
    def rate_hz(self) -> float:
        """The audio rate: the nearest to 48 kHz at which I2S runs."""
        return nearest_i2s_rate(self.clock_hz, DEFAULT_RATE_HZ) or self.clock_hz / 256
