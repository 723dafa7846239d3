"""Which pin of a board carries which of the instrument's signals."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from amaranth import Elaboratable
from amaranth.build import Attrs, Pins, Platform, Resource, Subsignal
from amaranth.lib import io

from flickergen.boards.board import Board
from flickergen.boards.pin_names import fpga_pin, label, parse_pins
from flickergen.design.errors import SpecError, advise, arg, unknown_name
from flickergen.firmware.instrument.top import HELD_HIGH, SIGNALS

MOST_PARALLEL_PINS = 32
_IO_STANDARD_KEYS = ("IO_STANDARD", "IO_TYPE", "IOSTANDARD", "io_standard")


@dataclass(frozen=True)
class Wire:
    """The pins of one signal, lowest bit first."""

    pins: tuple[str, ...]
    """The FPGA's own names."""
    labels: tuple[str, ...]
    """Where a user finds them."""
    attrs: Mapping[str, Any]
    """For the constraints file, such as the I/O standard."""
    invert: bool = False
    """The pin is active low, as many LEDs are."""


def board_wires(board: Board, chosen: Mapping[str, str]) -> dict[str, Wire]:
    """Every signal that has pins: the user's choice, else the board's, else the platform's UART and LEDs."""
    platform = board.platform()
    own = _platform_wires(board)
    wires = dict(own)
    known = [wire.attrs for wire in wires.values()] + [_clock_attrs(platform)]
    standard = next(({key: attrs[key]} for attrs in known for key in _IO_STANDARD_KEYS if key in attrs), {})
    for signal, text in {**board.pins, **chosen}.items():
        if signal not in SIGNALS:
            raise unknown_name(arg.pin, signal, SIGNALS)
        if named := [name for name, wire in own.items() if wire.labels[0].lower() == str(text).lower()]:
            wires[signal] = own[signal if signal in named else named[0]]  # such as "red LED"
            continue
        names = parse_pins(board, signal, str(text))
        most = MOST_PARALLEL_PINS if signal == "parallel" else 1
        if len(names) > most:
            raise SpecError(f"{arg.pin} {signal} has {len(names)} pins, but takes at most {most}")
        pins = tuple(fpga_pin(board, signal, name) for name in names)
        wires[signal] = Wire(pins, tuple(label(board, name) for name in names), standard)
    if board.held_high:
        pin, name = board.held_high
        wires[HELD_HIGH] = Wire((pin,), (f"{name} ({pin})",), standard)
    return {signal: wires[signal] for signal in (*SIGNALS, HELD_HIGH) if signal in wires}


def check_no_pin_is_shared(board: Board, wires: Mapping[str, Wire]) -> None:
    platform = board.platform()
    clock = platform.resources.get((platform.default_clk, 0))
    users = dict.fromkeys(getattr(clock.ios[0], "names", []) if clock else [], "the clock")
    for signal, wire in wires.items():
        for pin, place in zip(wire.pins, wire.labels, strict=True):
            if pin in users:
                raise SpecError(
                    f"{users[pin]} and {signal} are both on {place}: move one with {advise(pin=...)}, or "
                    f"leave it out with {advise(outputs=...)}"
                )
            users[pin] = signal


def port_name(signal: str) -> str:
    """The top-level port that Amaranth makes of a signal."""
    return f"{_resource_name(signal)}_0__io"


class Top(Elaboratable):
    """Asks the platform for the wires' pins, and hands them to the instrument as ports."""

    def __init__(
        self, wires: Mapping[str, Wire], instrument: Callable[[dict[str, io.PortLike]], Elaboratable]
    ) -> None:
        self._wires, self._instrument = wires, instrument

    def elaborate(self, platform: Platform) -> Elaboratable:
        ports = {}
        for signal, wire in self._wires.items():
            pins = Pins(" ".join(wire.pins), dir="i" if signal == "rx" else "o", invert=wire.invert)
            platform.add_resources([Resource(_resource_name(signal), 0, pins, Attrs(**wire.attrs))])
            ports[signal] = platform.request(_resource_name(signal), dir="-")
        return self._instrument(ports)


def _resource_name(signal: str) -> str:
    return f"noise_{signal.replace('-', '_')}"


def _platform_wires(board: Board) -> dict[str, Wire]:
    platform, wires = board.platform(), {}

    def add(signal: str, place: str, holder: Subsignal, attrs: Mapping[str, Any]) -> None:
        pins = holder.ios[0]
        if isinstance(pins, Pins) and len(pins) == 1:
            pin = fpga_pin(board, signal, pins.names[0])
            wires[signal] = Wire((pin,), (place,), {**attrs, **holder.attrs}, pins.invert)

    if uart := platform.resources.get(("uart", 0)):
        for line in uart.ios:
            if isinstance(line, Subsignal) and line.name in ("rx", "tx"):
                add(line.name, "the board's serial port", line, uart.attrs)
    # Green for running and red for clipping, where the platform tells the colours.
    coloured = all((name, 0) in platform.resources for name in ("led_g", "led_r"))
    leds = {"green LED": ("led_g", 0), "red LED": ("led_r", 0)}
    if not coloured:
        leds = {f"LED {number}": ("led", number) for number in range(2)}
    for signal, (place, key) in zip(("running", "clipping"), leds.items(), strict=True):
        if key in platform.resources:
            add(signal, place, platform.resources[key], {})
    return wires


def _clock_attrs(platform: Platform) -> Mapping[str, Any]:
    clock = platform.resources.get((platform.default_clk, 0))
    return clock.attrs if clock and isinstance(clock.ios[0], Pins) else {}
