"""CSV and plain text, as oscilloscopes, counters and spreadsheets save them."""

import codecs
import itertools
import math
import re
from array import array
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from flickergen.design.errors import FlickergenError, warn
from flickergen.design.text import cells, dialect
from flickergen.design.text.dialect import Line
from flickergen.files.recordings import times
from flickergen.files.recordings.recording import Choices, Recording, in_blocks
from flickergen.files.recordings.table import Table, is_comment

_HEAD_LINES, _HEAD_CHARACTERS = 3000, 1 << 21
_OVERLOADS = (9.9e37, -9.9e37, 9.91e37)  # SCPI's infinities and its not-a-number
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_REMARK = re.compile(r"\s(#|//)(\s.*|[^\W\d]+\s.*|[a-z]+)$")
_PADDING = "\r\n\0\x1a\x0c\ufeff"

codecs.register_error(
    "flickergen-legacy",
    lambda e: (e.object[e.start : e.end].decode("cp1252", "replace"), e.end),  # type: ignore[union-attr]
)


def encoding_of(head: bytes) -> str | None:
    """None for binary data. Digits are the same in every legacy code page, so only labels could suffer."""
    marked = [encoding for mark, encoding in _BYTE_ORDER_MARKS.items() if head.startswith(mark)]
    for encoding in (*marked[:1], "utf-8", "utf-16-le", "utf-16-be"):
        text = head.decode(encoding, "replace").rstrip(_PADDING)
        plain = len(re.findall(r"[ -~\s]", text))
        if len(re.findall(r"[\0-\x08\x0e-\x19]", text)) <= len(text) / 1000 and plain >= len(text) / 2:
            return encoding
    return None


def read_text(file: Path, name: str, choices: Choices) -> Recording:
    choices.refuse(name, "text", "channels")
    with file.open("rb") as binary:
        encoding = encoding_of(binary.read(4096))
    with file.open(encoding=encoding, errors="flickergen-legacy") as stream:
        lines = _lines(stream)
        head = _head(lines)
        if len(head) == 1 and len(head[0][1]) > 200:
            raise FlickergenError(f"{name} is one long line: put each sample on a line of its own")
        table = Table(name, head, choices)
        rows = (line for line in itertools.chain(head, lines) if line[0] >= table.first_line)
        return _Reader(name, table).read(rows, choices.width)


def _lines(stream: Iterable[str]) -> Iterator[Line]:
    for number, raw in enumerate(stream, 1):
        text = raw.strip(_PADDING)
        if text.strip(' \t,;|"\u00a0'):
            yield number, text


def _head(lines: Iterator[Line]) -> list[Line]:
    head, size = [], 0
    for line in lines:
        head.append(line)
        size += len(line[1])
        if len(head) >= _HEAD_LINES or (size > _HEAD_CHARACTERS and len(head) >= 32):
            break
    return head


class _Reader:
    def __init__(self, name: str, table: Table) -> None:
        self._name, self._table = name, table
        self._columns = {c: (table.mark(c), array("d")) for c in (table.values, *table.axes)}
        self._stamps, self._lines = times.Stamps(), array("q")

    def read(self, lines: Iterator[Line], width: int | None) -> Recording:
        table, footer, in_quotes = self._table, None, False
        for number, text in lines:
            if text[0] not in "-0123456789" and is_comment(text):
                continue
            row = dialect.split(
                _REMARK.sub("", text) if "#" in text or "//" in text else text, table.separator
            )
            if in_quotes and not table.is_data(row):  # a cell of text with a line break in it
                in_quotes = text.count('"') % 2 == 0
                continue
            in_quotes = text.count('"') % 2 == 1
            if not table.is_data(row) and not self._is_damaged(row):
                footer = footer or (number, text)
            elif footer:
                raise FlickergenError(
                    f"{self._name}, line {footer[0]}: {footer[1]!r:.60} is not a row of numbers"
                )
            else:
                self._take(number, row)
        if footer:
            warn(f"{self._name} ends in text, which is left out from line {footer[0]} on: {footer[1]!r:.60}")
        values = np.frombuffer(self._columns[table.values][1])
        integers = bool(np.all(values == np.round(values)))
        rate_hz, why_no_rate = self._rate()
        return Recording(self._name, len(values), in_blocks(values), integers, width, rate_hz, why_no_rate)

    def _is_damaged(self, row: list[str]) -> bool:
        """A value with no time, as against a footer such as `Mean,0.25`."""
        column = self._table.values
        return 0 < column < len(row) and not any(row[:column]) and cells.is_number(row[column])

    def _take(self, line: int, row: list[str]) -> None:
        table = self._table
        shifted = len(row) < table.width and table.separator == dialect.SPACES
        if shifted or (len(row) > len(table.labels) and cells.is_number(row[len(table.labels)])):
            raise FlickergenError(
                f"{self._name}, line {line}: {len(row)} values where the other rows have {table.width}"
            )
        for column, (mark, values) in self._columns.items():
            cell = row[column] if column < len(row) else ""
            value = cells.number(cell, mark)
            if value is None or not math.isfinite(value) or value in _OVERLOADS:
                raise self._bad_cell(line, column, cell)
            values.append(value)
        if table.stamps:
            stamp = " ".join(row[column] for column in table.stamps if column < len(row))
            if not self._stamps.add(stamp):
                raise FlickergenError(f"{self._name}, line {line}: {stamp!r:.40} is not a time")
        self._lines.append(line)

    def _bad_cell(self, line: int, column: int, cell: str) -> FlickergenError:
        if not cell:
            problem = "is empty"
        elif cells.is_missing(cell):
            problem = f"holds {cell!r}, a NaN or missing value"
        elif cells.number(cell, ".") in _OVERLOADS:
            problem = f"holds {cell!r}, an instrument's mark for an overload or a NaN"
        elif cells.is_number(cell):
            problem = f"holds {cell!r:.40}, with the wrong decimal mark; see --decimal"
        else:
            problem = f"holds {cell!r:.40}, which is not a finite number"
        return FlickergenError(f"{self._name}, line {line}: {self._table.describe(column)} {problem}")

    def _rate(self) -> tuple[float | None, str]:
        """Every column of times or counts is checked for gaps. The first with a known unit gives the rate."""
        table, rates, why_none = self._table, [], "has no time column, and states no rate"
        if len(self._lines) < 3:
            return None, why_none
        for column in table.axes:
            label, values = table.labels[column], np.frombuffer(self._columns[column][1])
            unit = None if table.has_units(column) else times.unit_s(label)
            may_be_days = not unit and 36_000 < values[0] < 80_000  # a spreadsheet's date, or an MJD
            if may_be_days and times.names_date(label):
                unit, may_be_days = 86400, False
            rate = times.even_rate(self._name, values * (unit or 1), self._lines, " s" if unit else "")
            if times.names_count(label) or (
                not times.names_time(label) and table.counts_by_one(column, rate)
            ):
                why_none = f"has a count of rows in {table.describe(column)}, which gives no rate"
            elif may_be_days and rate >= 1:
                why_none = f"may count days or seconds in {table.describe(column)}"
            else:
                rates.append(rate)
        if table.stamps and not rates:
            rates.append(times.even_rate(self._name, self._stamps.seconds(self._name), self._lines, " s"))
        return rates[0] if rates else times.stated_rate(table.titles), why_none
