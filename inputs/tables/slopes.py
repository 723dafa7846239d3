"""Ranges and slopes, as vibration specs give them, turned into plain points.

    20          0.01                20      0.01
    20-80       +3 dB/oct           80      0.04
    80-350      0.04         ->     350     0.04
    350-2000    -3 dB/oct           2000    0.00703

A slope gives an end that has no level. Where both ends have one, those count, and the slope must agree.
"""

import bisect
import math
from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from flickergen.design.errors import SpecError, warn
from flickergen.design.units import significant
from flickergen.inputs.tables.raw_table import RawTable

# Specs round their levels to a digit or two, and write 3 dB an octave for 3.01.
_ROUNDING_DB, _ROUNDING_SHARE = 0.5, 0.02
_STEP_WIDTH = 1.01
_MOST_ROWS = 10_000


class _Segment(NamedTuple):
    row: int
    start: float
    end: float
    db_per_decade: float


def with_slopes_worked_in(table: RawTable, db_per_log10: float | None, x_unit: str) -> RawTable:
    """`db_per_log10` is 10 for powers, 20 for amplitudes, and None for values that are in dB already."""
    if not (table.has_ranges or table.has_slopes):
        return table
    if len(table.x) > _MOST_ROWS:
        raise SpecError(
            f"{table.place(_MOST_ROWS)}: a table with slopes may have at most {_MOST_ROWS:,} rows"
        )
    table = _with_steps_parted(table, x_unit)
    faults, readings = [], []
    for segments in _ways_to_join(table):
        try:
            readings.append(_Levels(table, db_per_log10, x_unit).along(segments))
        except SpecError as fault:
            faults.append(fault)
    if not readings:
        raise faults[0]
    first, last = (np.array(sorted((x, y) for _, x, y in points)) for points in (readings[0], readings[-1]))
    if first.shape != last.shape or not np.allclose(first, last, atol=0):
        raise SpecError(
            f"{table.place(int(np.isfinite(table.db_per_decade).argmax()))}: a slope could lead up to its "
            "row "
            "or on from it: give each its range, as in 20-80"
        )
    rows, x, y = map(np.array, zip(*readings[0], strict=True))
    return table.with_points(rows, x, y)


def _rows(chosen: np.ndarray) -> list[int]:
    return np.flatnonzero(chosen).tolist()


def _with_steps_parted(table: RawTable, x_unit: str) -> RawTable:
    """Two flat ranges that meet at different levels make a step, and a step needs some width."""
    x, ends = table.x.copy(), table.ends.copy()
    for row in _rows((ends <= x) | ((x <= 0) & np.isfinite(table.db_per_decade)))[:1]:
        raise SpecError(f"{table.place(row)}: a range must rise, and a slope must start above 0 {x_unit}")
    flat = _rows(np.isfinite(ends) & np.isnan(table.db_per_decade))
    starting_at = {table.x[row]: row for row in flat}
    for lower in flat:
        if (upper := starting_at.get(ends[lower])) is not None and table.y[lower] != table.y[upper]:
            ends[lower], x[upper] = ends[lower] * _STEP_WIDTH**-0.5, x[upper] * _STEP_WIDTH**0.5
            warn(f"{table.place(upper)}: the step runs from {ends[lower]:.5g} to {x[upper]:.5g} {x_unit}")
    return replace(table, x=x, ends=ends)


def _ways_to_join(table: RawTable) -> list[list[_Segment]]:
    """A slope beside one frequency leads on from it in some specs, and up to it in others."""
    x, slopes = table.x, table.db_per_decade
    points = np.flatnonzero(np.isfinite(x))
    fixed, forward, backward = [], [], []
    for row in range(len(x)):
        if np.isfinite(table.ends[row]):
            fixed.append(_Segment(row, x[row], table.ends[row], np.nan_to_num(slopes[row])))
        elif np.isfinite(slopes[row]):
            earlier, later = points[points < row][-1:], points[points > row][:1]
            before, after = np.fmax(x, table.ends)[earlier], x[later]
            if np.isfinite(x[row]):
                forward += [_Segment(row, x[row], end, slopes[row]) for end in after]
                backward += [_Segment(row, start, x[row], slopes[row]) for start in before]
            elif len(before) and len(after):
                fixed.append(_Segment(row, before[0], after[0], slopes[row]))
            else:
                raise SpecError(f"{table.place(row)}: this slope has no frequency on one side")
    ways = []
    # The first and the last row have only one way to go, unless their neighbour's slope is there already.
    for way, other in ((forward, backward), (backward, forward)):
        rows, starts = {segment.row for segment in way}, {segment.start for segment in way}
        ways.append(fixed + way + [s for s in other if s.row not in rows and s.start not in starts])
    starts_with_one, ends_with_one = np.isfinite(slopes[points[[0, -1]]])
    if starts_with_one != ends_with_one:
        return ways[:1] if starts_with_one else ways[1:]
    return ways


