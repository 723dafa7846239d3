"""The board behind `--port sim`: the instrument's own gateware, compiled as C++."""

import os
import select
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from amaranth import ClockDomain, Module, Signal
from amaranth.lib import io

from flickergen.boards.chips import Chip
from flickergen.building.instruments import Source
from flickergen.design.design import Design
from flickergen.design.errors import FlickergenError, arg
from flickergen.firmware.clocking import Clocking, nearest_divider, same_rate
from flickergen.firmware.host.link import Port
from flickergen.firmware.protocol import STATUS_BYTES
from flickergen.fitting import fit
from flickergen.hardware.loads import is_loadable
from flickergen.progress import spinner
from flickergen.remote import known_designs, retuning
from flickergen.remote.playing import channels_asked, check_playable
from flickergen.remote.rebuilding import FORM
from flickergen.sim.benches.bench_pins import PIN_BITS, PinBench
from flickergen.sim.benches.chip_compiled import CompiledChip, build_chip
from flickergen.sim.benches.compiler import find_compiler

_BOARD = "icebreaker"
_CLOCK_HZ = 12e6
_DIVIDER = 256
_IDLE_S = 0.05


def source_for(
    design: Design | None, adjustable: bool, saved: Design | None, flags: Mapping[str, Any]
) -> Source:
    """The board on which to try these flags, or this saved design.

    With no `design`, it is what `build --board icebreaker` makes: with --adjustable where that takes the
    flags, and with --form octaves where it does not.
    """
    retunes = bool(flags) and flags.keys() <= retuning.FLAGS
    if design is None and not adjustable and (saved or flags) and not retunes:
        is_sized = flags.get("form") == FORM and flags.keys() & {"rate", "width", "octaves", "taps"}
        source = served_source(None, False, flags if is_sized and not saved else {"form": FORM})
        return replace(source, channels=channels_asked(saved, flags))
    if design is not None and is_loadable(design):
        return Source(design, adjustable, design.channels)
    return served_source(design, adjustable or retunes, {})


def served_source(design: Design | None, adjustable: bool, flags: Mapping[str, Any]) -> Source:
    """What `build --board icebreaker` makes of a design, or of the flags of a spec."""
    keywords: dict[str, Any] = {"rate": _CLOCK_HZ / _DIVIDER, **flags}
    design = design or fit(**keywords)
    check_playable(design)
    source = Source(design, adjustable, design.channels)
    if source.programmable:
        known_designs.remember(design)
    return source


def simulated_board(source: Source, clocking: Clocking | None = None, parallel_bits: int = 8) -> PinBench:
    """A board at power-up. Whatever the design's rate, it counts clocks as an iCEBreaker does for audio."""
    find_compiler()
    source = source.smallest_for(clocking.divider if clocking else _DIVIDER)
    if clocking is None:
        clocking = Clocking(_CLOCK_HZ, max(_DIVIDER, 1 << (source.clocks_per_sample() - 1).bit_length()))
    if source.programmable and source.tone_slots is None:
        source = source.with_slots(None, Chip())
    with spinner("Compiling the simulated board"):
        built = build_chip(*behind_pins(source, clocking, parallel_bits))
    return PinBench(CompiledChip(built), clocking.clock_hz / clocking.baud)


def behind_pins(source: Source, clocking: Clocking, parallel_bits: int) -> tuple[Module, list[Signal]]:
    """The instrument, and the ports that a PinBench drives it by."""
    widths = {signal: parallel_bits if signal == "parallel" else 1 for signal in PIN_BITS}
    if not clocking.has_i2s:
        del widths["sdin"]
    ports = {
        signal: io.SimulationPort("o", width, name=f"pin{PIN_BITS[signal]}")
        for signal, width in widths.items()
    }
    receiving = io.SimulationPort("i", 1)
    top = Module()
    top.domains.sync = sync = ClockDomain(reset_less=True)
    top.submodules.instrument = source.instrument(clocking, ports | {"rx": receiving}, _board_name(source))
    rx, pins = Signal(name="rx"), Signal(64, name="pins")
    top.d.comb += receiving.i.eq(rx)
    top.d.comb += [pins[PIN_BITS[signal] :][: len(port)].eq(port.o) for signal, port in ports.items()]
    return top, [sync.clk, rx, pins]


def _board_name(source: Source) -> str | None:
    rate_hz = source.design.rate
    return _BOARD if same_rate(_CLOCK_HZ / nearest_divider(_CLOCK_HZ, rate_hz), rate_hz) else None


@contextmanager
def pseudo_terminal(link: Path) -> Iterator[int]:
    """Make `link` name a new serial port, and give the descriptor of its far end."""
    if not hasattr(os, "openpty"):
        raise FlickergenError(f"{arg.serve} needs pseudo-terminals, which this system lacks")
    import tty

    far, near = os.openpty()
    try:
        tty.setraw(near)
        os.set_blocking(far, False)
        try:
            link.symlink_to(os.ttyname(near))
        except OSError as error:
            raise FlickergenError(f"{arg.serve} cannot make {link}: {error.strerror}") from None
        try:
            yield far
        finally:
            link.unlink(missing_ok=True)
    finally:
        os.close(far)
        os.close(near)


def serve(board: Port, terminal: int, stopped: Callable[[], bool] = lambda: False) -> None:
    """Carry bytes between a board and a terminal. The board waits while nobody reads or writes."""
    unsent, talking = b"", False
    while not stopped():
        readable, _, _ = select.select(
            [terminal], [terminal] if unsent else [], [], 0 if talking else _IDLE_S
        )
        if readable:
            board.write(os.read(terminal, 4096))
        if readable or (talking and not unsent):
            # Time passes only in a read, so a short one lets a reply out before its host gives up.
            heard = board.read(STATUS_BYTES if readable else 1024)
            unsent += heard
            talking = bool(heard or readable)
        with suppress(BlockingIOError):
            unsent = unsent[os.write(terminal, unsent) :]
