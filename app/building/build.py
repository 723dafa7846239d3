"""From a Design to a folder with a bitstream: set up, check, synthesise, place, pack, report."""

import hashlib
import json
import os
import shutil
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

from flickergen.boards import programmer
from flickergen.boards.catalog import find_board
from flickergen.boards.toolchain import Placed, Toolchain, VendorTools, find_toolchain, write_project
from flickergen.boards.wiring import notes_on
from flickergen.building.setting_up import Setup, set_up
from flickergen.design.design import Design
from flickergen.design.errors import FlickergenError, SpecError, arg
from flickergen.files.atomic import flag_that_reads, whole_file
from flickergen.files.design_file import design_json, load
from flickergen.hardware.plans import plan_for
from flickergen.hdl.tools import work_folder
from flickergen.inputs import units
from flickergen.progress import is_watched
from flickergen.remote import known_designs
from flickergen.sim.benches.core.simulators import in_amaranth
from flickergen.sim.benches.scoreboard import Mismatch

# The check before a build runs in Amaranth's own simulator, which takes a second or so for this many.
_CHECKED_CLOCKS = 4096
_FEWEST_CHECKED_SAMPLES = 64


@dataclass(frozen=True)
class Report:
    """What was built. The figures are None for a project, and where the platform's own tools built it."""

    board: str
    bitstream: str | None
    sha256: str | None
    design: str
    """The design's digest."""
    rate: float
    clock_mhz: float
    fmax_mhz: float | None
    logic_cells: int | None
    logic_cells_available: int | None
    block_rams: int | None
    checked_samples: int
    """How many of the core's samples were compared with the model's before building."""
    adjustable: bool
    baud: int | None
    pins: dict[str, list[str]]
    """Where each signal is on the board."""
    left_out: dict[str, str]
    """Outputs, `mclk` and LEDs that the rate or a lack of pins rules out, with the reasons."""
    channels: int = 1
    parallel_dropped_bits: int = 0
    """The low bits of each sample for which the parallel output has no pins."""
    parallel_error_db: float = 0.0
    """The most by which that raises the density in the band."""
    programmed: str | None = None
    """What `program` wrote: "flash", "SRAM", or "unknown" for a platform's own programmer."""
    dacs: list[str] = field(default_factory=list)
    """The I2S DACs whose data sheets allow its clocks: "Pmod I2S2", "PCM5102A", both or neither."""
    sclk_high_ns: float | None = None
    sclk_low_ns: float | None = None
    programmable: bool = False
    """It has the octaves form and a serial port, so `control` can give it any noise."""
    folded: bool = False
    fpga_pins: dict[str, list[str]] = field(default_factory=dict)
    """The same pins as `pins`, by the FPGA's own names."""
    notes: list[str] = field(default_factory=list)
    """What the board's owner must know."""
    project: str | None = None
    """The folder of a project, which has no bitstream yet."""
    run: str | None = None
    """The command that builds that project, from within its folder."""
    tone_slots: int = 0


def build(
    design: Design,
    board: str | os.PathLike[str],
    folder: str | os.PathLike[str] | None = None,
    *,
    outputs: str | Iterable[str] | None = None,
    pins: Mapping[str, str] | None = None,
    baud: int | str | None = None,
    adjustable: bool = False,
    channels: int | str | None = None,
    tone_slots: int | str | None = None,
    program: bool = False,
    flash: bool = False,
    project: bool = False,
) -> Report:
    """Compare core and model, then leave design.json, report.json and a bitstream in the folder.

    board: a name that `flickergen boards` lists, a TOML file or `module:Class`. It must make the rate.
    folder: build/BOARD by default. If anything fails before programming, it is left as it was.
    outputs: some of i2s, sigma-delta, parallel, uart and leds. By default, all that the rate allows.
    pins: from signal to pin, such as {"sigma-delta": "PMOD1A:1"}.
    baud: the speed of the serial port, by default the fastest that the board is known to take.
    adjustable: let the host change slope and level. A design of the octaves form lets it change everything.
    channels: with 2, I2S plays channel 0 of `stream` on the left and channel 1 on the right.
    tone_slots: how many tones a programmable board can play. By default 8, wherever they fit.
    program: load the board afterwards.
    flash: with `program`, write the board's flash, so that the bitstream outlasts a power cycle.
    project: write the Verilog, constraints and script in place of a bitstream, and run no FPGA tool.
    """
    setup = set_up(
        design,
        find_board(board),
        outputs=outputs,
        pins=pins,
        baud=baud,
        adjustable=adjustable,
        channels=channels,
        tone_slots=tone_slots,
    )
    memory = _memory_to_program(setup, units.switch(arg.program, program), units.switch(arg.flash, flash))
    target = Path("build", setup.board.name.rpartition(":")[2]) if folder is None else Path(folder)
    if units.switch(arg.project, project) and memory:
        raise SpecError(f"{arg.project} makes no bitstream, so there is nothing for {arg.program} to load")
    with work_folder() as work:
        tools = None if project else find_toolchain(setup.board, work)
        with _new_folders(target), ExitStack() as files:
            # Claimed first, so that a folder which cannot be written fails before any tool runs.
            report_file = files.enter_context(whole_file(target / "report.json"))
            # A build from its own folder's design leaves that file as it is.
            if not (flag_that_reads(saved := target / "design.json") and load(saved) == design):
                files.enter_context(whole_file(saved)).write_bytes(design_json(design).encode())

            _announce("comparing the core with its model")
            checked = _compare_core_with_model(setup)
            report, made = _bitstream(setup, checked, tools) if tools else _project(setup, checked, work)
            for name, path in made.items():
                shutil.copyfile(path, files.enter_context(whole_file(target / name)))
            report_file.write_text(json.dumps(asdict(report), indent=2) + "\n")
        if setup.source.programmable:
            known_designs.remember(design)
        if not report.bitstream:
            return replace(report, project=str(target))
        if memory:
            programmer.program(setup.board, memory, work, target / report.bitstream)
    return replace(report, bitstream=str(target / report.bitstream), programmed=memory)


