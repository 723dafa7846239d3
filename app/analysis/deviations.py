"""The Allan, modified Allan and Hadamard deviations, all overlapping, by allantools, in bounded memory.

A span is an averaging time in samples. The record is taken piece by piece, which is exact. Only in a record
too long to hold do the long spans overlap in steps of several samples, and then of at most 1/32 of the span.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

_HELD_WHOLE = 1 << 22
_FEWEST_STEPS = 32  # in a span
_ENOUGH_STEPS = 1 << 17  # in a record
_LONGEST_HELD = 1 << 19  # steps in a span
_SHORT = 1 << 12  # steps: these spans run in small pieces, which stay in the processor's cache
# Strides that round spans have in common, so that few passes over the record serve them all.
_STRIDES = sorted(2**twos * 5**fives for twos in range(40) for fives in range(18))


class Kind(NamedTuple):
    """The `order`-th difference of the phase over a span. A modified one first averages the phase."""

    function: str
    """Its name in allantools."""
    order: int
    is_modified: bool

    def reach(self, span: int) -> int:
        """The values of the phase that one term takes in."""
        return (self.order + 1) * span if self.is_modified else self.order * span + 1

    def fits(self, span: int, count: int) -> bool:
        """Whether `count` values of frequency give two terms, which is the least that allantools takes."""
        return self.reach(span) <= count


KINDS = {"adev": Kind("oadev", 2, False), "mdev": Kind("mdev", 2, True), "hdev": Kind("ohdev", 3, False)}


class Point(NamedTuple):
    span: int
    stride: int
    """The samples from one term to the next."""
    terms: int
    value: float


def stride_of(span: int, count: int) -> int:
    most = 1 if count <= _HELD_WHOLE else max(1, min(span // _FEWEST_STEPS, count // _ENOUGH_STEPS))
    return max(stride for stride in _STRIDES if stride <= most and span % stride == 0)


def nearest_span(samples: float, count: int) -> int:
    """A very long span that no stride divides is rounded to four digits, or it would fill the memory."""
    span = round(samples)
    if count > _HELD_WHOLE and span > _LONGEST_HELD * stride_of(span, count):
        return round(span, 3 - math.floor(math.log10(span)))
    return span


class Deviations:
    """For `count` values of frequency. Each kind takes the spans that the record is long enough for."""

    def __init__(self, count: int, spans: Iterable[int]) -> None:
        groups = defaultdict(list)
        for span in spans:
            stride = stride_of(span, count)
            groups[stride, span // stride <= _SHORT].append(span // stride)
        self._passes = [_Pass(count, stride, steps) for (stride, _), steps in groups.items()]

    def add(self, frequency: np.ndarray) -> None:
        for one in self._passes:
            one.add(frequency)

    def points(self, name: str) -> list[Point]:
        return sorted(point for one in self._passes for point in one.points(name))


class _Pass:
    """The spans that share a stride. `steps` are their lengths in strides."""

    def __init__(self, count: int, stride: int, steps: list[int]) -> None:
        self._stride, self._left = stride, count // stride
        self._longest = KINDS["hdev"].reach(max(steps))
        # For each kind and span: the sum of the terms' squares, and their number.
        self._sums = {(name, step): np.zeros(2) for name in KINDS for step in steps}
        self._unstrided = np.empty(0)
        # A stride is two numbers: how far the phase moves in it, and its mean phase less its first.
        self._before = np.empty((0, 2))
        self._pending: list[np.ndarray] = []
        self._weights = np.c_[np.ones(stride), np.arange(stride)[::-1] / stride]

    def add(self, frequency: np.ndarray) -> None:
        data = np.concatenate([self._unstrided, frequency])
        strides = len(data) // self._stride
        self._unstrided = data[strides * self._stride :].copy()
        self._pending.append(data[: strides * self._stride].reshape(strides, self._stride) @ self._weights)
        self._left -= strides
        # No piece, and no remainder, is so short that allantools has nothing to average.
        is_enough = self._left > 1 and sum(map(len, self._pending)) > max(4 * self._longest, _SHORT)
        if strides and (is_enough or not self._left):
            self._take_pending()

    def _take_pending(self) -> None:
        import allantools  # takes a second, which a faulty file should not wait for

        data, known = np.concatenate([self._before, *self._pending]), len(self._before)
        self._pending, self._before = [], data[-self._longest :].copy()
        # No kind sees a constant frequency. Taking it out keeps the phase small, and so its digits.
        phase = np.concatenate([[0], np.cumsum(data[:, 0] - data[:, 0].mean())])
        mean_phase = phase if self._stride == 1 else phase[:-1] + data[:, 1]
        for (name, step), sums in self._sums.items():
            kind = KINDS[name]
            values = mean_phase if kind.is_modified else phase
            known_values = len(values) - (len(data) - known) if known else 0
            values = values[max(0, known_values + 1 - kind.reach(step)) :]
            if len(values) > kind.reach(step):
                _, deviation, _, terms = getattr(allantools, kind.function)(values, taus=[step])
                sums += deviation[0] ** 2 * terms[0], terms[0]

    def points(self, name: str) -> list[Point]:
        return [
            Point(step * self._stride, self._stride, round(terms), math.sqrt(squares / terms) / self._stride)
            for (kind, step), (squares, terms) in self._sums.items()
            if kind == name and terms
        ]
