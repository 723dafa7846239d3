"""The stimulus and the checks of every stream bench, whatever simulates the core.

The core runs from power-up, is reset in mid-stream, is reset again before its first sample, and then
gives all the expected samples. The sink keeps changing its habits, from always ready to long stalls.
"""

import random
from collections.abc import Generator, Iterator, Sequence
from typing import NamedTuple

from flickergen.design.errors import FlickergenError

_START_UP_CLOCKS = 4096


class Mismatch(FlickergenError):
    """The hardware differs from the model, or breaks a stream rule."""


class Drive(NamedTuple):
    """The inputs during one clock."""

    ready: bool
    reset: bool = False


class Seen(NamedTuple):
    """The outputs just before that clock's rising edge. None stands for an unknown value."""

    valid: bool | None
    sample: int | None


Script = Generator[Drive, Seen, None]


def wrong_sample(index: int, got: int | None, expected: int, since: str = "reset") -> Mismatch:
    shown = "unknown (X)" if got is None else got
    return Mismatch(f"sample {index} after {since} is {shown}, but the model gives {expected}")


def patience(clocks_per_sample: int) -> int:
    """Clocks without a sample after which a core counts as hung."""
    return _START_UP_CLOCKS + 8 * clocks_per_sample


def exercise(expected: Sequence[int], clocks_per_sample: int = 1, seed: int = 0) -> Script:
    """Yields each clock's Drive and is sent what was Seen. Raises Mismatch at the first fault."""
    rng = random.Random(seed)
    habits = _habits(rng, clocks_per_sample)
    opening = expected[: min(200, 1 + len(expected) // 8)]
    yield from _receive(opening, clocks_per_sample, habits, "power-up")
    yield from _reset(wait=rng.randrange(2 * clocks_per_sample), clocks=1, ready=False)
    yield from _receive(opening, clocks_per_sample, habits, "a reset in mid-stream")
    yield from _reset(wait=rng.randrange(clocks_per_sample), clocks=5, ready=True)
    yield from _reset(wait=1 + rng.randrange(clocks_per_sample), clocks=1, ready=True)
    yield from _receive(expected, clocks_per_sample, habits, "reset")


def _habits(rng: random.Random, clocks_per_sample: int) -> Iterator[bool | None]:
    """The sink's `ready`, clock by clock. None means that it waits to see `valid` first."""
    while True:
        yield from [None] * 4 * clocks_per_sample
        for chance in rng.sample([1.0, 1.0, 0.9, 0.5, 0.25], 5):
            yield from (rng.random() < chance for _ in range(rng.randrange(2, 16) * clocks_per_sample))
        yield from [False] * rng.randrange(1, 12 + 4 * clocks_per_sample)


def _receive(
    expected: Sequence[int], clocks_per_sample: int, habits: Iterator[bool | None], since: str
) -> Script:
    for index, wanted in enumerate(expected):
        waited, offered, always_ready, habit = 0, False, index > 0, next(habits)
        while True:
            ready = offered if habit is None else habit
            valid, sample = yield Drive(ready)
            waited += 1
            always_ready &= ready
            place = f"sample {index} after {since}"
            if valid is None:
                raise Mismatch(f"valid is unknown (X) at {place}")
            if offered and not valid:
                raise Mismatch(f"valid fell before {place} was taken")
            if offered and sample != wanted:
                raise Mismatch(f"{place} changed from {wanted} to {sample} before it was taken")
            if valid and sample != wanted:
                raise wrong_sample(index, sample, wanted, since)
            if valid and ready:
                break
            if not valid and waited > patience(clocks_per_sample):
                raise Mismatch(f"the core hangs: no {place} within {waited} clocks")
            if always_ready and waited >= clocks_per_sample:
                raise Mismatch(f"{place} is late: the core promises one every {clocks_per_sample} clocks")
            offered = valid
            if habit is not None:
                habit = next(habits)


def _reset(wait: int, clocks: int, ready: bool) -> Script:
    for _ in range(wait):
        yield Drive(False)
    for clock in range(clocks):
        valid, _ = yield Drive(ready, reset=True)
        if clock and valid is not False:
            raise Mismatch("valid is not low during reset")
