"""A time in several columns: seconds and their fraction as ROS writes them, or hours, minutes and seconds."""

import itertools

import numpy as np

from flickergen.inputs.recordings.clocks import Clock, epoch_unit
from flickergen.inputs.recordings.column_profile import ColumnProfile

_MOST_PARTS = 5
_FEWEST_RISES = 8


def split_clock(columns: list[ColumnProfile]) -> Clock | None:
    """The clock with which these columns start, if it has several parts side by side."""
    run = [column for i, column in enumerate(columns[:_MOST_PARTS]) if column.index == columns[0].index + i]
    return (_by_headings(run) or _by_values(run[0], run[1], ends_run=len(run) == 2)) if len(run) > 1 else None


def _by_headings(run: list[ColumnProfile]) -> Clock | None:
    timed = list(itertools.takewhile(lambda column: column.unit_s and not column.names_a_measurement, run))
    for count in range(len(timed), 1, -1):
        parts = sorted(timed[:count], key=lambda column: -(column.unit_s or 0))
        sizes = tuple(column.unit_s or 0 for column in parts)
        if all(_is_fraction(parts[i], parts[i + 1], sizes[i] / sizes[i + 1]) for i in range(count - 1)):
            return Clock(tuple(column.index for column in parts), sizes)
    return None


def _by_values(seconds: ColumnProfile, fraction: ColumnProfile, ends_run: bool) -> Clock | None:
    """A fraction proves itself by rising within each second."""
    if fraction.label or not fraction.is_whole:
        return None
    ticks = next((count for count in (1e3, 1e6, 1e9) if fraction.numbers.max() < count), 0)
    if not _is_fraction(seconds, fraction, ticks) or np.any(np.diff(seconds.numbers) < 0):
        return None
    pair, is_unix = (seconds.index, fraction.index), epoch_unit(seconds.numbers[0]) is not None
    within = np.diff(fraction.numbers)[np.diff(seconds.numbers) == 0]
    fills_a_second = fraction.numbers.max() > 0.4 * ticks  # as minutes beside hours would not
    if len(within) > _FEWEST_RISES:
        is_proved = np.mean(within > 0) > 0.95 and (
            fills_a_second if seconds.varies else is_unix or ticks == 1e9
        )
        return Clock(pair, (1, 1 / ticks)) if is_proved else None
    # At a sample a second or less, only ROS's layout suggests it: the frame's name follows the two.
    return Clock(pair, (1, 1e-9), is_guess=True) if is_unix and ends_run and not seconds.label else None


def _is_fraction(coarse: ColumnProfile, fine: ColumnProfile, ticks: float) -> bool:
    """Whether `fine` stays within one of `coarse`, of which it counts `ticks`."""
    if ticks <= 1 or not coarse.is_whole or len(fine.numbers) != len(coarse.numbers):
        return False
    return bool(np.all((fine.numbers >= 0) & (fine.numbers <= ticks * (1 + 1e-9))))
