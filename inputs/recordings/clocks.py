"""A clock's readings as times, and the unit of those that do not name one."""

import math
import re
from typing import NamedTuple

import numpy as np

from flickergen.design.errors import advise
from flickergen.inputs.text import labels
from flickergen.inputs.text.layout import TextLayout
from flickergen.inputs.unit_grammar import size_in

DAY_S = 86400.0
# Counts since an epoch lie in narrow ranges, which tell their unit: (least, most, seconds, name).
_EPOCHS = (
    (1e9, 2.2e9, 1.0, "Unix time in seconds"),  # the years 2001 to 2039
    (1e12, 2.2e12, 1e-3, "Unix time in ms"),
    (1e15, 2.2e15, 1e-6, "Unix time in µs"),
    (1e18, 2.2e18, 1e-9, "Unix time in ns"),
    (1.26e17, 1.39e17, 1e-7, "Windows time in ticks of 100 ns"),
    (6.31e17, 6.44e17, 1e-7, ".NET time in ticks of 100 ns"),
)
# A long step is more likely a finer tick since power-up: 1.7e9 is also half an hour in µs.
_LONGEST_SURE_STEP_S = 600
_MODIFIED_JULIAN, _JULIAN = (
    (36_000, 80_000),
    (2_436_000, 2_480_000),
)  # the first holds spreadsheets' dates too
_USUAL_UNITS_S = (1.0, 1e-3, 1e-6, 1e-9, 60.0, 3600.0, DAY_S)
_COUNTER_BITS = (8, 16, 24, 32)


class Clock(NamedTuple):
    columns: tuple[int, ...]
    sizes: tuple[float, ...] = ()
    """If it has several columns of numbers: the seconds in one of each."""
    is_stamp: bool = False
    """Whether the columns hold dates or times of day."""
    is_guess: bool = False
    """Whether the last of them could as well be a signal."""


class TimeUnit(NamedTuple):
    seconds: float | None
    """None if it is too doubtful to give a rate."""
    assumption: str | None = None
    """What was assumed, or with no `seconds`, why there is no rate."""


def heading_unit(layout: TextLayout, column: int) -> float | None:
    """The seconds in one of a column's numbers, as its heading or the program that wrote it has them."""
    label = layout.labels[column]
    if labels.has_word("m?jd|julian", label):
        return DAY_S
    if size := size_in(labels.unit_in(label), "s"):
        return size
    is_spice = label.lower() == "time" and any(re.match(r"[VvIi]\w?\(", other) for other in layout.labels)
    if is_spice or label == "X_Value":  # the latter is LabVIEW's
        return 1.0
    words = [] if labels.unit_in(label) else labels.words_of(label)
    return next(filter(None, (size_in(word, "s") for word in words if len(word) > 1)), None)


def epoch_unit(value: float) -> tuple[float, str] | None:
    return next(((size, name) for least, most, size, name in _EPOCHS if least <= value <= most), None)


def unwrapped(values: np.ndarray) -> np.ndarray:
    """A microcontroller's counter runs over at a power of two, and goes on."""
    steps = np.diff(values)
    if not len(steps) or steps.min() >= 0 or np.any(values != np.round(values)):
        return values
    for period in (2.0**bits for bits in _COUNTER_BITS):
        runs_over = (steps < 0) & (steps + period > 0) & (steps + period < 2 * np.median(steps) + 1)
        if np.ptp(values) < period and runs_over.any():
            return values + period * np.r_[0, np.cumsum(runs_over)]
    return values


def counted_on(counts: np.ndarray) -> np.ndarray:
    """A count of packets may start again at any number, such as 100. It shows that by doing so twice."""
    starts_again = np.diff(counts) == -np.ptp(counts)
    if starts_again.sum() < 2:
        return counts
    return counts + (np.ptp(counts) + 1) * np.r_[0, np.cumsum(starts_again)]


def infer_unit(first: float, step: float, where: str, known_hz: float | None, hints_days: bool) -> TimeUnit:
    """For times that start at `first` and go by `step`, in the column that `where` describes.

    `known_hz` is a rate from elsewhere. `hints_days` is whether the header or the suffix speaks for days.
    """
    remedy = f"{advise(time_unit=...)} gives another unit"
    epoch = epoch_unit(first)
    if epoch and step * epoch[0] <= _LONGEST_SURE_STEP_S:
        return TimeUnit(epoch[0])
    for size in _USUAL_UNITS_S if known_hz else ():
        if math.isclose(step * size * (known_hz or 0), 1, rel_tol=0.05):
            return TimeUnit(size)
    if epoch:
        return TimeUnit(epoch[0], f"{where} is taken for {epoch[1]}; {remedy}")
    if _MODIFIED_JULIAN[0] < first < _MODIFIED_JULIAN[1] or (_JULIAN[0] < first < _JULIAN[1] and first % 1):
        # A step of 1.157e-5 is no round number, but it is one second in days.
        if hints_days or (step < 1 and _is_round(step * DAY_S) and not _is_round(step)):
            return TimeUnit(DAY_S, f"{where} is taken for Julian days or a spreadsheet's dates; {remedy}")
        if step <= 1:
            return TimeUnit(
                None,
                f"may count Julian days or seconds in {where}, which {advise(time_unit=...)} would settle",
            )
        return TimeUnit(
            1.0,
            f"{where} has no unit, and is taken for seconds; for Julian days, give {advise(time_unit='d')}",
        )
    return TimeUnit(1.0, f"{where} has no unit, and is taken for seconds; {remedy}, such as ms")


def _is_round(value: float) -> bool:
    return math.isclose(value, float(f"{value:.1e}"), rel_tol=1e-3)
