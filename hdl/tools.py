"""Running outside programs, and the folder that keeps what they have built."""

import os
import subprocess
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import platformdirs

from flickergen.design.errors import FlickergenError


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
) -> str:
    """Run a program in `folder`, which takes its temporary files too, and give what it printed.

    `environment` adds to this process's own; a value of None takes the variable away.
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
            log, _ = process.communicate(timeout=timeout_s)
        except subprocess.TimeoutExpired:
            raise ToolFailed(name, f"it found no answer in {timeout_s:g} s") from None
        finally:
            _stop(process)
    if process.returncode:
        raise ToolFailed(name, log)
    return log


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
