"""The user's C++ compiler, and the cache of what it has built."""

import hashlib
import os
import platform
import shlex
import shutil
import sys
import tempfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from flickergen.design.errors import FlickergenError
from flickergen.hdl.tools import cache_folder, run_tool, work_folder

_KEPT_BUILDS = 64


def find_compiler() -> list[str]:
    """The command of a C++ compiler: $CXX, or one of the usual names."""
    chosen = os.environ.get("CXX")
    for command in [_words(chosen)] if chosen else [["g++"], ["clang++"], ["c++"]]:
        if command and (path := shutil.which(command[0])):
            return [path, *command[1:]]
    hint = f"CXX names {chosen!r}" if chosen else "install g++ or clang++, or name one in CXX"
    if sys.platform == "win32" and not chosen:
        hint = "install MinGW's g++, as from MSYS2, and put it on PATH or name it in CXX"
    raise FlickergenError(f"this simulation needs a C++ compiler, and none was found: {hint}")


def _words(command: str) -> list[str]:
    """A path may have spaces with no quotes round it, and on Windows a backslash escapes nothing."""
    if shutil.which(command):
        return [command]
    return shlex.split(command.replace("\\", "\\\\") if sys.platform == "win32" else command)


def build(
    files: Mapping[str, str],
    flags: Sequence[str],
    *,
    shared: bool = False,
    prepare: Callable[[Path], None] = lambda folder: None,
) -> Path:
    """The program, or with `shared` the library, of the text "driver.cc" among `files`. Builds are cached.

    prepare: writes more sources into the folder of `files`, which must hold all that those depend on.
    """
    command = [*find_compiler(), "-std=c++14", "-DNDEBUG", "-w", *flags]
    command += ["-shared", "-fPIC"] if shared else []
    suffix = ""
    if sys.platform == "win32":
        suffix = ".dll" if shared else ".exe"
        command.append("-static")  # Python does not look on PATH for MinGW's own libraries
    recipe = repr((files, command, platform.platform()))
    built = cache_folder() / "simulations" / f"{hashlib.sha256(recipe.encode()).hexdigest()[:32]}{suffix}"
    with suppress(FileNotFoundError):
        os.utime(built)
        return built
    with work_folder() as folder:
        for name, text in files.items():
            (folder / name).write_text(text, encoding="utf-8")
        prepare(folder)
        run_tool("the C++ compiler", [*command, "driver.cc", "-o", built.name], folder)
        _keep(folder / built.name, built)
    return built


def _keep(made: Path, built: Path) -> None:
    """Put a build in the cache in one step, since other processes read it, and drop the least used."""
    built.parent.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=built.parent.parent) as near:
        try:
            Path(shutil.copy(made, near)).replace(built)
        except PermissionError:  # Windows will not replace the same build that another process already runs
            if not built.exists():
                raise
    with suppress(OSError):
        for old in sorted(built.parent.iterdir(), key=os.path.getmtime)[:-_KEPT_BUILDS]:
            old.unlink()
