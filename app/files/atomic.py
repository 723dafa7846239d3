"""Output files that appear whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from flickergen.design.errors import FlickergenError, SpecError, arg


def require_own_files(paths: Mapping[str, str | os.PathLike[str] | None]) -> None:
    """Refuse a flag that names stdout, or the file of another flag, which it would replace."""
    flags: dict[str, str] = {}
    for flag, path in paths.items():
        if path is not None and os.fspath(path) == "-":
            raise SpecError(f"{flag} takes a file's name here; {arg.json} prints a summary on stdout")
        if path is not None and (first := flags.setdefault(os.path.realpath(path), flag)) != flag:
            raise SpecError(f"{first} and {flag} both name {path}")


@contextmanager
def whole_file(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A scratch path with the same suffix, which replaces `path` only if the block ends well.

    An unwritable path fails on entry, before any work. Enter several to write them all or none.
    """
    target = Path(os.path.realpath(path))
    try:
        if target.is_dir():
            raise FlickergenError(f"cannot write {path}: it is a folder")
        if Path(path).exists() and not Path(path).is_file():  # a pipe or a device cannot be replaced
            yield Path(path)
            return
        if target.exists() and not os.access(target, os.W_OK):
            raise FlickergenError(f"cannot write {path}: it is read-only")
        scratch = target.with_name(f".flickergen-{secrets.token_hex(6)}{Path(path).suffix}")
        scratch.touch(exist_ok=False)
        try:
            yield scratch
            if target.exists():
                shutil.copymode(target, scratch)
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise FlickergenError(f"cannot write {path}: {error.strerror or error}") from None
