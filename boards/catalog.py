"""From a name to a board."""

import contextlib
import inspect
import re
import sys
from collections.abc import Iterator
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from amaranth.build import Platform

from flickergen.boards import icebreaker, icestick, tang_nano_9k, ulx3s
from flickergen.boards.board import Board
from flickergen.design.errors import SpecError, arg, unknown_name

BOARDS = {module.BOARD.name: module.BOARD for module in (icebreaker, icestick, ulx3s, tang_nano_9k)}


def find_board(name: str) -> Board:
    """One of `BOARDS`, or any Amaranth platform as `module:Class`."""
    if name in BOARDS:
        return BOARDS[name]
    if not isinstance(name, str) or ":" not in name:
        raise unknown_name(arg.board, name, [*BOARDS, "module:Class"])
    platform = _import_platform(name)
    for known in BOARDS.values():
        if platform.resources is known.platform.resources:  # the same board with another FPGA, or a subclass
            programs_alike = platform.toolchain_program is known.platform.toolchain_program
            programmer = known.programmer if programs_alike else None
            return replace(known, name=name, platform=platform, programmer=programmer)
    return Board(name, platform)


def _import_platform(name: str) -> type[Platform]:
    if not re.fullmatch(r"\w+(\.\w+)*:\w+", name):
        raise SpecError(f"{arg.board} {name!r} is not of the form module:Class, such as my_board:MyPlatform")
    module_name, class_name = name.split(":")
    try:
        with _importing_from(Path.cwd()):
            module = import_module(module_name)
    except Exception as error:  # the user's own code
        raise SpecError(f"{arg.board} {name}: cannot import {module_name}: {error}") from None
    platforms = {
        key: value
        for key, value in vars(module).items()
        if isinstance(value, type) and issubclass(value, Platform) and not inspect.isabstract(value)
    }
    if not platforms:
        raise SpecError(f"{arg.board} {name}: {module_name} defines no Amaranth platform")
    if class_name not in platforms:
        raise unknown_name(arg.board, name, (f"{module_name}:{key}" for key in platforms))
    try:
        _ = platforms[class_name]().default_clk_frequency
    except Exception as error:
        raise SpecError(
            f"{arg.board(name)} must take no arguments and have a default clock: {error}"
        ) from None
    return platforms[class_name]


@contextlib.contextmanager
def _importing_from(folder: Path) -> Iterator[None]:
    sys.path.append(str(folder))
    try:
        yield
    finally:
        sys.path.remove(str(folder))
