"""From a recording to its slope, density, RMS and Allan deviation."""

import math
import os
from contextlib import ExitStack

import numpy as np

from flickergen.analysis import allan, power_law
from flickergen.analysis.long_spectrum import Bins, LongSpectrum
from flickergen.analysis.reading import rate_of, values_of
from flickergen.analysis.results import AllanDeviation, Analysis, Uncertainty
from flickergen.design import units
from flickergen.design.design import Design
from flickergen.design.errors import FlickergenError, SpecError, unknown_name
from flickergen.design.units import Number
from flickergen.files.recordings import binary, open_recording
from flickergen.files.recordings.recording import Choices, Recording
from flickergen.generators import method_of

FEWEST_SAMPLES = 32
_FEWEST_CYCLES, _USUAL_CYCLES = 4, 32  # of the band's lowest frequency, in the record
_FEWEST_BINS = 6
_TOP_CYCLES = 10 / 24  # anti-alias filters and resamplers cut off above this


def analyze(
    source: str | os.PathLike[str] | np.ndarray,
    *,
    rate: Number | None = None,
    band: tuple[Number, Number] | None = None,
    design: Design | None = None,
    channel: int | str | None = None,
    column: int | str | None = None,
    width: int | str | None = None,
    dtype: str | None = None,
    channels: int | str | None = None,
    decimal: str | None = None,
    plot: str | os.PathLike[str] | None = None,
) -> Analysis:
    """Measure one channel of a file or an array. The keywords are the flags of `flickergen analyze`."""
    given_hz = None if rate is None else units.within("--rate", rate, 1e-12, 1e15, "Hz")
    band_hz = None if band is None else units.band_hz(band)
    if channel is not None and column is not None:
        raise SpecError("--channel and --column each choose the signal: give only one")
    if decimal not in (None, "point", "comma"):
        raise unknown_name("--decimal", decimal, ("point", "comma"))
    if width is None and design and method_of(design.spec).has_core:
        width = design.spec.width
    choices = Choices(
        channel=None if channel is None else units.whole("--channel", channel, 0, 1 << 24),
        column=None if column is None else str(column),
        width=None if width is None else units.whole("--width", width, 2, 64),
        dtype=dtype,
        channels=None if channels is None else units.whole("--channels", channels, 1, 1 << 24),
        decimal=decimal,
        raw_floats=design is not None and width is None,
    )
    with ExitStack() as stack:
        if plot is not None:
            from flickergen.analysis import plot as analysis_plot
            from flickergen.files import plots

            figure = stack.enter_context(plots.plot_file(plot, size=(9, 7.5)))
        if isinstance(source, str | os.PathLike):
            recording = stack.enter_context(open_recording(source, choices))
        else:
            recording = binary.from_array(source, choices)
        if recording.samples < FEWEST_SAMPLES:
            raise FlickergenError(
                f"{recording.name} is too short: {recording.samples} samples, of {FEWEST_SAMPLES} needed"
            )
        rate_hz = rate_of(recording, given_hz, design)
        analysis, bins = _measure(recording, rate_hz, _band(recording, rate_hz, band_hz, design), design)
        if plot is not None:
            analysis_plot.draw(figure, recording.name, analysis, bins, values_of(recording), design)
    return analysis


def _band(
    recording: Recording, rate_hz: float, given: tuple[float, float] | None, design: Design | None
) -> tuple[float, float]:
    bin_hz = rate_hz / recording.samples
    if given:
        low, high = given
        if high > rate_hz / 2 * (1 + 1e-9):
            raise SpecError(f"--band ends at {high:g} Hz, past half the rate ({rate_hz / 2:g} Hz)")
        if design and (low < design.band[0] * (1 - 1e-9) or high > design.band[1] * (1 + 1e-9)):
            raise SpecError(
                f"--band reaches outside the design's, {design.band[0]:g} to {design.band[1]:g} Hz"
            )
    else:
        low, high = design.band if design else (0, _TOP_CYCLES * rate_hz)
        high = high if high <= rate_hz / 2 else _TOP_CYCLES * rate_hz
        if low >= high:
            raise SpecError(f"the design's band lies above what {recording.name} holds at {rate_hz:g} Hz")
        low = max(low, min(_USUAL_CYCLES * bin_hz, max(high / 8, _FEWEST_CYCLES * bin_hz)))
    if low < _FEWEST_CYCLES * bin_hz * (1 - 1e-9) or high - low < (_FEWEST_BINS + 2) * bin_hz:
        flag, (low, high) = ("--band", given) if given else ("the band", (min(low, high / 2), high))
        needed_s = max(_FEWEST_CYCLES / low, (_FEWEST_BINS + 2) / (high - low))
        raise FlickergenError(
            f"{recording.name} is too short for {flag} {low:g} to {high:g} Hz: it lasts {1 / bin_hz:.4g} s, "
            f"and that needs {needed_s:.4g} s\nIt resolves {_FEWEST_CYCLES * bin_hz:.10g} Hz and up"
        )
    return low, high


def _measure(
    recording: Recording, rate_hz: float, band: tuple[float, float], design: Design | None
) -> tuple[Analysis, Bins]:
    count, low, high = recording.samples, band[0] / rate_hz, band[1] / rate_hz
    spectrum = LongSpectrum(count, min(count, max(count / 4, 8 / low, 32 / (high - low))))
    deviations = allan.Allan(count)
    origin, total, squares = None, 0.0, 0.0
    for block in values_of(recording):
        # A counter's readings may differ only in their last digits.
        origin = float(np.median(block)) if origin is None else origin
        block = block - origin
        total, squares = total + float(block.sum()), squares + float(block @ block)
        spectrum.add(block)
        deviations.add(block)
    variance = squares / count - (total / count) ** 2
    if variance <= 0:
        raise FlickergenError(f"{recording.name} holds no noise: every sample is {origin:g}")
    bins = spectrum.bins()
    in_band = bins.within(low * (1 - 1e-9), high * (1 + 1e-9))
    if len(in_band.cycles) < _FEWEST_BINS:
        raise SpecError(f"--band {band[0]:g} to {band[1]:g} Hz is too narrow to give a slope")
    if not np.any(in_band.density > 1e-26 * variance):
        raise FlickergenError(f"{recording.name} holds no noise between {band[0]:g} and {band[1]:g} Hz")
    straight = in_band.density / power_law.bend(design, in_band.cycles * rate_hz)
    law = power_law.fit_power_law(in_band._replace(density=straight), rate_hz)
    adev = deviations.deviations()
    analysis = Analysis(
        rate=rate_hz,
        samples=count,
        band=band,
        units=recording.units,
        mean=(origin or 0) + total / count,
        rms=math.sqrt(variance),
        alpha=law.alpha,
        psd_1hz=law.psd_1hz,
        deviation_db=law.deviation_db,
        uncertainty=Uncertainty(
            power_law.rms_uncertainty(bins, variance),
            law.alpha_uncertainty,
            law.psd_uncertainty,
            law.deviation_uncertainty_db,
        ),
        adev=AllanDeviation(
            tuple(span / rate_hz for span in adev),
            tuple(adev.values()),
            tuple(value * allan.relative_uncertainty(count, span, law.alpha) for span, value in adev.items()),
        ),
        verdict=power_law.judge(in_band, rate_hz, design) if design else None,
    )
    return analysis, bins
