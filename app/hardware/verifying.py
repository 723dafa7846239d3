"""Comparing a design's hardware with its golden model, stage by stage."""

import math
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from flickergen.design.design import Design
from flickergen.design.errors import FlickergenError, SpecError, advise, arg, unknown_name
from flickergen.files.atomic import whole_file
from flickergen.generators import core_method_of
from flickergen.hardware.assembling import assemble
from flickergen.hardware.exporting import verilog
from flickergen.hardware.options import CoreKeywords, CoreOptions, chosen, core_options, generators_of
from flickergen.hardware.plans import is_start_of_noise_hidden, plan_for, stimulus_of
from flickergen.inputs import units
from flickergen.inputs.flags.keywords import listing_keywords
from flickergen.progress import progress_bar
from flickergen.sim.benches.compiler import find_compiler
from flickergen.sim.benches.core import cocotb_runner, simulators
from flickergen.sim.benches.core.driver import Plan
from flickergen.sim.benches.core.long_run import check_long_run
from flickergen.sim.benches.scoreboard import Mismatch
from flickergen.streams import MAX_SAMPLES, golden_stream

STAGES = ("rtl", "proof", "netlist", "bitstream")
_DEFAULT_SAMPLES = 5000
_DEFAULT_CLOCKS = 30_000
_FEWEST_TRANSFERS = 100
_INTERPRETED_CLOCKS = 100_000  # a longer run is compiled with CXXRTL


@listing_keywords
def verify(
    design: Design,
    stage: str = "rtl",
    *,
    board: str | None = None,
    samples: int | str | None = None,
    outputs: str | Iterable[str] | None = None,
    adjustable: bool = False,
    channels: int | str | None = None,
    vcd: str | os.PathLike[str] | None = None,
    **options: Unpack[CoreKeywords],
) -> list[str]:
    """Check one form of a design's hardware. Raises FlickergenError at the first fault.

    stage: which form.
        rtl: the core in Amaranth's simulator, and its exported Verilog, give the model's samples.
        proof: by induction, no register overflows and the output obeys the stream rules.
        netlist, bitstream: what `build` makes gives the model's samples.
    samples: how many of each channel to compare. The default takes a few seconds.
    board, outputs, adjustable: as for `build`, at the last two stages.
    channels, and the keywords of `core`: as for `export`.
    vcd: a file for the waveform of the stage rtl. After a fault, it is that of the simulation that failed.

    Returns a list of sentences, one for each check that passed, and last any that begin "not proved".
    """
    return list(
        findings(design, stage, board, samples, outputs, adjustable, channels=channels, vcd=vcd, **options)
    )


def findings(
    design: Design,
    stage: str,
    board: str | None,
    samples: int | str | None,
    outputs: str | Iterable[str] | None,
    adjustable: bool,
    *,
    channels: int | str | None = None,
    vcd: str | os.PathLike[str] | None = None,
    **keywords: Unpack[CoreKeywords],
) -> Iterator[str]:
    """The lines of `verify`, each as soon as it is known."""
    if stage not in STAGES:
        raise unknown_name(arg.stage, stage, STAGES)
    # A board's loads come over its serial port, so its tone slots are for `build` to judge.
    slots = keywords.pop("tone_slots", None) if stage in ("netlist", "bitstream") else None
    options = core_options(design, channels, keywords)
    count = None if samples is None else units.whole(arg.samples, samples, 1, MAX_SAMPLES)
    build_flags: dict[str, Any] = {"outputs": outputs, "adjustable": units.switch(arg.adjustable, adjustable)}
    build_flags = {name: value for name, value in build_flags.items() if value}
    if build_flags and stage in ("rtl", "proof"):
        flag = arg[next(iter(build_flags))]
        raise SpecError(f"{flag} is for {arg.stage('netlist')} or bitstream, which see the instrument")
    if vcd is not None and stage != "rtl":
        raise SpecError(f"{arg.vcd} is for {arg.stage('rtl')}: {arg.stage(stage)} records no waveform")
    if stage == "rtl":
        with _waveform_file(vcd) as scratch:
            yield from _verify_rtl(design, count, options, scratch)
    elif stage == "proof":
        if count is not None:
            raise SpecError(
                f"{arg.samples} contradicts {arg.stage('proof')}, which holds for any number of samples"
            )
        yield from _verify_proof(design, options)
    elif given := chosen(options):
        reason = "an instrument has its own attenuator and controls"
        raise SpecError(f"{arg[given[0]]} is for {arg.stage('rtl')} or proof: {reason}")
    else:
        build_flags |= {"channels": options.channels} if options.channels > 1 else {}
        build_flags |= {} if slots is None else {"tone_slots": slots}
        yield _verify_instrument(design, stage, board, count, build_flags)


def _verify_instrument(
    design: Design, stage: str, board: str | None, samples: int | None, build_flags: dict[str, Any]
) -> str:
    from flickergen.building.verifying import verify_bitstream, verify_netlist

    if board is None:
        raise SpecError(f"{arg.stage(stage)} needs {advise(board=...)}: `flickergen boards` lists them")
    check = verify_netlist if stage == "netlist" else verify_bitstream
    try:
        return check(design, board, samples, **build_flags)
    except Mismatch as mismatch:
        hint = f"For the core's waveform before synthesis, name a file with {advise(stage='rtl', vcd=...)}"
        raise Mismatch(f"{mismatch.template}\n{hint}") from None


