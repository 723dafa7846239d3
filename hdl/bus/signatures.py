"""The signals of each bus, as its master sees them. cocotb's bus masters look for these very names."""

from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from flickergen.hdl.bus.register_map import ADDRESS_BITS, WORD_BITS, WORD_BYTES

WISHBONE = wiring.Signature(
    {
        "cyc": Out(1),
        "stb": Out(1),
        "we": Out(1),
        "adr": Out(ADDRESS_BITS),  # in bytes
        "sel": Out(WORD_BYTES),
        "datwr": Out(WORD_BITS),
        "datrd": In(WORD_BITS),
        "ack": In(1),
    }
)
AXI_LITE = wiring.Signature(
    {
        "awaddr": Out(ADDRESS_BITS),
        "awprot": Out(3),
        "awvalid": Out(1),
        "awready": In(1),
        "wdata": Out(WORD_BITS),
        "wstrb": Out(WORD_BYTES),
        "wvalid": Out(1),
        "wready": In(1),
        "bresp": In(2),
        "bvalid": In(1),
        "bready": Out(1),
        "araddr": Out(ADDRESS_BITS),
        "arprot": Out(3),
        "arvalid": Out(1),
        "arready": In(1),
        "rdata": In(WORD_BITS),
        "rresp": In(2),
        "rvalid": In(1),
        "rready": Out(1),
    }
)
SIGNATURES = {"axi-lite": AXI_LITE, "wishbone": WISHBONE}
PREFIXES = {"axi-lite": "s_axi", "wishbone": "wb"}

LOAD = stream.Signature(data.StructLayout({"data": 8, "first": 1}))
"""The bytes of a load. `first` marks the one that begins it."""