def _bitstream(setup: Setup, checked: int, tools: Toolchain | VendorTools) -> tuple[Report, dict[str, Path]]:
    """The report, and the files to keep, by the names to give them."""
    _announce("synthesising")
    tools.synthesise(setup.top())
    _announce("placing and routing")
    report = _report(setup, checked, tools.place(setup.ways_to_shrink))
    packed = tools.pack()
    name, digest = f"flickergen{packed.suffix}", hashlib.sha256(packed.read_bytes()).hexdigest()
    return replace(report, bitstream=name, sha256=digest), {name: packed}


def _project(setup: Setup, checked: int, work: Path) -> tuple[Report, dict[str, Path]]:
    command = write_project(setup.board, setup.top(), work)
    report = replace(_report(setup, checked, Placed()), project=".", run=command)
    return report, {path.name: path for path in sorted(work.iterdir()) if path.is_file()}


def _memory_to_program(setup: Setup, program: bool, flash: bool) -> str | None:
    if flash and not program:
        raise SpecError(f"{arg.flash} says where {arg.program} writes the bitstream: give both")
    return programmer.memory_to_write(setup.board, flash) if program else None


@contextmanager
def _new_folders(target: Path) -> Iterator[None]:
    """Make a folder and its parents, and take them away again if the block fails."""
    missing = [folder for folder in (target, *target.parents) if not os.path.lexists(folder)]
    try:
        try:
            target.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            reason = "it is not a folder" if isinstance(error, FileExistsError) else error.strerror
            raise FlickergenError(f"cannot write {target}: {reason}") from None
        yield
    except BaseException:
        for folder in missing:
            with suppress(OSError):
                folder.rmdir()
        raise


def _compare_core_with_model(setup: Setup) -> int:
    assembly = setup.source.assembly()
    core = assembly.core
    samples = max(_FEWEST_CHECKED_SAMPLES, _CHECKED_CLOCKS // (2 * core.clocks_per_sample))
    try:
        in_amaranth(core, plan_for(setup.source.design, assembly, samples))
    except Mismatch as mismatch:
        raise Mismatch(f"nothing was built, as the core differs from its model: {mismatch}") from None
    return samples


def _announce(step: str) -> None:
    if is_watched():
        print(f"{step}...", file=sys.stderr)


def _report(setup: Setup, checked: int, placed: Placed) -> Report:
    high_ns, low_ns = (
        (round(ns, 1) for ns in setup.clocking.sclk_ns) if "i2s" in setup.outputs else (None, None)
    )
    return Report(
        board=setup.board.name,
        bitstream=None,
        sha256=None,
        design=setup.source.design.digest,
        rate=setup.clocking.rate_hz,
        clock_mhz=setup.clocking.clock_hz / 1e6,
        **asdict(placed),
        checked_samples=checked,
        adjustable=setup.source.adjustable,
        baud=setup.clocking.baud if "uart" in setup.outputs else None,
        pins={signal: list(wire.labels) for signal, wire in setup.wires.items()},
        left_out=dict(setup.left_out),
        channels=setup.source.channels,
        parallel_dropped_bits=setup.dropped_bits,
        parallel_error_db=round(setup.dropped_bits_db, 4),
        dacs=setup.dacs,
        sclk_high_ns=high_ns,
        sclk_low_ns=low_ns,
        programmable=setup.source.programmable,
        folded=setup.source.folded,
        tone_slots=setup.source.tone_slots or 0,
        fpga_pins={signal: list(wire.pins) for signal, wire in setup.wires.items()},
        notes=notes_on(setup.board, setup.wires),
    )