def _verify_proof(design: Design, options: CoreOptions) -> Iterator[str]:
    from flickergen.sim.benches.proof import prove

    yield from (
        f"proved: {claim}" for claim in prove(assemble(design, replace(options, bus_clock=False)).core)
    )
    for source in generators_of(design):
        if not (form := core_method_of(source.spec).serialises):
            continue
        twin = assemble(
            replace(source, spec=replace(source.spec, form=form)), CoreOptions(options.channels)
        ).core
        claims = (claim for claim in prove(twin) if "overflow" in claim)
        yield from (f"proved of the same numbers in {form} form: {claim}" for claim in claims)
        yield "not proved: that the program in block RAM computes those numbers, which --stage rtl compares"
    if options.bus_clock:
        yield (
            "not proved: the crossing between the two clocks. The rest is proved with one clock, and "
            "--stage rtl runs two at many ratios"
        )
    if options.folded:
        yield (
            "not proved: that the folded machine's accumulator does not overflow. It is as wide as the worst "
            "case of each step of its program, which is a calculation and no induction"
        )


def _verify_rtl(design: Design, samples: int | None, options: CoreOptions, vcd: Path | None) -> Iterator[str]:
    assembly = assemble(design, options)
    ports = assembly.core.ports
    # An interpreter's time goes by the clocks, and by the samples that each of them makes.
    clocks_a_transfer = ports.clocks_per_sample * ports.samples_per_transfer
    if samples is None:
        default = min(_DEFAULT_SAMPLES // ports.lanes, _DEFAULT_CLOCKS // clocks_a_transfer)
        transfers = max(_FEWEST_TRANSFERS, default)
    else:
        transfers = math.ceil(samples / ports.lanes)
    interpreted = min(transfers, max(_FEWEST_TRANSFERS, _INTERPRETED_CLOCKS // clocks_a_transfer))
    plan = plan_for(design, assembly, interpreted * ports.lanes)
    without_loads = plan._replace(loads=(), misfits=())  # they take too many clocks for an interpreter
    if is_start_of_noise_hidden(plan):
        raise SpecError(
            f"this noise changes so few inputs that a bench cannot see where it begins: leave out "
            f"{advise(free_running=None)}"
        )

    with _blaming("the core in Amaranth's simulator") as subject:
        simulators.in_amaranth(assembly.core, without_loads, vcd)
    yield _passed(subject, without_loads)

    text = verilog(design, options)
    if simulator := cocotb_runner.find_simulator():
        with _blaming(f"the Verilog under cocotb and {simulator.title()}") as subject:
            try:
                simulators.under_cocotb(text, without_loads, simulator)
            except Mismatch:
                if vcd:  # only now does this waveform take the place of Amaranth's, whose names are plainer
                    simulators.under_cocotb(text, without_loads, simulator, vcd)
                raise
        package = simulators.library_master(ports.bus)
        yield _passed(subject, without_loads) + (f", from {package}'s master" if package else "")
    else:
        _require_compiler("the Verilog is not verified: install Icarus (iverilog) and libpython, or g++")
    if plan.loads or not simulator:
        _require_compiler("loads are not verified without a C++ compiler: install g++ or clang++")
        with _blaming("the Verilog under CXXRTL") as subject:
            simulators.with_cxxrtl(text, plan, vcd)
        yield _passed(subject, plan)
    if transfers > interpreted:
        most = interpreted * ports.lanes
        _require_compiler(f"{arg.samples} above {most:,} need a C++ compiler: install g++ or clang++")
        yield _verify_long_run(design, text, plan._replace(transfers=transfers), vcd)


def _passed(subject: str, plan: Plan, stimulus: str | None = None) -> str:
    samples, channels = plan.transfers * plan.ports.lanes, plan.ports.channels
    each = f" of each of {channels} channels" if channels > 1 else ""
    return f"{subject}: {samples:,} samples{each} equal the model's, with {stimulus or stimulus_of(plan)}"


def _require_compiler(complaint: str) -> None:
    try:
        find_compiler()
    except FlickergenError:
        raise FlickergenError(complaint) from None


def _verify_long_run(design: Design, text: str, plan: Plan, vcd: Path | None) -> str:
    ports, samples = plan.ports, plan.transfers * plan.ports.lanes
    model = golden_stream(design, ports.channels, samples)
    with _blaming("the Verilog under CXXRTL") as subject, progress_bar("CXXRTL", samples) as advance:

        def read(count: int) -> np.ndarray:
            advance(count)
            return model.read(count)

        check_long_run(text, read, samples, ports, plan.stages, vcd)
    return _passed(subject, plan, "back-pressure")


@contextmanager
def _blaming(subject: str) -> Iterator[str]:
    try:
        yield subject
    except Mismatch as mismatch:
        raise Mismatch(f"{subject}: {mismatch.template}") from None


@contextmanager
def _waveform_file(path: str | os.PathLike[str] | None) -> Iterator[Path | None]:
    """Where the simulators are to write. The file is kept after a Mismatch, whose message then names it."""
    fault = None
    with nullcontext() if path is None else whole_file(path) as scratch:
        try:
            yield scratch
        except Mismatch as mismatch:
            fault = mismatch.template
    if fault and path is None:
        raise Mismatch(
            f"{fault}\nFor the waveform up to there, run it again and name a file with {advise(vcd=...)}"
        )
    if fault:
        raise Mismatch(f"{fault}\nThe waveform in {path} ends at that fault")
