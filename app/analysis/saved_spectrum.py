"""The measured density as a table that `--spectrum` reads with no other flag."""

import re

import numpy as np

from flickergen.analysis.measuring import Measurement
from flickergen.analysis.spectrum.bins import Bins
from flickergen.analysis.spectrum.smoothing import smooth_table
from flickergen.design.spec import HIGHEST_SLOPE_CYCLES
from flickergen.design.units import significant

_CLIFF = 0.5  # of the density at 0.45 of the rate
_PLAIN_UNIT = re.compile(r"[^\W\d_][\w°/^*·]{0,15}|[°%][\w/]{0,8}")


def table_text(measurement: Measurement) -> str:
    analysis, samples, bins = measurement.analysis, measurement.samples, measurement.bins
    assert bins and analysis.band
    low, high = np.array(analysis.band) / analysis.rate
    cycles, density = smooth_table(
        bins.within(low, high if measurement.request.is_band_given else _top(bins))
    )
    # A unit comes from the user's own heading. It stays out of the table unless it is plainly a unit.
    unit = samples.unit if samples.unit and _PLAIN_UNIT.fullmatch(samples.unit) else None
    squared = "1" if unit is None else f"{unit}^2" if unit.isalpha() else f"({unit})^2"
    lines = [
        f"# Measured by flickergen, one-sided, from {analysis.samples} samples at "
        f"{significant(analysis.rate, 10)} Hz",
        f"frequency (Hz),psd ({squared}/Hz)",
        *(f"{f * analysis.rate:.9g},{d / analysis.rate:.5e}" for f, d in zip(cycles, density, strict=True)),
    ]
    return "\n".join(lines) + "\n"


def _top(bins: Bins) -> float:
    """Half the rate, unless the density falls off an anti-alias filter's cliff, which no core follows."""
    edge = HIGHEST_SLOPE_CYCLES
    before, last = bins.within(edge - 0.02, edge), bins.within(0.48, 0.5)
    if len(before.cycles) and len(last.cycles) and last.density.mean() > _CLIFF * before.density.mean():
        return 0.5
    return edge
