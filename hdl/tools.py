"""Running outside programs, and the folder that keeps what they have built."""

import math
import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import platformdirs

from flickergen.design.errors import FlickergenError
from flickergen.design.units import significant

_WATCH_EVERY_S = 1.0


class ToolFailed(FlickergenError):
    """The message is the program's first complaint, and `log` all that it printed."""

    def __init__(self, name: str, log: str) -> None:
        lines = log.strip().splitlines() or ["it gave no reason"]
        complaint = next((line for line in lines if "error" in line.lower()), lines[-1])
        super().__init__(f"{name} failed: {complaint.strip()[:300]}")
        self.log = log


@contextmanager
def work_folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="flickergen-", ignore_cleanup_errors=True) as folder:
        yield Path(folder)


def run_tool(
    name: str,
    command: Sequence[str | Path],
    folder: Path,
    environment: Mapping[str, str | None] | None = None,
    timeout_s: float | None = None,
    watch: Callable[[], None] = lambda: None,
) -> str:
    """Run a program in `folder`, which takes its temporary files too, and give what it printed.

    `environment` adds to this process's own; a value of None takes the variable away.
    `watch` is called every second, and stops the program if it raises an error.
    """
    variables = {**os.environ, "TMPDIR": str(folder.resolve()), **(environment or {})}
    with subprocess.Popen(
        command,
        cwd=folder,
        env={name: value for name, value in variables.items() if value is not None},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    ) as process:
        try:
            log = _output(process, math.inf if timeout_s is None else timeout_s, watch)
        finally:
            _stop(process)
    if log is None:
        raise ToolFailed(name, f"it found no answer in {significant(timeout_s or 0)} s")
    if process.returncode:
        raise ToolFailed(name, log)
    return log


def _output(process: subprocess.Popen[str], timeout_s: float, watch: Callable[[], None]) -> str | None:
    """All that it prints, or None if it does not end in time."""
    deadline = time.monotonic() + timeout_s
    while (left_s := deadline - time.monotonic()) > 0:
        with suppress(subprocess.TimeoutExpired):
            return process.communicate(timeout=min(left_s, _WATCH_EVERY_S))[0]
        watch()
    return None


def _stop(process: subprocess.Popen[str]) -> None:
    """Ask first, so that the program can stop its own children."""
    process.terminate()
    with suppress(subprocess.TimeoutExpired):
        process.wait(2)
    process.kill()


@cache
def cache_folder() -> Path:
    """The user's cache, or where that is read-only, a folder that lasts as long as this process."""
    folder = platformdirs.user_cache_path("flickergen", appauthor=False)
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return folder if os.access(folder, os.W_OK) else Path(_temporary_cache().name)


@cache
def _temporary_cache() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="flickergen-")
