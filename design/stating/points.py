"""From a TABLE, however it was given, to clean points that rise in their first value."""

import math
import os
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from flickergen.design import units
from flickergen.design.errors import SpecError, warn
from flickergen.design.stating.table_file import Row, read_table

MOST_ROWS = 1_000_000
_FUNCTION_POINTS_PER_DECADE = 400
_FUNCTION_ERROR_DB = 0.002
_FUNCTION_HALVINGS = 16


class Given(NamedTuple):
    """A table as it came. `kind` and `unit` are what a file's heading says of its values."""

    rows: list[Row]
    kind: str | None = None
    unit: str | None = None


def given_table(flag: str, source: Any, x_unit: str) -> Given:
    """From a file's path, from text such as `20:0.01,2k:0.007`, or from pairs."""
    if isinstance(source, str) and not _is_file(source) and re.match(r"\s*[-+.\d][^:/\\]*:", source):
        source = [pair.split(":") for pair in re.split(r"\s*[,;]\s*", source.strip(" ,;"))]
    if isinstance(source, str | os.PathLike):
        return Given(*read_table(flag, Path(source), x_unit))
    if not isinstance(source, Iterable):
        raise SpecError(f"{flag} takes a file, or pairs such as 20:0.01,2k:0.007, not {source!r:.60}")
    rows = []
    for number, pair in enumerate(source.items() if isinstance(source, dict) else source, 1):
        place = f"{flag}, pair {number}"
        x, y = units.pair(f"{place},", pair, "as in 20:0.01")
        rows.append(Row(place, units.quantity(f"{place},", x, x_unit), units.quantity(f"{place},", y)))
        if number > MOST_ROWS:
            raise SpecError(f"{flag} may have at most {MOST_ROWS:,} rows")
    return Given(rows)


def _is_file(text: str) -> bool:
    try:
        return Path(text).is_file()
    except (OSError, ValueError):  # too long for a name
        return False


def clean_points(
    flag: str, rows: list[Row], x_unit: str, in_db: bool, fewest: int = 2
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The rows in order. Log-log axes have no place for a zero, so one at either end ends the table."""
    rows = sorted(rows, key=lambda row: row.x)
    for row in rows:
        if row.x < 0 or not math.isfinite(row.x):
            raise SpecError(f"{row.place}: {row.x:g} {x_unit} must be above zero")
        if row.y < 0 and not in_db:
            hint = ": for values in dB, give --values db" if flag == "--spectrum" else ""
            raise SpecError(f"{row.place}: {row.y:g} is negative, which no power or deviation can be{hint}")
    kept = [row for row in rows if row.x > 0]
    if len(kept) < len(rows):
        warn(f"{rows[0].place}: the row at 0 {x_unit} is left out, since log-log axes have no place for it")
    nothing = -math.inf if in_db else 0
    inside = [index for index, row in enumerate(kept) if row.y != nothing]
    if inside and len(kept) > inside[-1] + 1 - inside[0]:
        zero, kept = kept[0 if inside[0] else -1], kept[inside[0] : inside[-1] + 1]
        warn(f"{zero.place}: zeros at the ends are left out, so the table runs from {_span(kept, x_unit)}")
    points: dict[float, Row] = {}
    least, most = (-1000, 1000) if in_db else (1e-100, 1e100)
    for row in kept:
        if row.y == nothing:
            raise SpecError(f"{row.place}: log-log axes cannot join a zero: give the notch a depth")
        if not least <= row.y <= most:
            raise SpecError(f"{row.place}: the value must be from {least:g} to {most:g}, not {row.y:g}")
        if (other := points.setdefault(row.x, row)).y != row.y:
            raise SpecError(
                f"{row.place}: {row.x:g} {x_unit} has two values, {row.y:g} and {other.y:g} ({other.place}): "
                f"for a step, move one to {row.x * 1.01:g}"
            )
    if len(points) < fewest:
        raise SpecError(
            f"{flag} needs at least {units.counted(fewest, 'point')} above zero, not {len(points)}"
        )
    return tuple(points), tuple(row.y for row in points.values())


def _span(rows: list[Row], unit: str) -> str:
    return f"{rows[0].x:g} to {rows[-1].x:g} {unit}"


def sampled(function: Callable[[Any], Any], band: tuple[float, float], in_db: bool) -> list[Row]:
    """A function of Hz as rows, with more of them wherever straight lines would miss it."""
    hz = np.geomspace(*band, 2 + math.ceil(_FUNCTION_POINTS_PER_DECADE * math.log10(band[1] / band[0])))
    values = _called(function, hz)
    for _ in range(_FUNCTION_HALVINGS):
        middles = np.sqrt(hz[:-1] * hz[1:])
        between = _called(function, middles)
        with np.errstate(all="ignore"):  # clean_points names a value that has no logarithm
            ends_db, between_db = (part if in_db else 20 * np.log10(part) for part in (values, between))
            missed = np.abs(between_db - (ends_db[:-1] + ends_db[1:]) / 2) > _FUNCTION_ERROR_DB
        if not missed.any() or len(hz) + missed.sum() > MOST_ROWS:
            break
        places = np.flatnonzero(missed) + 1
        hz, values = np.insert(hz, places, middles[missed]), np.insert(values, places, between[missed])
    return [Row(f"--spectrum at {x:g} Hz", x, y) for x, y in zip(hz.tolist(), values.tolist(), strict=True)]


def _called(function: Callable[[Any], Any], hz: np.ndarray) -> np.ndarray:
    try:
        values = np.broadcast_to(function(hz.copy()), hz.shape)
    except (TypeError, ValueError):  # it takes one frequency at a time
        values = np.array([function(one) for one in hz.tolist()])
    if values.dtype.kind not in "fiu" or values.shape != hz.shape:
        raise SpecError("the function given as --spectrum must return one real number for each frequency")
    return values.astype(float)
