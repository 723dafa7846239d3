"""From a Design to its samples or its hardware."""

from typing import TYPE_CHECKING

import numpy as np

from flickergen.design import units
from flickergen.design.design import Design
from flickergen.design.numerics.lfsr import MAX_CHANNELS
from flickergen.generators import core_method_of, method_of
from flickergen.sim.model import Model

if TYPE_CHECKING:
    from flickergen.hdl.core import NoiseCore

MAX_STREAM_CHANNELS = 1_000_000
MAX_CORE_CHANNELS = 8
MAX_SAMPLES = 10**15


class Stream:
    """A design's samples. How they are split into reads never changes them."""

    def __init__(self, model: Model, channels: int) -> None:
        self._model, self._channels = model, channels

    def read(self, count: int) -> np.ndarray:
        """The next samples, of shape (count,) or (count, channels): int32 for a core, else float64."""
        samples = self._model.read(units.whole("count", count, 0, MAX_SAMPLES))
        return samples[:, 0] if self._channels == 1 else samples


def stream(design: Design, channels: int = 1, *, first_channel: int = 0) -> Stream:
    """Independent channels from `first_channel` on, at sample 0. A core's are the first."""
    count = units.whole("--channels", channels, 1, MAX_STREAM_CHANNELS)
    first = units.whole("--first-channel", first_channel, 0, MAX_CHANNELS - count)
    return Stream(method_of(design.spec).sim.Model(design, range(first, first + count)), count)


def core(design: Design, channels: int = 1, *, gain_port: bool = False) -> "NoiseCore":
    """An Amaranth component whose stream `o` gives the samples of `stream(design, channels)`.

    With several channels or lanes, `o.payload` is an array of samples, in the order of a sample file.
    With `gain_port`, the input `gain` scales them all, and 32768 is unity.
    """
    from flickergen.hdl.channels import Channels
    from flickergen.hdl.gain import WithGain

    hardware = core_method_of(design.spec).hdl
    cores = [hardware.Core(design, channel) for channel in core_channels(channels)]
    joined = Channels(cores) if len(cores) > 1 else cores[0]
    return WithGain(joined) if units.switch("--gain-port", gain_port) else joined


def core_channels(channels: int | str) -> range:
    """The channels that hardware or C is asked for."""
    return range(units.whole("--channels", channels, 1, MAX_CORE_CHANNELS))
