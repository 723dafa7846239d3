"""What every reader is asked for, and what it gives."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from flickergen.design.errors import SpecError, warn

BLOCK_SAMPLES = 1 << 17


@dataclass(frozen=True)
class Choices:
    """The flags of the same names, or None."""

    channel: int | None = None
    column: str | None = None
    width: int | None = None
    dtype: str | None = None
    channels: int | None = None
    decimal: str | None = None
    raw_floats: bool = False
    """The design is in floating point, so its raw files are too."""

    def refuse(self, name: str, kind: str, *flags: str) -> None:
        for flag in flags:
            if getattr(self, flag) is not None:
                raise SpecError(f"--{flag} does not apply to {name}, which is {kind}")

    def channel_of(self, name: str, count: int) -> int:
        if self.channel is None and count > 1:
            warn(f"{name} has {count} channels: this is channel 0, and --channel picks another")
        if (self.channel or 0) >= count:
            raise SpecError(f"--channel {self.channel} is not in {name}, which has {count}, counted from 0")
        return self.channel or 0


@dataclass(frozen=True)
class Recording:
    name: str
    samples: int
    blocks: Callable[[], Iterator[np.ndarray]]
    """One channel, from its start, in the file's own numbers."""
    integers: bool
    width: int | None = None
    """The bits of those integers, where they are known."""
    rate_hz: float | None = None
    why_no_rate: str = "states no rate"
    is_audio: bool = False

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
