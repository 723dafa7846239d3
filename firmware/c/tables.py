"""Constant arrays in C. On an AVR they stay in flash, where a plain constant would be copied into RAM."""

import textwrap
from collections.abc import Iterable
from typing import Any

import numpy as np

from flickergen.firmware.c.integers import Integer, variable

_COLUMNS = 100


class Table:
    """An array of any depth, of the narrowest signed type. Print its `definition`, and read it with `at`."""

    def __init__(self, name: str, values: Iterable[Any]) -> None:
        self._entries = entries = np.array(list(values), object)
        self._entry = variable(name, int(entries.min()), int(entries.max()))
        shape = "".join(f"[{length}]" for length in entries.shape)
        self.definition = f"static const {self._entry.type} {name}{shape} IN_FLASH = {_braces(entries)};"

    def at(self, *indexes: object) -> Integer:
        """Each index is a number or C. Numbers narrow the range."""
        entry, subscripts = self._entry, "".join(f"[{index}]" for index in indexes)
        reached = np.ravel(self._entries[tuple(i if isinstance(i, int) else slice(None) for i in indexes)])
        return Integer(
            f"READ_{entry.bits}({entry}{subscripts})", int(reached.min()), int(reached.max()), entry.bits
        )


def _braces(values: Iterable[Any]) -> str:
    """An initialiser for an array of any depth."""
    items = list(values)
    if items and isinstance(items[0], Iterable):
        lines = [f"{_braces(row)}," for row in items]
    elif len(line := ", ".join(map(str, items))) <= _COLUMNS:
        return f"{{{line}}}"
    else:
        lines = textwrap.wrap(line, _COLUMNS)
    return "{\n" + textwrap.indent("\n".join(lines), "    ") + "\n}"
