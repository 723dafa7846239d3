"""Comparing a design's hardware with its golden model, stage by stage."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from flickergen.design import units
from flickergen.design.design import Design
from flickergen.design.errors import FlickergenError, SpecError, unknown_name
from flickergen.exporting import verilog
from flickergen.generators import core_method_of
from flickergen.progress import progress_bar
from flickergen.sim.benches.cxxrtl import find_compiler
from flickergen.sim.benches.scoreboard import Mismatch
from flickergen.sources import MAX_SAMPLES, core, stream

STAGES = ("rtl", "proof", "netlist", "bitstream")
_DEFAULT_SAMPLES = 5000
_DEFAULT_CLOCKS = 30_000
_INTERPRETED_CLOCKS = 100_000  # a longer run is compiled with CXXRTL


def verify(
    design: Design,
    stage: str = "rtl",
    *,
    board: str | None = None,
    samples: int | str | None = None,
    outputs: str | Iterable[str] | None = None,
    adjustable: bool = False,
) -> list[str]:
    """Check one stage, and give a line on each thing shown. Raises FlickergenError at the first fault.

    rtl: the core in Amaranth's simulator, and its exported Verilog, give the model's samples.
    proof: by induction, no register overflows and the output obeys the stream rules.
    netlist, bitstream: what `build` makes of `board`, `outputs` and `adjustable` gives the model's samples.
    """
    return list(findings(design, stage, board, samples, outputs=outputs, adjustable=adjustable))


def findings(
    design: Design, stage: str, board: str | None, samples: int | str | None, **build_flags: Any
) -> Iterator[str]:
    """The lines of `verify`, each as soon as it is known."""
    if stage not in STAGES:
        raise unknown_name("--stage", stage, STAGES)
    core_method_of(design.spec)
    count = None if samples is None else units.whole("--samples", samples, 1, MAX_SAMPLES)
    build_flags = {name: value for name, value in build_flags.items() if value}
    if build_flags and stage in ("rtl", "proof"):
        raise SpecError(
            f"--{next(iter(build_flags))} is for --stage netlist or bitstream, which see the instrument"
        )
    if stage == "rtl":
        yield from _verify_rtl(design, count)
    elif stage == "proof":
        if count is not None:
            raise SpecError("--samples contradicts --stage proof, which holds for any number of samples")
        yield from _verify_proof(design)
    else:
        from flickergen.board import verifying as verifying_board

        if board is None:
            raise SpecError(f"--stage {stage} needs --board: `flickergen boards` lists them")
        check = verifying_board.verify_netlist if stage == "netlist" else verifying_board.verify_bitstream
        yield check(design, board, count, **build_flags)


def _verify_proof(design: Design) -> Iterator[str]:
    from flickergen.sim.benches.proof import prove

    yield from (f"proved: {claim}" for claim in prove(core(design)))
    if design.spec.form == "serial":
        twin = core(replace(design, spec=replace(design.spec, form="parallel")))
        claims = (claim for claim in prove(twin) if "overflow" in claim)
        yield from (f"proved of the same numbers in parallel form: {claim}" for claim in claims)
        yield "not proved: that the program in block RAM computes those numbers, which --stage rtl compares"


def _verify_rtl(design: Design, samples: int | None) -> Iterator[str]:
    from flickergen.sim.benches import bench_amaranth, bench_cocotb

    component = core(design)
    pace = component.clocks_per_sample
    samples = samples or min(_DEFAULT_SAMPLES, max(100, _DEFAULT_CLOCKS // pace))
    expected = stream(design).read(min(samples, max(100, _INTERPRETED_CLOCKS // pace)))
    passed = f"{len(expected):,} samples equal the model's, with back-pressure and resets"

    with _blaming("the core in Amaranth's simulator") as subject:
        bench_amaranth.check_component(component, expected)
    yield f"{subject}: {passed}"

    text = verilog(design)
    if simulator := bench_cocotb.find_simulator():
        with _blaming(f"the Verilog under cocotb and {simulator.title()}") as subject:
            bench_cocotb.check_verilog(text, expected, pace, simulator)
        yield f"{subject}: {passed}"
    else:
        _require_compiler("the Verilog is not verified: install Icarus (iverilog) and libpython, or g++")
    if samples > len(expected) or not simulator:
        _require_compiler(f"--samples above {len(expected):,} need a C++ compiler: install g++ or clang++")
        yield _verify_long_run(design, text, samples, pace)


def _require_compiler(complaint: str) -> None:
    try:
        find_compiler()
    except FlickergenError:
        raise FlickergenError(complaint) from None


def _verify_long_run(design: Design, text: str, samples: int, pace: int) -> str:
    from flickergen.sim.benches.bench_cxxrtl import check_long_run

    model = stream(design)
    with _blaming("the Verilog under CXXRTL") as subject, progress_bar("CXXRTL", samples) as advance:

        def read(count: int) -> np.ndarray:
            advance(count)
            return model.read(count)

        check_long_run(text, read, samples, pace)
    return f"{subject}: {samples:,} samples equal the model's, with back-pressure"


@contextmanager
def _blaming(subject: str) -> Iterator[str]:
    try:
        yield subject
    except Mismatch as mismatch:
        raise Mismatch(f"{subject}: {mismatch}") from None
