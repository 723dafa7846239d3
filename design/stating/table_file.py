"""A TABLE in a text file: two columns of numbers."""

from pathlib import Path
from typing import NamedTuple

from flickergen.design.errors import SpecError


class Row(NamedTuple):
    place: str
    """Where the user finds it, such as `table.csv, line 4`."""
    x: float
    y: float


def read_table(flag: str, path: Path, x_unit: str) -> tuple[list[Row], str | None, str | None]:
    """The rows with x in `x_unit`, and the heading's word on the values' kind and the samples' unit."""
    try:
        lines = path.read_text(encoding="utf-8-sig").splitlines()
        cells = [(number, line.replace(",", " ").split()) for number, line in enumerate(lines, 1)]
        return [Row(f"{path}, line {n}", float(row[0]), float(row[1])) for n, row in cells if row], None, None
    except (OSError, ValueError, IndexError) as error:
        raise SpecError(f"{flag} cannot read {path}: {error}") from None