class _Levels:
    """The levels that a table gives, and those that its slopes lead to."""

    def __init__(self, table: RawTable, db_per_log10: float | None, x_unit: str) -> None:
        self._table, self._db_per_log10, self._x_unit = table, db_per_log10, x_unit
        self._points: list[tuple[int, float, float]] = []
        self._level: dict[float, float] = {}

    def along(self, segments: list[_Segment]) -> list[tuple[int, float, float]]:
        """Points (row, x, y)."""
        table = self._table
        has_level = ~np.isnan(table.y)
        is_range = np.isfinite(table.ends)
        for row in _rows(has_level & ~is_range):
            self._add(row, table.x[row], table.y[row])
        for row in _rows(has_level & is_range):
            # A range with both a level and a slope starts at that level.
            for x in (table.x[row], table.ends[row])[: 1 if np.nan_to_num(table.db_per_decade[row]) else 2]:
                self._add(row, x, table.y[row])
        self._follow(segments)
        rising = sorted(self._level)
        for segment in segments:
            self._check(segment, rising)
        for row in _rows(np.isfinite(table.x)):
            if table.x[row] not in self._level:
                raise SpecError(f"{table.place(row)}: no level is given here, and no slope leads from one")
        # Each row gets a point, even where another row has given the same, so that it counts as used.
        return self._points + [(s.row, s.start, self._level[s.start]) for s in segments]

    def _add(self, row: int, x: float, y: float) -> None:
        self._points.append((row, x, y))
        self._level.setdefault(x, y)

    def _follow(self, segments: list[_Segment]) -> None:
        touching = defaultdict(list)
        for segment in segments:
            touching[segment.start].append((segment, segment.end))
            touching[segment.end].append((segment, segment.start))
        for _, x, y in self._points:  # it grows meanwhile
            for segment, other in touching[x]:
                if other not in self._level:
                    db = min(max(segment.db_per_decade * math.log10(other / x), -3000), 3000)
                    self._add(
                        segment.row,
                        other,
                        y * 10 ** (db / self._db_per_log10) if self._db_per_log10 else y + db,
                    )

    def _check(self, segment: _Segment, rising: list[float]) -> None:
        """Each point along the segment must lie on it."""
        place, unit = self._table.place(segment.row), self._x_unit
        if segment.start not in self._level:
            raise SpecError(
                f"{place}: this slope needs a level at {segment.start:g} or {segment.end:g} {unit}"
            )
        low, high = sorted((segment.start, segment.end))
        first = self._level[low]
        for x in rising[bisect.bisect(rising, low) : bisect.bisect(rising, high)]:
            y = self._level[x]
            if low <= 0 or (self._db_per_log10 and min(first, y) <= 0):
                continue
            rise_db = (
                self._db_per_log10 * (math.log10(y) - math.log10(first)) if self._db_per_log10 else y - first
            )
            stated_db = segment.db_per_decade * math.log10(x / low)
            if abs(rise_db - stated_db) > _ROUNDING_DB + _ROUNDING_SHARE * abs(stated_db):
                octaves = math.log2(x / low)
                raise SpecError(
                    f"{place}: a slope of {stated_db / octaves:+.3g} dB/oct contradicts "
                    f"{significant(first, 4)} at {low:g} {unit} and {significant(y, 4)} at {x:g} {unit}, "
                    f"which make {rise_db / octaves:+.3g} dB/oct"
                )
