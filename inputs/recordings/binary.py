"""Arrays, .npy and raw files, a block at a time."""

import math
import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from tokenize import TokenError
from typing import IO

import numpy as np

from flickergen.design.errors import FlickergenError, SpecError, advise, arg, warn
from flickergen.inputs.recordings.recording import (
    BLOCK_SAMPLES,
    TIME_FLAGS,
    ReadOptions,
    Recording,
    in_blocks,
)

_BLOCK_BYTES = 1 << 22
_DEFAULT_WIDTH = 16
_FEW_ROWS = 32


def read_npy(file: Path, name: str, options: ReadOptions) -> Recording:
    options.refuse(name, "a .npy array", "dtype", "channels", "decimal", *TIME_FLAGS)
    try:
        # Only the header is taken from the map, whose pages would count as this process's memory.
        array = np.lib.format.open_memmap(file, mode="r")
    except (ValueError, OverflowError, SyntaxError, TypeError, TokenError) as error:
        cause = "it is cut off" if "mmap length" in str(error) else str(error).splitlines()[0]
        raise FlickergenError(f"{name} is not a readable .npy array of numbers: {cause}") from None
    values = _channel_of(array, name, options)
    start = array.offset + values.ctypes.data - array.ctypes.data
    rows = options.rows_of(name, len(values))
    blocks = partial(file_blocks, file, name, values.dtype, start, values.strides[0], rows)
    return recording_of(name, len(rows), blocks, values.dtype, options.width)


def from_array(samples: object, options: ReadOptions) -> Recording:
    name = "the array"
    options.refuse(name, "in memory", "dtype", "channels", "decimal", *TIME_FLAGS)
    try:
        array = np.asarray(samples)
    except ValueError:
        raise FlickergenError(f"{name} has rows of different lengths") from None
    values = _channel_of(array, name, options)
    rows = options.rows_of(name, len(values))
    return recording_of(
        name, len(rows), in_blocks(values[rows.start : rows.stop]), values.dtype, options.width
    )


def _channel_of(array: np.ndarray, name: str, options: ReadOptions) -> np.ndarray:
    if fields := array.dtype.names:
        if options.column not in fields:
            raise SpecError(f"{name} has the fields {', '.join(fields)}: name one with {advise(column=...)}")
        array = array[str(options.column)]
        options.refuse(name, "an array with named fields", "channel")
    else:
        options.refuse(
            name, f"an array with no named fields (use {advise(channel=..., column=None)})", "column"
        )
    if array.dtype.kind not in "iuf":
        raise FlickergenError(f"{name} holds {array.dtype} values, not real numbers")
    axis, channels = sample_axis(array.shape, name)
    table = np.moveaxis(array, axis, 0).reshape(array.shape[axis], channels)
    if options.channel is None and channels > 1:
        refuse_a_time_column(table[:100, 0], name)
    return table[:, options.channel_of(name, channels)]


def sample_axis(shape: tuple[int, ...], name: str) -> tuple[int, int]:
    """The axis along which the samples run, which is the first unless that is short, and the channels."""
    long_axes = [axis for axis, length in enumerate(shape) if length > 1] or [0]
    if not shape or 0 in shape or len(long_axes) > 2:
        raise FlickergenError(f"{name} has the shape {shape}, not (samples,) or (samples, channels)")
    first, last = long_axes[0], long_axes[-1]
    axis = last if shape[first] < _FEW_ROWS <= shape[last] else first
    return axis, math.prod(shape) // shape[axis]


def refuse_a_time_column(first_values: np.ndarray, name: str) -> None:
    steps = np.diff(first_values.astype(float))
    if len(steps) > 1 and steps[0] > 0 and np.allclose(steps, steps[0], rtol=1e-3, atol=0):
        raise SpecError(
            f"channel 0 of {name} rises by {steps[0]:g} a sample, like a time column: "
            f"choose the values and give their rate, with {advise(channel=..., rate=...)}"
        )


