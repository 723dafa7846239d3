"""What every reader is asked for, and what it gives."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Final, Literal

import numpy as np

from flickergen.design.errors import SpecError, advise, arg, unknown_name, warn
from flickergen.design.units import EXPONENTS
from flickergen.inputs import units
from flickergen.inputs.text.cells import MARKS
from flickergen.inputs.unit_grammar import size_of

BLOCK_SAMPLES = 1 << 17
LARGEST_SAMPLE = 1e100  # so that sums of squares stay finite
TOP_CYCLES = 10 / 24  # anti-alias filters and resamplers cut off above this
TIME_FLAGS = ("time_column", "time_unit", "gaps", "resample")
"""The options that only a text file can follow."""

ALL: Final = "all"
MOST_AT_ONCE = 256

Blocks = Callable[[], Iterator[np.ndarray]]
"""Each call starts a pass over the samples."""

_BLOCK_BYTES = 1 << 22
_MOST_CHANNELS = 1 << 24
_MOST_ROWS = 1 << 62


@dataclass(frozen=True)
class ReadOptions:
    """The flags of the same names, checked. None is a flag that was not given."""

    channel: tuple[int, ...] | Literal["all"] | None = None
    column: tuple[str, ...] | None = None
    """Text that was typed is still in one piece, until `among` has seen the file's names."""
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
    as_complex: bool = False
    """Complex samples stay whole. Otherwise I and Q are two channels."""

    def refuse(self, name: str, kind: str, *keywords: str) -> None:
        for keyword in keywords:
            if getattr(self, keyword) is not None:
                raise SpecError(f"{arg[keyword]} does not apply to {name}, which is {kind}")

    def among(self, is_named: Callable[[str], bool] = lambda _: False) -> ReadOptions:
        """With `column` as a list, and its `all` as the channel's. A name that the file has goes first."""
        if self.column is None or len(self.column) > 1 or is_named(self.column[0]):
            return self
        if self.column[0].lower() != ALL:
            names = re.split(r",(?![^(\[]*[)\]])", self.column[0])  # but not within V(a,b)
            return replace(self, column=tuple(name.strip() for name in names))
        if self.channel not in (None, ALL):
            raise SpecError(f"{arg.column(ALL)} takes every channel, so {arg.channel} cannot choose some")
        return replace(self, column=None, channel=ALL)

    def channels_of(self, name: str, count: int, first: str = "channel 0") -> list[int]:
        """Those to read of a file's `count`. `first` is what a warning calls the default."""
        if self.channel is None:
            if count > 1:
                warn(f"{name} has {count} channels: this is {first}, and {advise(channel=...)} picks another")
            return [0]
        if self.channel == ALL:
            require_few(name, count)
            return list(range(count))
        if max(self.channel) >= count:
            raise SpecError(
                f"{arg.channel(max(self.channel))} is not in {name}, which has {count}, counted from 0"
            )
        return list(self.channel)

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


def require_few(name: str, count: int) -> None:
    if count > MOST_AT_ONCE:
        raise SpecError(f"{name} has {count:,} channels, and at most {MOST_AT_ONCE} can be read at once")


def require_distinct(flag: str, chosen: Sequence[object]) -> None:
    if len(set(chosen)) < len(chosen):
        raise SpecError(f"{flag} names the same signal twice")


def _channel(given: object) -> tuple[int, ...] | Literal["all"]:
    if isinstance(given, str) and given.strip().lower() == ALL:
        return ALL
    listed = units.listed(arg.channel, given, MOST_AT_ONCE)
    chosen = tuple(units.whole(arg.channel, one, 0, _MOST_CHANNELS) for one in listed)
    require_distinct(arg.channel, chosen)
    return chosen


def _column(given: object) -> tuple[str, ...]:
    if isinstance(given, str):
        return (given,)
    return tuple(map(str, units.listed(arg.column, given, MOST_AT_ONCE)))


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
    "channel": _channel,
    "column": _column,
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
    """One channel."""

    name: str
    samples: int
    blocks: Blocks
    """From its start, in the file's own numbers less `offset`."""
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
    label: str = "channel 0"
    """What tells it from the file's other channels."""
    index: int = 0
    """Its place among those that `all` gives."""
    is_complex: bool = False
    in_full_scales: bool = False
    """Whether integers of `width` bits have been scaled to floats already, as those of audio are too."""
    carrier_hz: float | None = None
    """The centre frequency of I and Q, or the frequency of an oscillator, where the file states it."""

    @property
    def full_scale(self) -> int | None:
        return 1 << self.width - 1 if self.integers and self.width else None

    @property
    def units(self) -> str:
        if self.full_scale or self.is_audio or self.in_full_scales:
            return "full scales"
        return "counts" if self.integers else "the file's units"


@dataclass(frozen=True)
class Channels:
    """The chosen channels of one recording, aligned in time."""

    channels: tuple[Recording, ...]
    blocks: Blocks
    """All of them in one pass, with a column for each."""

    @classmethod
    def of(cls, name: str, samples: int, blocks: Blocks, each: Iterable[dict[str, Any]]) -> Channels:
        """`each` has the other fields of every channel."""

        def column(index: int) -> Iterator[np.ndarray]:
            return (block[:, index] for block in blocks())

        channels = []
        for index, fields in enumerate(each):
            fields = fields | {"name": name, "samples": samples, "blocks": partial(column, index)}
            channels.append(Recording(**fields))
        return cls(tuple(channels), blocks)

    @classmethod
    def joined(cls, parts: Sequence[Channels]) -> Channels:
        """Of parts that are equally long."""
        channels = tuple(channel for part in parts for channel in part.channels)
        require_few(parts[0].name, len(channels))
        return cls(channels, lambda: side_by_side([part.blocks() for part in parts]))

    def having(self, **fields: Any) -> Channels:
        """With these fields changed in every channel."""
        return Channels(tuple(replace(channel, **fields) for channel in self.channels), self.blocks)

    @property
    def name(self) -> str:
        return self.channels[0].name

    @property
    def samples(self) -> int:
        return self.channels[0].samples

    @property
    def rate_hz(self) -> float | None:
        return self.channels[0].rate_hz

    @property
    def is_complex(self) -> bool:
        return any(channel.is_complex for channel in self.channels)


def rows_per_block(row_bytes: int) -> int:
    return max(1, min(BLOCK_SAMPLES, _BLOCK_BYTES // max(1, row_bytes)))


def in_blocks(values: np.ndarray) -> Blocks:
    step = rows_per_block(values[:1].nbytes)
    return lambda: (values[start : start + step] for start in range(0, len(values), step))


def side_by_side(passes: Sequence[Iterator[np.ndarray]]) -> Iterator[np.ndarray]:
    """The columns of several passes together, though their blocks may differ in length."""
    if len(passes) == 1:
        yield from passes[0]
        return
    held = [np.empty((0, 1))] * len(passes)
    while True:
        held = [rest if len(rest) else next(more, rest) for rest, more in zip(held, passes, strict=True)]
        if not (count := min(map(len, held))):  # each pass has been asked for more, so each has ended
            return
        yield np.hstack([block[:count] for block in held])
        held = [block[count:] for block in held]
