"""From a Design to Verilog or C for another project, or to a load for a core that is already there."""

import os
import re
import textwrap
from contextlib import ExitStack
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

from flickergen.design.design import Design
from flickergen.design.errors import SpecError, advise, arg
from flickergen.design.gain import UNITY
from flickergen.design.units import in_ascii
from flickergen.files.atomic import whole_file
from flickergen.generators import core_method_of
from flickergen.hdl.bus.register_map import Register, digest_value, writes_of
from flickergen.inputs import units
from flickergen.inputs.flags.from_spec import spec_as_flags
from flickergen.sources import (
    MAX_CORE_CHANNELS,
    CoreOptions,
    core,
    core_channels,
    core_options,
    identity_of,
    stream,
    takes_loads,
)
from flickergen.summary import summary_lines

if TYPE_CHECKING:
    from flickergen.hdl.core import NoiseCore, Ports

_COLUMNS = 100
_NOT_WITH_A_LOAD = ("gain_port", "testbench")
_BUS_NOTES = {"axi-lite": "s_axi   AXI4-Lite", "wishbone": "wb      Wishbone B4 classic"}


def export(
    design: Design,
    path: str | os.PathLike[str],
    *,
    name: str = "flickergen",
    channels: int | str | None = None,
    gain_port: bool = False,
    bus: str | None = None,
    inject: bool = False,
    folded: bool = False,
    testbench: bool = False,
) -> None:
    """Write the core as Verilog (`core.v` or `core.sv`), or as C (`core.c`, with `core.h` beside it).

    For the octaves form, `FILE.load` gets the bus writes that load the design, and `FILE.h` the same in C.

    name: begins the identifiers: the module `NAME_core`, or `NAME_state`, `NAME_init` and `NAME_next`.
    channels: up to 8 independent channels, those of `stream(design, channels)`. By default a core has one,
        and a load has all 8.
    gain_port: give the Verilog the input `gain[15:0]`, where 32768 is unity.
    bus: "axi-lite" or "wishbone". Beside `core.v`, also write `core_regs.h` and the VHDL `core_pkg.vhd`.
    inject: add the noise to the input stream `s_axis`.
    folded: for the octaves form, a small machine that takes many clocks for each sample.
    testbench: beside `core.v`, write the bench `core_tb.v`, its samples `core_tb.hex`, `core.core` for
        FuseSoC, and `core_pkg.vhd`.
    """
    options = core_options(design, gain_port, bus, inject, folded)
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,63}", name):
        raise SpecError(f"{arg.name} must be a letter and up to 63 more letters, digits or _, not {name!r}")
    path, testbench = Path(path), units.switch(arg.testbench, testbench)
    suffix, is_load = path.suffix.lower(), path.suffix.lower() in (".load", ".h")
    default_channels = MAX_CORE_CHANNELS if is_load else 1
    channels = len(core_channels(default_channels if channels is None else channels))
    for_verilog = [keyword for keyword, value in {**options, "testbench": testbench}.items() if value]
    if suffix in (".v", ".sv"):
        files = _verilog_files(design, path, name, channels, options, testbench)
    elif suffix == ".c":
        _refuse(for_verilog, f"{path} is C")
        files = _c_files(design, path, name, channels)
    elif is_load:
        # The flags of the core that it is meant for do no harm: a load is the same for all of them.
        _refuse([keyword for keyword in for_verilog if keyword in _NOT_WITH_A_LOAD], f"{path} is a load")
        files = {path.name: _load_file(design, suffix, name, channels)}
    else:
        raise SpecError(
            f"cannot tell the language of {path}: end it in .v or .sv for Verilog, .c for C, "
            "or .load or .h for a load"
        )
    with ExitStack() as all_or_none:
        for file_name, text in files.items():
            all_or_none.enter_context(whole_file(path.with_name(file_name))).write_bytes(os.fsencode(text))


def load_writes(design: Design, channels: int = MAX_CORE_CHANNELS) -> list[tuple[int, int]]:
    """The (address, data) of each bus write that loads an octaves design into a core, in order.

    The core must have the design's octaves, taps and width, and at most `channels` channels.
    """
    from flickergen.design.octaves.load import load_bytes

    if not takes_loads(design):
        raise SpecError(f"only the octaves form can be loaded into a core: use {advise(form='octaves')}")
    return writes_of(load_bytes(design, len(core_channels(channels))))


