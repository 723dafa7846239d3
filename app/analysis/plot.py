"""The plot of an analysis: the spectrum with its fit, the Allan deviation and a histogram."""

import math
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from flickergen.analysis.long_spectrum import Bins
from flickergen.analysis.power_law import bend
from flickergen.analysis.results import Analysis
from flickergen.design.design import Design

_SIGMAS, _BARS = 5, 80
_POINTS_PER_DECADE = 60


def draw(
    figure: Figure,
    name: str,
    analysis: Analysis,
    bins: Bins,
    blocks: Iterable[np.ndarray],
    design: Design | None,
) -> None:
    axes = figure.subplot_mosaic([["spectrum", "spectrum"], ["allan", "histogram"]], height_ratios=(5, 4))
    figure.suptitle(f"{Path(name).name}, in {analysis.units}", parse_math=False)
    _spectrum(axes["spectrum"], analysis, bins, design)
    adev = analysis.adev
    axes["allan"].errorbar(adev.tau, adev.value, adev.uncertainty, marker="o", markersize=3, capsize=2)
    axes["allan"].set(xscale="log", yscale="log", xlabel="Averaging time (s)")
    axes["allan"].set(ylabel="Overlapping Allan deviation")
    _histogram(axes["histogram"], analysis, blocks)
    for panel in axes.values():
        panel.grid(which="both", alpha=0.25)


def _spectrum(axes: Axes, analysis: Analysis, bins: Bins, design: Design | None) -> None:
    hz = bins.cycles * analysis.rate
    point = np.unique(np.floor(_POINTS_PER_DECADE * np.log10(hz / hz[0])), return_inverse=True)[1]
    means = (np.bincount(point, values) / np.bincount(point) for values in (hz, bins.density / analysis.rate))
    axes.loglog(*means, linewidth=0.9, label="measured")
    band = np.geomspace(*analysis.band, 200)
    label = (
        f"fit: alpha = {analysis.alpha:.3f} ± {analysis.uncertainty.alpha:.2g}, h = {analysis.psd_1hz:.4g}"
    )
    axes.loglog(band, analysis.psd_1hz * band**-analysis.alpha * bend(design, band), "k--", label=label)
    if design:
        axes.loglog(band, design.psd(band), linewidth=1, label="design")
    axes.axvspan(*analysis.band, color="tab:green", alpha=0.08, linewidth=0, label="band")
    axes.set(xlabel="Frequency (Hz)", ylabel="One-sided density (units²/Hz)")
    axes.legend()


def _histogram(axes: Axes, analysis: Analysis, blocks: Iterable[np.ndarray]) -> None:
    """The outermost bars also hold all that lies beyond them."""
    counts, edges = np.zeros(1), None
    for block in blocks:
        scores = (block - analysis.mean) / analysis.rms
        edges = _edges(scores) if edges is None else edges
        counts = counts + np.histogram(scores.clip(edges[0], edges[-1]), edges)[0]
    assert edges is not None
    axes.stairs(counts / analysis.samples / np.diff(edges), edges, fill=True, alpha=0.7, label="measured")
    scores = np.linspace(-_SIGMAS, _SIGMAS, 200)
    axes.plot(scores, np.exp(-(scores**2) / 2) / math.sqrt(2 * math.pi), "k--", label="Gaussian")
    axes.set(xlabel="Distance from the mean (RMS)", ylabel="Probability density")
    axes.legend(loc="upper right")


def _edges(scores: np.ndarray) -> np.ndarray:
    """A bar holds a whole number of a converter's steps, or the bars would beat against them."""
    width, levels = 2 * _SIGMAS / _BARS, np.unique(scores)
    step = min(float(np.diff(levels).min(initial=math.inf)), _SIGMAS / 2)
    width = step * max(1, round(width / step))
    origin = (levels[0] - step / 2) % width
    return origin + width * np.arange(math.floor(-_SIGMAS / width) - 1, math.ceil(_SIGMAS / width) + 1)
