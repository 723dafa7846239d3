"""What every reader is asked for, and what it gives."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from flickergen.design.errors import SpecError, advise, arg, unknown_name, warn
from flickergen.inputs import units
from flickergen.inputs.text.cells import MARKS
from flickergen.inputs.unit_grammar import EXPONENTS, size_of

BLOCK_SAMPLES = 1 << 17
LARGEST_SAMPLE = 1e100  # so that sums of squares stay finite
TOP_CYCLES = 10 / 24  # anti-alias filters and resamplers cut off above this
TIME_FLAGS = ("time_column", "time_unit", "gaps", "resample")
"""The options that only a text file can follow."""

_MOST_CHANNELS = 1 << 24
_MOST_ROWS = 1 << 62


@dataclass(frozen=True)
class ReadOptions:
    """The flags of the same names, checked. None is a flag that was not given."""

    channel: int | None = None
    column: str | None = None
    width: int | None = None
    dtype: str | None = None
    channels: int | None = None
    decimal: str | None = None
    time_column: str | None = None
    time_unit: float | None = None
    """In seconds."""
    rows: range | None = None
    """The samples to keep, counted from 0."""
    gaps: bool | None = None
    resample: bool | None = None
    rate_hz: float | None = None
    raw_floats: bool = False
    """The design is in floating point, so its raw files are too."""
    has_quantity: bool = False
    """The samples are an oscillator's, which keep moving one way if it is off frequency or drifts."""

    def refuse(self, name: str, kind: str, *keywords: str) -> None:
        for keyword in keywords:
            if getattr(self, keyword) is not None:
                raise SpecError(f"{arg[keyword]} does not apply to {name}, which is {kind}")

    def channel_of(self, name: str, count: int) -> int:
        if self.channel is None and count > 1:
            warn(f"{name} has {count} channels: this is channel 0, and {advise(channel=...)} picks another")
        if (self.channel or 0) >= count:
            raise SpecError(
                f"{arg.channel(self.channel)} is not in {name}, which has {count}, counted from 0"
            )
        return self.channel or 0

    def rows_of(self, name: str, count: int) -> range:
        """The samples to keep of a file's `count`."""
        if self.rows is None:
            return range(count)
        if self.rows.start >= count:
            raise SpecError(f"{arg.rows} starts past the end of {name}, which has {count:,}")
        if count < self.rows.stop < _MOST_ROWS:
            warn(f"{arg.rows} ends at {self.rows.stop:,}, but {name} has only {count:,}")
        return range(self.rows.start, min(self.rows.stop, count))


def read_options(**given: Any) -> ReadOptions:
    """Check the flags of `analyze` that say how to read a file. The keywords are the fields' names."""
    checked = {key: check(given[key]) for key, check in READ_FLAGS.items() if given.get(key) is not None}
    return ReadOptions(**given | checked)


def _decimal(given: str) -> str:
    if given not in tuple(MARKS):
        raise unknown_name(arg.decimal, given, MARKS)
    return given


def _time_unit(given: units.Number) -> float:
    """From `ms`, from `mjd`, or from the length of a tick such as `62.5ns`."""
    if isinstance(given, str) and not re.search(r"\d", given):
        word = re.sub(r"(?i)^m?jd$", "d", given.strip())
        if word in EXPONENTS or not (size := size_of(word, "s")):
            raise SpecError(
                f"{arg.time_unit} must be s, ms, us, ns, min, h, d or a tick such as 62.5ns, not "
                f"{given!r:.40}"
            )
        return float(size)
    return units.within(arg.time_unit, given, 1e-18, 1e9, "s")


def _rows(given: object) -> range:
    ends = units.pair(arg.rows, units.split_colons(given), "FIRST:LAST")
    first, last = (
        default if end is None or end == "" else units.whole(arg.rows, end, 0, _MOST_ROWS)
        for end, default in zip(ends, (1, _MOST_ROWS), strict=True)
    )
    if last < max(first, 1):
        raise SpecError(f"{arg.rows} must rise: FIRST ({first:,}) is not below LAST ({last:,})")
    return range(max(first - 1, 0), last)


READ_FLAGS: dict[str, Callable[[Any], Any]] = {
    "decimal": _decimal,
    "gaps": lambda given: units.switch(arg.gaps, given) or None,
    "resample": lambda given: units.switch(arg.resample, given) or None,
    "channel": lambda given: units.whole(arg.channel, given, 0, _MOST_CHANNELS),
    "column": str,
    "width": lambda given: units.whole(arg.width, given, 2, 64),
    "dtype": str,
    "channels": lambda given: units.whole(arg.channels, given, 1, _MOST_CHANNELS),
    "time_column": str,
    "time_unit": _time_unit,
    "rows": _rows,
}
"""From what the user gave for each flag to its field of ReadOptions."""


@dataclass(frozen=True)
class Recording:
    name: str
    samples: int
    blocks: Callable[[], Iterator[np.ndarray]]
    """One channel, from its start, in the file's own numbers less `offset`."""
    integers: bool
    width: int | None = None
    """The bits of those integers, where they are known."""
    rate_hz: float | None = None
    why_no_rate: str = "states no rate"
    is_audio: bool = False
    unit: str | None = None
    """Of the values in `blocks`, where the heading or the cells name one, such as `mV` or `rad/s`."""
    offset: float = 0.0
    """Taken exactly from every value, where the readings have more digits than a float holds."""
    usable_hz: float | None = None
    """A resampled record is true only below this."""
    phase_hint: str | None = None
    """Why the values seem to be phase or time error, such as `its suffix is .phd`."""
    frequency_hint: str | None = None
    """Likewise, why they seem to be frequency."""

    @property
    def full_scale(self) -> int | None:
        return 1 << self.width - 1 if self.integers and self.width else None

    @property
    def units(self) -> str:
        if self.full_scale or self.is_audio:
            return "full scales"
        return "counts" if self.integers else "the file's units"


def in_blocks(values: np.ndarray) -> Callable[[], Iterator[np.ndarray]]:
    return lambda: (values[start : start + BLOCK_SAMPLES] for start in range(0, len(values), BLOCK_SAMPLES))
