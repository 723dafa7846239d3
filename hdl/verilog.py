"""A core as one flat Verilog-2005 module with an AXI4-Stream port."""

import re

import numpy as np
from amaranth import ClockDomain, Module, Signal
from amaranth.back import rtlil

from flickergen.hdl.core import NoiseCore, Ports, samples_of
from flickergen.hdl.yosys import convert

# Yosys writes operands at their own widths and lets Verilog's rules extend them, and it keeps vectors
# whole even where some bits are unused or feed others.
_LINT_WAIVERS = ("WIDTH", "UNUSED", "UNOPTFLAT", "DECLFILENAME", "TIMESCALEMOD")
# From these, Vivado's IP integrator takes the bus, its clock, and a reset that is active high (AMD, UG994).
_VIVADO_PORTS = {
    "clk": ("signal:clock:1.0 clk CLK", "ASSOCIATED_BUSIF m_axis, ASSOCIATED_RESET rst"),
    "rst": ("signal:reset:1.0 rst RST", "POLARITY ACTIVE_HIGH"),
    "m_axis_tdata": ("interface:axis:1.0 m_axis TDATA", None),
    "m_axis_tvalid": ("interface:axis:1.0 m_axis TVALID", None),
    "m_axis_tready": ("interface:axis:1.0 m_axis TREADY", None),
}
_SCRIPT = """
read_rtlil core.il
proc -norom
flatten -noscopeinfo
memory_collect
opt_expr -keepdc
opt_merge
opt_clean -purge
opt_dff -nosdff
opt_clean -purge
write_verilog -noattr -noparallelcase core.v
"""


def core_rtlil(core: NoiseCore, module: str = "flickergen_core") -> str:
    """The core behind the ports clk, rst, m_axis_* and, if it has one, gain."""
    top, ports = Module(), core.ports
    top.domains.sync = sync = ClockDomain()
    top.submodules.core = core
    data = Signal(ports.data_bits, name="m_axis_tdata")
    valid, ready = Signal(name="m_axis_tvalid"), Signal(name="m_axis_tready")
    for i, sample in enumerate(samples_of(core.o)):
        top.d.comb += data.word_select(i, 8 * ports.sample_bytes).eq(sample)
    top.d.comb += [valid.eq(core.o.valid), core.o.ready.eq(ready)]
    signals = [sync.clk, sync.rst, data, valid, ready, *([core.gain] if ports.has_gain else [])]
    return str(rtlil.convert(top, module, ports=signals, emit_src=False))


def core_verilog(core: NoiseCore, module: str = "flickergen_core") -> str:
    """`core_rtlil` as Verilog. Yosys would list the inputs first, so the module's first line is ours."""
    text = convert({"core.il": core_rtlil(core, module)}, _SCRIPT, "core.v")
    body = _with_vivado_attributes(_plain_names(text[text.index(");", text.index("module ")) + 2 :]))
    names = ", ".join([*_VIVADO_PORTS, *(["gain"] if core.ports.has_gain else [])])
    waivers = "".join(f"/* verilator lint_off {name} */\n" for name in _LINT_WAIVERS)
    return (
        f"/* verilator lint_save */\n{waivers}module {module}({names});{body}/* verilator lint_restore */\n"
    )


def unpacked(data: bytes, ports: Ports) -> np.ndarray:
    """The samples in values of `m_axis_tdata` that are laid end to end, each with its low byte first."""
    size = ports.sample_bytes
    words = np.zeros((len(data) // size, 4), np.uint8)
    words[:, 4 - size :] = np.frombuffer(data, np.uint8).reshape(-1, size)
    return words.view("<i4")[:, 0] >> (8 * (4 - size))


def _with_vivado_attributes(body: str) -> str:
    for port, (info, parameter) in _VIVADO_PORTS.items():
        lines = f'  (* X_INTERFACE_INFO = "xilinx.com:{info}" *)\n'
        lines += f'  (* X_INTERFACE_PARAMETER = "{parameter}" *)\n' if parameter else ""
        body = re.sub(rf"^(?=  (in|out)put .*\b{port};)", lines, body, count=1, flags=re.MULTILINE)
    return body


def _plain_names(text: str) -> str:
    """Spell the escaped names that flattening makes, such as `\\core.lfsr.state `, as `core_lfsr_state`."""
    escaped = re.compile(r"\\(\S+) ")
    taken = set(re.findall(r"\w+", escaped.sub(" ", text)))
    plain = {}
    for name in dict.fromkeys(escaped.findall(text)):
        stem = re.sub(r"\W+", "_", name if name.startswith("core.") else f"core.{name}", flags=re.ASCII)
        while stem in taken:
            stem += "_"
        taken.add(stem)
        plain[name] = stem
    return escaped.sub(lambda match: plain[match[1]], text)