def read_raw(file: Path, name: str, options: ReadOptions) -> Recording:
    """Without --dtype, the layout is that of `generate` for the width."""
    options.refuse(name, "raw samples", "column", "decimal", *TIME_FLAGS)
    width, channels = options.width, options.channels or 1
    if options.dtype or options.raw_floats:
        dtype = _raw_type(options.dtype or "float64")
    else:
        width = width or _DEFAULT_WIDTH
        dtype = np.dtype("i1" if width <= 8 else "<i2" if width <= 16 else "<i4")
    size, row = file.stat().st_size, dtype.itemsize * channels
    if size % row:
        raise FlickergenError(
            f"{name} has {size:,} bytes, which is not a whole number of {row}-byte rows of {dtype.name}: it "
            f"is cut off, or needs another {advise(dtype=...)} or {advise(channels=...)}"
        )
    if width and not options.width:
        _require_16_bits(file, name, channels)
    start = options.channel_of(name, channels) * dtype.itemsize
    rows = options.rows_of(name, size // row)
    return recording_of(
        name, len(rows), partial(file_blocks, file, name, dtype, start, row, rows), dtype, width
    )


def _raw_type(text: str) -> np.dtype:
    if re.fullmatch(r"u?int(8|16|32|64)|float(32|64)", text.lower()):
        return np.dtype(text.lower()).newbyteorder("<")
    if re.fullmatch(r"[<>]([iu][1248]|f[48])", text):
        return np.dtype(text)
    raise SpecError(
        f"{arg.dtype} must be like int16, uint8, float32 or float64, or big-endian '>i2', not {text!r}"
    )


def _require_16_bits(file: Path, name: str, channels: int) -> None:
    """Wider samples, read as 16-bit words, give words that differ in kind by their place."""
    words = np.fromfile(file, "<i2", 1 << 15)
    spreads = [np.abs(words[place::4].astype(float)).std() for place in range(4) if len(words) > 400]
    if channels == 1 and spreads and max(spreads) > 1.5 * min(spreads) + 1:
        raise SpecError(
            f"{name} does not look like one channel of 16-bit integers: give {advise(dtype=...)} (such as "
            f"float64), {arg.width}, {arg.channels} or {arg.design}"
        )
    warn(f"{name} is read as 16-bit integers; {arg.width}, {arg.dtype} and {arg.channels} say otherwise")


def rows_per_block(row_bytes: int) -> int:
    return max(1, min(BLOCK_SAMPLES, _BLOCK_BYTES // max(1, row_bytes)))


def file_blocks(
    file: Path, name: str, dtype: np.dtype, start: int, stride: int, rows: range
) -> Iterator[np.ndarray]:
    with file.open("rb") as stream:
        yield from strided_blocks(stream, name, dtype, start, stride, rows)


def strided_blocks(
    stream: IO[bytes], name: str, dtype: np.dtype, start: int, stride: int, rows: range
) -> Iterator[np.ndarray]:
    """One value from each of the rows, which are `stride` bytes apart from byte `start` on."""
    for first in range(rows.start, rows.stop, rows_per_block(stride)):
        taken = min(rows_per_block(stride), rows.stop - first)
        stream.seek(start + first * stride)
        data = stream.read(size := (taken - 1) * stride + dtype.itemsize)
        if len(data) < size:
            raise FlickergenError(f"{name} became shorter while it was read")
        yield np.ndarray(taken, dtype, data, strides=(stride,))


def recording_of(
    name: str, count: int, blocks: Callable[[], Iterator[np.ndarray]], dtype: np.dtype, width: int | None
) -> Recording:
    """A counter's 64-bit integers may have more digits than a float, so the first is taken from them all."""
    is_integer = dtype.kind in "iu"
    first = int(next(blocks())[0]) if is_integer and dtype.itemsize == 8 else 0
    if abs(first) < 2**53:
        return Recording(name, count, blocks, is_integer, width)
    origin = first - first % 2**11  # a float holds this exactly

    def less_origin() -> Iterator[np.ndarray]:
        for block in blocks():  # each half is exact in a float
            yield ((block >> 32).astype(float) - (origin >> 32)) * 2**32 + (
                (block & 0xFFFFFFFF).astype(float) - origin % 2**32
            )

    return Recording(name, count, less_origin, True, width, offset=float(origin))
