"""From a Design to Verilog or C for another project."""

import os
import re
import textwrap
from contextlib import ExitStack
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING

from flickergen.design.design import Design
from flickergen.design.errors import SpecError, arg
from flickergen.design.gain import UNITY
from flickergen.design.units import in_ascii
from flickergen.files.atomic import whole_file
from flickergen.generators import core_method_of
from flickergen.inputs import units
from flickergen.inputs.flags.from_spec import spec_as_flags
from flickergen.sources import core, core_channels, stream
from flickergen.summary import summary_lines

if TYPE_CHECKING:
    from flickergen.hdl.core import NoiseCore, Ports

_COLUMNS = 100


def export(
    design: Design,
    path: str | os.PathLike[str],
    *,
    name: str = "flickergen",
    channels: int | str = 1,
    gain_port: bool = False,
    testbench: bool = False,
) -> None:
    """Write the core as Verilog (`core.v` or `core.sv`), or as C (`core.c`, with `core.h` beside it).

    name: begins the identifiers: the module `NAME_core`, or `NAME_state`, `NAME_init` and `NAME_next`.
    channels: up to 8 independent channels, those of `stream(design, channels)`.
    gain_port: give the Verilog the input `gain[15:0]`, where 32768 is unity.
    testbench: beside `core.v`, write the bench `core_tb.v`, its samples `core_tb.hex`, and `core.core`
        for FuseSoC.
    """
    core_method_of(design.spec)
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,63}", name):
        raise SpecError(f"{arg.name} must be a letter and up to 63 more letters, digits or _, not {name!r}")
    path, channels = Path(path), len(core_channels(channels))
    gain_port, testbench = units.switch(arg.gain_port, gain_port), units.switch(arg.testbench, testbench)
    if path.suffix.lower() in (".v", ".sv"):
        files = _verilog_files(design, path, name, channels, gain_port, testbench)
    elif path.suffix.lower() != ".c":
        raise SpecError(f"cannot tell the language of {path}: end it in .v or .sv for Verilog, or .c for C")
    elif gain_port or testbench:
        raise SpecError(f"{arg.gain_port if gain_port else arg.testbench} is for Verilog, and {path} is C")
    else:
        files = _c_files(design, path, name, channels)
    with ExitStack() as all_or_none:
        for file_name, text in files.items():
            all_or_none.enter_context(whole_file(path.with_name(file_name))).write_bytes(os.fsencode(text))


def verilog(design: Design, name: str = "flickergen", *, channels: int = 1, gain_port: bool = False) -> str:
    """The text of the module `NAME_core`."""
    return _module(design, core(design, channels, gain_port=gain_port), name)


def _verilog_files(
    design: Design, path: Path, name: str, channels: int, gain_port: bool, testbench: bool
) -> dict[str, str]:
    from flickergen.sim.benches.testbench import bench_files

    if testbench and not re.fullmatch(r"\w[\w.-]*", path.name, re.ASCII):
        raise SpecError(
            f"{arg.testbench} needs a file name of letters, digits, _, - and ., not {path.name!r}"
        )
    component = core(design, channels, gain_port=gain_port)
    files = {path.name: _module(design, component, name)}
    if testbench:
        files |= bench_files(path, f"{name}_core", component.ports, stream(design, channels).read)
    return files


def _module(design: Design, component: "NoiseCore", name: str) -> str:
    from flickergen.hdl.verilog import core_verilog

    return _banner(design, _port_notes(component.ports)) + "\n" + core_verilog(component, f"{name}_core")


def _port_notes(ports: "Ports") -> list[str]:
    pace = "clock" if ports.clocks_per_sample == 1 else f"{ports.clocks_per_sample} clocks"
    notes = [
        "clk     rising edge",
        "rst     synchronous, active high; one clock is enough",
        f"m_axis  AXI4-Stream of signed samples, each in whole bytes; up to one transfer every {pace}",
    ]
    if ports.samples_per_transfer > 1:
        parts = [f"{ports.lanes} consecutive samples"] * (ports.lanes > 1)
        parts += [f"channels 0 to {ports.channels - 1}"] * (ports.channels > 1)
        notes.append(f"        From its low bits up, a transfer holds {', each of '.join(parts)}.")
    if ports.has_gain:
        notes.append(f"gain    unsigned, with {UNITY} as unity; the product rounds to even and saturates")
    return [*notes, f"After reset, the transfers hold {_whose_samples(ports.channels)}"]


def _whose_samples(channels: int) -> str:
    flag = f" --channels {channels}" * (channels > 1)
    return f"samples 0, 1, 2... of `flickergen generate{flag}` for the same spec."


def _c_files(design: Design, path: Path, name: str, channels: int) -> dict[str, str]:
    from flickergen.firmware.c.source import c_files

    header = path.with_suffix(".h").name
    if re.search(r"""["'\\\x00-\x1f\x7f]|\?\?""", header):
        raise SpecError(f"C cannot #include a file named {header!r}: choose a plainer name for -o")
    banner = _banner(design, [f"The calls give {_whose_samples(channels)}"])
    method = core_method_of(design.spec)
    starts = [method.frozen.start_state(design, range(channel, channel + 1)) for channel in range(channels)]
    files = c_files(design, method.c_template, starts, header, name, banner)
    return {path.name: files.source, header: files.header}


def _banner(design: Design, notes: list[str]) -> str:
    """A comment for either language, in ASCII, that no text from a design file can break out of."""
    # A NUL for each space inside a flag keeps the flag and its values on one line.
    flags = " ".join(flag.replace(" ", "\0") for flag in spec_as_flags(design.spec, design.spec.width))
    wrapped = textwrap.wrap(flags, _COLUMNS, break_on_hyphens=False, break_long_words=False)
    lines = [
        f"Noise generated by flickergen {version('flickergen')} for the spec",
        *(f"  {line}".replace("\0", " ") for line in wrapped),
        "",
        *summary_lines(design),
        "",
        *notes,
        f"Design digest: {design.digest}",
    ]
    plain = map(in_ascii, lines)
    # Blank out what could end the comment, nest another, or join lines: */, /*, a backslash, a trigraph.
    safe = (re.sub(r"[^ -~]|\\|\*(?=/)|(?<=/)\*|\?(?=\?)", " ", line) for line in plain)
    return "/*\n" + "".join(f" * {line}".rstrip() + "\n" for line in safe) + " */"