def verilog(design: Design, name: str = "flickergen", *, channels: int = 1, **options: Any) -> str:
    """The text of the module `NAME_core`. The options are those of `core`."""
    return _module(design, core(design, channels, **options), name)


def _refuse(keywords: list[str], reason: str) -> None:
    if keywords:
        raise SpecError(f"{arg[keywords[0]]} is for Verilog, and {reason}")


def _verilog_files(
    design: Design, path: Path, name: str, channels: int, options: CoreOptions, testbench: bool
) -> dict[str, str]:
    from flickergen.firmware.c.bus import registers_header
    from flickergen.hdl.vhdl import vhdl_package
    from flickergen.sim.benches.testbench import bench_files

    if testbench and not re.fullmatch(r"\w[\w.-]*", path.name, re.ASCII):
        raise SpecError(
            f"{arg.testbench} needs a file name of letters, digits, _, - and ., not {path.name!r}"
        )
    component = core(design, channels, **options)
    ports, constants = component.ports, {}
    files = {path.name: _module(design, component, name)}
    if ports.bus:
        constants = {"identity": identity_of(design), "digest": digest_value(design.digest)}
        files[f"{path.stem}_regs.h"] = registers_header(name, ports.takes_loads, **constants)
    if testbench or ports.bus:
        files[f"{path.stem}_pkg.vhd"] = vhdl_package(name, ports)
    if testbench:
        files |= bench_files(path, f"{name}_core", ports, stream(design, channels).read, **constants)
    return files


def _load_file(design: Design, suffix: str, name: str, channels: int) -> str:
    from flickergen.firmware.c.bus import load_header

    writes = load_writes(design, channels)
    size = design.parameters.size
    notes = [
        f"This loads the design into a core with a bus, {arg.octaves(size.octaves)} {arg.taps(size.taps)} "
        f"{arg.width(size.width)}, and {f'up to {channels} channels' if channels > 1 else 'one channel'}."
    ]
    if suffix == ".h":
        return load_header(
            name, writes, identity_of(design), digest_value(design.digest), _banner(design, notes)
        )
    notes.append(
        "Each line below is a write of 32 bits: its address in bytes, and its data. Do them in order."
    )
    comments = "".join(f"// {line}".rstrip() + "\n" for line in _banner_lines(design, notes))
    return comments + "".join(f"{address:04x} {data:08x}\n" for address, data in writes)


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
    if ports.bus:
        notes.append("        m_axis_tuser is high on the transfer that holds sample 0.")
    if ports.inject:
        notes.append("s_axis  shaped as m_axis; each output is one input plus one sample of noise, saturated")
    if ports.bus:
        registers = (f"{register:#04x} {register.name}" for register in Register)
        notes.append(f"{_BUS_NOTES[ports.bus]}, with 32-bit registers at these byte addresses:")
        lines = textwrap.wrap(", ".join(register.replace(" ", "\0") for register in registers), _COLUMNS - 8)
        notes += [f"        {line}".replace("\0", " ") for line in lines]
    if ports.takes_loads:
        notes.append("        This design plays until another is loaded.")
    subject = "the noise is" if ports.inject else "the transfers hold"
    return [*notes, f"After reset, {subject} {_whose_samples(ports.channels)}"]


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
    """A comment for either language."""
    return "/*\n" + "".join(f" * {line}".rstrip() + "\n" for line in _banner_lines(design, notes)) + " */"


def _banner_lines(design: Design, notes: list[str]) -> list[str]:
    """In ASCII, and such that no text from a design file can break out of a comment."""
    # A NUL for each space inside a flag keeps the flag and its values on one line.
    flags = " ".join(flag.replace(" ", "\0") for flag in spec_as_flags(design.spec, design.spec.width))
    wrapped = textwrap.wrap(flags, _COLUMNS, break_on_hyphens=False, break_long_words=False)
    lines = [
        f"Noise generated by flickergen {version('flickergen')} for the spec",
        *(f"  {line}".replace("\0", " ") for line in wrapped),
        "",
        *(line for line in summary_lines(design) if not line.startswith("Table ")),  # as from a saved design
        "",
        *notes,
        f"Design digest: {design.digest}",
    ]
    plain = map(in_ascii, lines)
    # Blank out what could end the comment, nest another, or join lines: */, /*, a backslash, a trigraph.
    return [re.sub(r"[^ -~]|\\|\*(?=/)|(?<=/)\*|\?(?=\?)", " ", line) for line in plain]
