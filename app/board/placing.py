"""Running a board's toolchain in a work folder, and refusing what does not fit or meet timing."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

from flickergen.board.instruments import Setup
from flickergen.boards import toolchain
from flickergen.boards.families import Family
from flickergen.design.errors import FlickergenError, FlickergenWarning
from flickergen.hdl.tools import ToolFailed, cache_folder, run_tool
from flickergen.hdl.yosys import run_yosys

_BITSTREAM_SUFFIXES = (".bit", ".sof", ".fs", ".bin", ".jed", ".rbf")
_HARD_TO_PLACE = 0.85


@dataclass(frozen=True)
class Placed:
    bitstream: Path
    usage: toolchain.Usage | None = None
    fmax_mhz: float | None = None


def synthesise(setup: Setup, folder: Path) -> None:
    toolchain.write_sources(setup.board, setup.top(), folder)
    run_yosys((folder / "top.ys").read_text(), folder)


def place(setup: Setup, family: Family, folder: Path) -> Placed:
    """Place, route and pack what `synthesise` left in the folder."""
    placing, packing = toolchain.commands_after_synthesis(setup.board, family, folder)
    try:
        run_packaged_tool(family, *placing, folder)
    except ToolFailed as failure:
        _refuse_if_too_large(setup, toolchain.read_usage(family, folder), failure)
        raise
    fmax_mhz, clock_mhz = toolchain.read_fmax_mhz(folder), setup.clocking.clock_hz / 1e6
    if fmax_mhz < clock_mhz:
        raise FlickergenError(
            f"timing fails on {setup.board.name}: this design reaches {fmax_mhz:.1f} MHz, and the clock is "
            f"{clock_mhz:g} MHz\nA lower --rate, a smaller --width or a narrower --band shortens its paths"
        )
    run_packaged_tool(family, *packing, folder)
    return Placed(folder / f"top{family.suffix}", toolchain.read_usage(family, folder), fmax_mhz)


def _refuse_if_too_large(setup: Setup, usage: toolchain.Usage | None, failure: ToolFailed) -> None:
    if usage is None:
        return
    cells, room = usage.logic_cells, usage.logic_cells_available
    if usage.block_rams > usage.block_rams_available:
        need = f"{usage.block_rams} block RAMs, and there are {usage.block_rams_available}"
    elif cells > room:
        need = f"{cells} logic cells, and there are {room}"
    elif cells > _HARD_TO_PLACE * room and "place" in str(failure).lower():
        need = f"{cells} logic cells of the {room} there are, too many to place"
    else:
        return
    serial = " --form serial," if setup.source.design.spec.form in ("parallel", "cascade") else ""
    raise FlickergenError(
        f"the design does not fit {setup.board.name}: it needs {need}\n"
        f"Try fewer --outputs (the uart is the largest),{serial} or a looser --tolerance"
    ) from None


def run_packaged_tool(family: Family, name: str, command: list[str], folder: Path) -> None:
    with _alone_the_first_time(f"{name}-{version(family.package)}-{version('wasmtime')}"):
        run_tool(name, command, folder, {"YOWASP_CACHE_DIR": str(cache_folder() / "YoWASP")})


@contextmanager
def _alone_the_first_time(name: str) -> Iterator[None]:
    """YoWASP compiles a tool on first use. Two that did so at once would overwrite each other's file."""
    with (cache_folder() / name).open("a") as marker:
        if sys.platform != "win32" and not marker.tell():
            import fcntl

            fcntl.flock(marker, fcntl.LOCK_EX)
        yield
        marker.write("" if marker.tell() else "compiled\n")


def run_own_tools(setup: Setup, folder: Path) -> Placed:
    """Build with Amaranth's script, for a platform whose tools are the user's own."""
    toolchain.write_sources(setup.board, setup.top(), folder)
    script = ["cmd", "/c", "call build_top.bat"] if sys.platform == "win32" else ["sh", "build_top.sh"]
    run_tool(f"the toolchain of {setup.board.name}", script, folder)
    for suffix in _BITSTREAM_SUFFIXES:
        if (bitstream := folder / f"top{suffix}").exists():
            warnings.warn(
                f"flickergen cannot read the reports of {setup.board.name}'s tools: timing is not checked",
                FlickergenWarning,
                stacklevel=4,
            )
            return Placed(bitstream)
    raise FlickergenError(f"the toolchain of {setup.board.name} left no bitstream that flickergen knows")
