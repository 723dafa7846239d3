"""A table as it came, before its kind is settled and its points are checked."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from flickergen.inputs.tables.table_heading import Heading

MOST_ROWS = 1_000_000


class Bandwidth(NamedTuple):
    """One that a file states, such as an analyser's RBW."""

    line: int
    words: str
    hz: float | None


class RawTable(NamedTuple):
    """The arrays have an entry for each row. NaN is a cell that a table of slopes leaves empty."""

    x: np.ndarray
    y: np.ndarray
    place: Callable[[int], str]
    """Where the user finds the row at an index, such as `table.csv, line 4`."""
    heading: Heading = Heading()
    ends: np.ndarray | None = None
    """Where x starts a range, its end."""
    db_per_decade: np.ndarray | None = None
    bandwidths: tuple[Bandwidth, ...] = ()
    x_unit_hz: float = 1
    """The unit in which the file gave its frequencies."""
    columns: str | None = None
    """The columns of a file that were read, and their units, in words."""
    lines: np.ndarray | None = None
    """Of that file."""

    def rows(self, chosen: np.ndarray) -> "RawTable":
        """Only the rows at these indices, which may repeat."""
        arrays = {
            name: value[chosen] for name, value in self._asdict().items() if isinstance(value, np.ndarray)
        }
        return self._replace(place=lambda i: self.place(int(chosen[i])), **arrays)  # type: ignore[arg-type]
