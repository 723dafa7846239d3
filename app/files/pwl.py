"""A piecewise-linear source for SPICE: a time in seconds and a value on each line."""

from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from flickergen.design.errors import SpecError, advise
from flickergen.files.audio import SampleFormat


def write_pwl(file: BinaryIO, blocks: Iterator[np.ndarray], output: SampleFormat) -> None:
    """Integers become values of the full scale, since a circuit wants volts and not steps.

    There is no heading, because simulators do not agree on how a comment is marked.
    """
    if output.channels > 1:
        raise SpecError(
            f"{output.name} can hold one channel: write a file for each, with "
            f"{advise(channels=1, first_channel=...)} 0, 1 and so on"
        )
    step = 1.0 if output.width is None else output.full_scale / 2 ** (output.width - 1)
    written = 0
    for block in blocks:
        times = np.arange(written, written + len(block)) / output.rate_hz
        points = np.column_stack([times, block[:, 0] * step])
        file.write(("%r %r\n" * len(block) % tuple(points.ravel().tolist())).encode())
        written += len(block)
