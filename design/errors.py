"""The errors and warnings that users see. Each message is a line or two that names the cause.

A message is written once, and names an argument as its flag: `--low-cut 20`. The command line shows it as it
is. A Python caller reads their own keyword in its place: `low_cut=20`.
"""

import difflib
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_on_command_line = ContextVar("on_command_line", default=False)
_NUMBER = r"[-+]?\d[\d.]*(?:e[-+]?\d+)?(?<!\.)(?![\w:/])"
# Quoted text is a user's own, or a whole command, and stays as it is.
_QUOTED_OR_FLAG = re.compile(
    rf"""`[^`]*`|(?<!\w)'[^']*'|(?<![^\s(])--([a-z][a-z\d-]*)(?![\w/]|\.\w)((?: {_NUMBER}){{0,2}})"""
)
_KEYWORD_OF_FLAG = {"pin": "pins"}


@contextmanager
def naming_flags() -> Iterator[None]:
    """Within this block, messages name the command line's flags."""
    token = _on_command_line.set(True)
    try:
        yield
    finally:
        _on_command_line.reset(token)


def flag_of(keyword: str) -> str:
    return f"--{keyword.replace('_', '-')}"


def _as_keyword(match: re.Match[str]) -> str:
    if match[1] is None:
        return match[0]
    keyword, numbers = _KEYWORD_OF_FLAG.get(match[1], match[1].replace("-", "_")), match[2].split()
    if len(numbers) == 2:
        return f"{keyword}=({', '.join(numbers)})"
    return "=".join([keyword, *numbers])


def _in_callers_words(message: str) -> str:
    return message if _on_command_line.get() else _QUOTED_OR_FLAG.sub(_as_keyword, message)


class FlickergenError(Exception):
    """Any failure that flickergen can explain."""

    def __str__(self) -> str:
        return _in_callers_words(super().__str__())


class SpecError(FlickergenError, ValueError):
    """An argument or a specification is invalid."""


class UnreachableSpec(SpecError):
    """A valid specification that the chosen method cannot meet. The message gives the nearest one."""


class FlickergenWarning(UserWarning):
    """The result is usable, with a catch, such as clipping."""

    def __str__(self) -> str:
        return _in_callers_words(super().__str__())


def warn(message: str) -> None:
    """Issue a FlickergenWarning that points at the user's own line, however deep the cause lies."""
    import inspect

    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").split(".")[0] == "flickergen":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, FlickergenWarning, stacklevel=level)


def unknown_name(flag: str, name: object, choices: Iterable[str]) -> SpecError:
    """The error for a misspelt name, with the nearest valid one."""
    names = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(name).lower(), names, n=1, cutoff=0.5)
    hint = f"did you mean {names[nearest[0]]!r}? " if nearest else ""
    return SpecError(f"{flag} {name!r} is unknown: {hint}Choose from {', '.join(names.values())}")
