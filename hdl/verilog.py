"""A core as one flat Verilog-2005 module with an AXI4-Stream port."""

import re
from typing import Any

from amaranth import ClockDomain, Module, Signal
from amaranth.back import rtlil

from flickergen.hdl.yosys import convert

# Yosys writes operands at their own widths and lets Verilog's rules extend them, and it keeps vectors
# whole even where some bits are unused or feed others.
_LINT_WAIVERS = ("WIDTH", "UNUSED", "UNOPTFLAT", "DECLFILENAME", "TIMESCALEMOD")
_PORTS = "clk, rst, m_axis_tdata, m_axis_tvalid, m_axis_tready"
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


def core_rtlil(core: Any, module: str = "flickergen_core") -> str:
    """The core behind the ports clk, rst and m_axis_*. The data is sign-extended to whole bytes."""
    top = Module()
    top.domains.sync = sync = ClockDomain()
    top.submodules.core = core
    data = Signal(-(-len(core.o.payload) // 8) * 8, name="m_axis_tdata")
    valid, ready = Signal(name="m_axis_tvalid"), Signal(name="m_axis_tready")
    top.d.comb += [data.eq(core.o.payload), valid.eq(core.o.valid), core.o.ready.eq(ready)]
    return str(rtlil.convert(top, module, ports=[sync.clk, sync.rst, data, valid, ready], emit_src=False))


def core_verilog(core: Any, module: str = "flickergen_core") -> str:
    text = convert({"core.il": core_rtlil(core, module)}, _SCRIPT, "core.v")
    waivers = "".join(f"/* verilator lint_off {name} */\n" for name in _LINT_WAIVERS)
    body = f"module {module}({_PORTS});" + _plain_names(text[text.index(");", text.index("module ")) + 2 :])
    return f"/* verilator lint_save */\n{waivers}{body}/* verilator lint_restore */\n"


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
