"""From a Design to a file of samples, in constant memory."""

import os
import tempfile
from collections.abc import Iterator

import numpy as np

from flickergen.design import units
from flickergen.design.design import Design
from flickergen.design.errors import FlickergenError, SpecError
from flickergen.design.numerics.lfsr import MAX_CHANNELS
from flickergen.design.units import Number
from flickergen.files.samples import write_samples
from flickergen.generators import method_of
from flickergen.progress import progress_bar
from flickergen.sources import MAX_SAMPLES, MAX_STREAM_CHANNELS, stream

_BLOCK_VALUES = 1 << 18
_BLOCK_ROWS = 128  # at least: every read of a model costs something per channel
_LIVE_CHANNELS = 1 << 14  # each holds a few kilobytes of state


def generate(
    design: Design,
    path: str | os.PathLike[str],
    *,
    samples: int | str | None = None,
    duration: Number | None = None,
    channels: int | str = 1,
    first_channel: int | str = 0,
) -> None:
    """Write `samples` samples, or `duration` seconds, of each channel.

    The suffix picks the format: .npy, .wav, .flac, .csv or .raw. The path "-" is raw samples on stdout.
    """
    length = _length(design, samples, duration)
    count = units.whole("--channels", channels, 1, MAX_STREAM_CHANNELS)
    first = units.whole("--first-channel", first_channel, 0, MAX_CHANNELS - count)
    read = _blocks if count <= _LIVE_CHANNELS else _blocks_by_way_of_disk
    width = design.spec.width if method_of(design.spec).has_core else None
    blocks = read(design, length, range(first, first + count))
    write_samples(path, blocks, samples=length, channels=count, rate_hz=design.rate, width=width)


def _length(design: Design, samples: int | str | None, duration: Number | None) -> int:
    if samples is None and duration is None:
        raise SpecError("give the length, as --samples N or --duration SECONDS")
    if duration is None:
        return units.whole("--samples", samples, 1, MAX_SAMPLES)
    if samples is not None:
        raise SpecError("--samples and --duration each set the length: give only one")
    length = units.positive("--duration", duration, "s") * design.rate
    if not 0.5 < length <= MAX_SAMPLES:
        raise SpecError(
            f"--duration {duration} is {length:.3g} samples at {design.rate:g} Hz: "
            f"it must be from 1 to {MAX_SAMPLES:.0e} samples"
        )
    return round(length)


def _blocks(design: Design, length: int, channels: range) -> Iterator[np.ndarray]:
    source = stream(design, len(channels), first_channel=channels.start)
    rows = max(_BLOCK_ROWS, _BLOCK_VALUES // len(channels))
    for start in range(0, length, rows):
        yield source.read(min(rows, length - start))


def _blocks_by_way_of_disk(design: Design, length: int, channels: range) -> Iterator[np.ndarray]:
    """Run one group of channels after another into a temporary file, then read them side by side."""
    groups = [channels[start : start + _LIVE_CHANNELS] for start in range(0, len(channels), _LIVE_CHANNELS)]
    try:
        with tempfile.TemporaryFile() as spill:
            with progress_bar("channels", length * len(channels)) as advance:
                for group in groups:
                    for block in _blocks(design, length, group):
                        spill.write(block.tobytes())
                        advance(block.size)
            rows = max(1, _BLOCK_VALUES // len(channels))
            for start in range(0, length, rows):
                parts = []
                for group in groups:
                    spill.seek(
                        ((group.start - channels.start) * length + start * len(group)) * block.itemsize
                    )
                    data = spill.read(min(rows, length - start) * len(group) * block.itemsize)
                    parts.append(np.frombuffer(data, block.dtype).reshape(-1, len(group)))
                yield np.hstack(parts)
    except OSError as error:
        raise FlickergenError(
            f"--channels above {_LIVE_CHANNELS:,} need a temporary file in {tempfile.gettempdir()}: "
            f"{error.strerror}; TMPDIR moves it"
        ) from None
