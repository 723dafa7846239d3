"""Sipeed Tang Nano 9K: Gowin GW1NR-9 at 27 MHz."""

from amaranth_boards.tang_nano_9k import TangNano9kPlatform

from flickergen.boards.board import Board, Programmer
from flickergen.boards.bridges import BL702

BOARD = Board(
    "tang-nano-9k",
    TangNano9kPlatform,
    # The headers are marked with the FPGA's own pin numbers. These are all at 3.3 V; 79 to 86 are not.
    pins={
        "mclk": "25",
        "lrck": "26",
        "sclk": "27",
        "sdin": "28",
        "sigma-delta": "29",
        "parallel-clock": "30",
        "parallel": "33,34,40,35,41,42,51,53",  # shared with the RGB display's connector
    },
    bridge=BL702,
    programmer=Programmer(
        "openFPGALoader", to_flash=("-b", "tangnano9k", "-f"), to_sram=("-b", "tangnano9k")
    ),
    folded_ram_blocks=4 * 26,
)
