"""What a text file's columns are, judged from its first lines: where they start, their names and roles."""

import itertools
import re
from collections import Counter
from collections.abc import Callable

import numpy as np

from flickergen.design.errors import FlickergenError, SpecError, warn
from flickergen.design.text import cells, dialect
from flickergen.design.text.dialect import Line
from flickergen.files.recordings import times
from flickergen.files.recordings.recording import Choices

_MARKS = {"point": ".", "comma": ",", None: None}


def is_comment(text: str) -> bool:
    """`#N/A` is a spreadsheet's missing value, and no comment."""
    text = text.lstrip(' \t"')
    first = re.split(r'[,;\t"]', text, maxsplit=1)[0].strip()
    is_error = first.startswith("#") and first.strip("#") != "" and cells.is_missing(first)
    return text.startswith(("#", "%", "//", "!")) and not is_error


class Table:
    """Columns are counted from 0 here, and from 1 for the user."""

    def __init__(self, name: str, head: list[Line], choices: Choices) -> None:
        self._name, self._given_mark = name, _MARKS[choices.decimal]
        lines = [line for line in head if not is_comment(line[1])]
        with_digits = [line for line in lines if re.search(r"\d", line[1])]
        body = with_digits[len(with_digits) // 3 :]
        self.separator = dialect.find_separator(name, lines, body, self._given_mark)
        self._body = [(number, dialect.split(text, self.separator)) for number, text in body]
        self._numeric = self._columns_of(cells.is_number)
        self.stamps = self._columns_of(times.is_stamp)[:2]
        """A date, a clock time, or one of each."""
        if not self._numeric:
            example = f": line {body[0][0]} is {body[0][1]!r:.60}" if body else ""
            raise FlickergenError(f"{name} has no column of numbers{example}")
        self.width = Counter(len(row) for _, row in self._body).most_common(1)[0][0]
        if len({":" in self._cells(column)[0] for column in self.stamps}) == 1:
            self.stamps = self.stamps[:1]
        self.first_line = self._first_line(lines)
        self.titles = [text for number, text in head if number < self.first_line]
        self.labels = self._labels()
        self.axes = self._axes()
        """Columns that count the rows or give their times as numbers."""
        self.values = self._choose(choices)
        self.axes = [column for column in self.axes if column != self.values]
        self._note_a_doubtful_title(lines)

    def _cells(self, column: int) -> list[str]:
        return [row[column] for _, row in self._body if column < len(row) and row[column]]

    def _columns_of(self, test: Callable[[str], bool]) -> list[int]:
        rows = [row for _, row in self._body[:: 1 + len(self._body) // 100]]
        counts = Counter(i for row in rows for i, cell in enumerate(row) if test(cell))
        return sorted(column for column, count in counts.items() if 4 * count > len(rows))

    def is_data(self, row: list[str]) -> bool:
        """Whether the row begins as the table's rows do, however it goes on."""
        column = min(self._numeric + self.stamps)
        cell = row[column] if column < len(row) else ""
        if column in self.stamps:
            return times.is_stamp(cell)
        return cells.is_number(cell) or (cells.is_missing(cell) and not re.fullmatch(r"[-*#]{2,}", cell))

    def _first_line(self, lines: list[Line]) -> int:
        """The first row of numbers, or the damaged rows just before it, which must not pass for titles."""
        rows = [dialect.split(text, self.separator) for _, text in lines]
        whole = (
            i
            for i, row in enumerate(rows)
            if self.is_data(row)
            and sum(c < len(row) and cells.is_number(row[c]) for c in self._numeric) > len(self._numeric) / 2
        )
        start = next(whole, 0)
        while start and self.is_data(rows[start - 1]):
            start -= 1
        return lines[start][0]

    def _note_a_doubtful_title(self, lines: list[Line]) -> None:
        for number, text in [line for line in lines if line[0] < self.first_line][-1:]:
            row = [cell for cell in dialect.split(text, self.separator) if cell]
            if all(re.search(r"(^|\s)[-+]?\d[\d.,]{2}\S*$", cell) for cell in row):
                warn(f"{self._name}, line {number}: {text!r:.60} is taken for a title, not for a sample")

    def _labels(self) -> list[str]:
        """From the last title rows that span the table, such as one of names and one of units."""
        needed = self._numeric[-1] + 1
        rows: list[list[str]] = []
        for title in self.titles[::-1]:
            text = re.sub(r"^\s*(#+|%+|//|!) *(?![,;\t])", "", title)
            row = dialect.split(text, self.separator)
            if self.separator == dialect.SPACES and len(row) > self.width:
                row = re.split(r"\s\s+|\t|, *", text.strip())
                row = row if len(row) >= needed else [text] + [""] * needed
            if len(row) >= needed and re.search(r"\w", text):
                rows.insert(0, row)
                named = any(cell and not _is_unit(cell) for cell in row[:needed])
                if named or len(rows) == 2:
                    break
        return [
            " ".join(cell for cell in parts if cell)
            for parts in itertools.zip_longest(*rows, [""] * self.width, fillvalue="")
        ]

    def mark(self, column: int) -> str:
        own = self._cells(column)
        others = (cell for c in self._numeric for cell in self._cells(c))
        if mark := self._given_mark or cells.shown_mark(own) or cells.shown_mark(others):
            return mark
        doubtful = [
            (n, row[column])
            for n, row in self._body
            if column < len(row) and re.search(r"\d[.,]\d", row[column])
        ]
        if not doubtful:
            return "," if self.separator == ";" else "."
        line, cell = doubtful[0]
        # With three decimals on every row it is a decimal mark, if it is the one that the separator suggests.
        everywhere = len(doubtful) > 0.98 * len(own)
        if "." in cell and (everywhere or self.separator != ";"):
            return "."
        if "," in cell and everywhere and self.separator == ";":
            return ","
        raise cells.ambiguous(self._name, line, cell, "a decimal or a number in thousands")

    def _sample(self, column: int) -> np.ndarray:
        own = self._cells(column)
        mark = cells.shown_mark(own) or ("," if "," in own[0] else ".")
        values = np.array([cells.number(cell, mark) for cell in own], float)
        return values[np.isfinite(values)]

    def _axes(self) -> list[int]:
        axes: list[int] = []
        for place, column in enumerate(self._numeric):
            label = self.labels[column]
            named = times.names_time(label) or times.names_count(label)
            if len(axes) + 1 < len(self._numeric) and (named or place == len(axes)):
                steps = np.diff(self._sample(column))
                if len(steps) and _is_ramp(steps * (np.sign(np.sign(steps).sum()) or 1), named):
                    axes.append(column)
        return axes

    def _choose(self, choices: Choices) -> int:
        if choices.column is not None:
            return self._named(choices.column)
        signals = [column for column in self._numeric if column not in self.axes]
        if choices.channel is not None:
            return signals[choices.channel_of(self._name, len(signals))]
        varying = (column for column in signals if len(set(self._cells(column))) > 1)
        chosen = next(varying, signals[0])
        steps = np.diff(self._sample(chosen))
        if len(steps) > 2 and steps[0] > 0 and np.allclose(steps, steps[0], rtol=1e-6, atol=0):
            raise FlickergenError(f"{self._name} has no signal: {self.describe(chosen)} only rises evenly")
        if len(signals) > 1:
            warn(
                f"{self._name} has {len(signals)} columns of values: this is {self.describe(chosen)}, "
                "and --column picks another"
            )
        return chosen

    def _named(self, wanted: str) -> int:
        if wanted.isdecimal() and int(wanted) - 1 in self._numeric:
            return int(wanted) - 1
        key = wanted.strip().casefold()
        for pattern in (re.escape(key), rf"{re.escape(key)}\s.*|{re.escape(key)}[(\[].*"):
            found = [c for c in self._numeric if re.fullmatch(pattern, self.labels[c].casefold())]
            if len(found) == 1:
                return found[0]
            if found:
                break
        listed = ", ".join(self.describe(column) for column in self._numeric[:8])
        problem = "names several columns" if found else "is no column of numbers"
        raise SpecError(f"--column {wanted!r} {problem} in {self._name}, which has {listed}")

    def has_units(self, column: int) -> bool:
        """Whether the cells carry their own, as in `1.5 ms`."""
        return self._cells(column)[0].endswith("s")

    def counts_by_one(self, column: int, rate: float) -> bool:
        """Whole numbers in steps of one, unless they are large enough to be Unix times."""
        return rate == 1 and all(re.fullmatch(r"[-+]?\d{1,8}", cell) for cell in self._cells(column))

    def describe(self, column: int) -> str:
        return f"column {column + 1}" + (f" ({self.labels[column]!r:.40})" if self.labels[column] else "")


def _is_unit(cell: str) -> bool:
    return re.fullmatch(rf"{cells.UNIT}|[(\[].*[)\]]|(?i:seconds?|sec|volts?|sequence)", cell) is not None


def _is_ramp(steps: np.ndarray, named: bool) -> bool:
    """A named column need only rise. Any other must also rise evenly, or in rounded steps."""
    if np.mean(steps >= 0) < 0.95 or not np.any(steps > 0):
        return False
    moves = steps[steps > 0]
    typical = np.median(moves)
    return (
        named
        or np.mean(np.abs(moves - typical) < 0.25 * typical) > 0.9
        or len(set(np.round(moves / typical, 2))) <= 4
    )
