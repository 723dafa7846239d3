"""What flickergen knows of a board, beyond its Amaranth platform."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from amaranth.build import Platform

from flickergen.boards.bridges import Bridge
from flickergen.design.spec import DEFAULT_RATE_HZ
from flickergen.firmware.clocking import audio_rate


@dataclass(frozen=True)
class Programmer:
    """A program that loads a board, and its flags for each memory. The bitstream's path follows them."""

    tool: str
    to_flash: tuple[str, ...]
    to_sram: tuple[str, ...] | None = None
    """None where the board is wired so that only its flash can be written."""


@dataclass(frozen=True)
class Board:
    """`name` is what `--board` takes. The platform gives the FPGA, its clock and its connectors."""

    name: str
    platform: type[Platform]
    pins: Mapping[str, str] = field(default_factory=dict)
    """From the instrument's signals to pins, as `--pin` takes them. The platform gives UART and LEDs."""
    labels: Mapping[str, str] = field(default_factory=dict)
    """From the platform's names for connectors to those printed on the board."""
    aliases: Mapping[str, str] = field(default_factory=dict)
    """From the names that the board's manual has for single pins, in capitals, to the platform's."""
    held_high: tuple[str, str] | None = None
    """An FPGA pin that every bitstream must drive high, and its name on the board."""
    bridge: Bridge | None = None
    programmer: Programmer | None = None
    """None leaves programming to the platform."""
    folded_ram_blocks: int | None = None
    """Its RAM for a programmable instrument, in blocks of 4,096 bits. 0 if it lacks the logic for one."""
    holds_full_octaves: bool = False
    """Whether it has room for the octaves core that gives a sample on every clock."""

    @property
    def clock_hz(self) -> float:
        return float(self.platform().default_clk_frequency)

    @property
    def rate_hz(self) -> float:
        """The default rate: the nearest to 48 kHz that is the clock over a power of two."""
        return audio_rate(self.clock_hz, DEFAULT_RATE_HZ) or self.clock_hz / 256
