"""A recording's rate, and its samples as checked floats."""

import math
from collections.abc import Iterator

import numpy as np

from flickergen.design.design import Design
from flickergen.design.errors import FlickergenError, SpecError, warn
from flickergen.files.recordings.recording import Recording
from flickergen.progress import progress_bar

_LARGEST = 1e100  # so that sums of squares stay finite


def rate_of(recording: Recording, given_hz: float | None, design: Design | None) -> float:
    own_hz = recording.rate_hz
    wanted_hz = given_hz or (design.rate if design else None)
    if own_hz is None or wanted_hz is None:
        if rate_hz := own_hz or wanted_hz:
            return rate_hz
        raise SpecError(f"{recording.name} {recording.why_no_rate}: give --rate")
    if own_hz == round(wanted_hz) or math.isclose(own_hz, wanted_hz, rel_tol=1e-6):  # WAV and FLAC round it
        return wanted_hz
    if given_hz:
        warn(f"--rate {given_hz:g} replaces the {own_hz:g} Hz of {recording.name}")
    else:
        warn(f"{recording.name} is sampled at {own_hz:g} Hz, and the design at {wanted_hz:g} Hz")
    return given_hz or own_hz


def values_of(recording: Recording) -> Iterator[np.ndarray]:
    """In the units of the analysis."""
    done, full_scale = 0, recording.full_scale
    with progress_bar(recording.name, recording.samples) as advance:
        for block in recording.blocks():
            with np.errstate(invalid="ignore"):  # a signalling NaN
                values = np.array(block, float)
            peak = np.abs(values).max()
            if not peak < _LARGEST:
                i = int(np.argmin(np.abs(values) < _LARGEST))
                value = "NaN" if np.isnan(values[i]) else f"{values[i]:g}, which is too large"
                raise FlickergenError(f"{recording.name}: sample {done + i}, counted from 0, is {value}")
            if full_scale and peak > 2 * full_scale:
                raise SpecError(
                    f"{recording.name} reaches {peak:.0f}, past {recording.width} bits: give its --width"
                )
            done += len(values)
            advance(len(values))
            yield values / full_scale if full_scale else values
    if done != recording.samples:
        raise FlickergenError(
            f"{recording.name} is cut off after {done:,} of its {recording.samples:,} samples"
        )
