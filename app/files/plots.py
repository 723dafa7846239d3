"""Plot files, and the plot of a design's predicted response."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from flickergen.design.design import Design, band_grid
from flickergen.design.errors import SpecError
from flickergen.files.atomic import whole_file
from flickergen.summary import method_name

# Without a date, the same plot gives the same file.
_METADATA: dict[str, dict[str, None]] = {
    ".png": {},
    ".svg": {"Date": None},
    ".pdf": {"CreationDate": None},
    ".jpg": {},
    ".jpeg": {},
}


@contextmanager
def plot_file(path: str | os.PathLike[str], size: tuple[float, float] = (8, 5.5)) -> Iterator[Figure]:
    """A figure to draw on, which is saved whole when the block ends. The path is checked on entry."""
    suffix = Path(path).suffix.lower()
    if suffix not in _METADATA:
        raise SpecError(f"--plot cannot tell the format of {path}: end it in {', '.join(_METADATA)}")
    with whole_file(path) as scratch, matplotlib.rc_context({"svg.hashsalt": "flickergen"}):
        figure = Figure(figsize=size, dpi=110, layout="constrained")
        yield figure
        figure.savefig(scratch, format=suffix[1:], metadata=_METADATA[suffix] or None)


def draw_response(figure: Figure, design: Design) -> None:
    """The predicted density beside the law, and below it the error against the tolerance."""
    spec = design.spec
    low, high = spec.band
    in_band = band_grid(spec) * spec.rate
    hz = np.union1d(in_band, np.geomspace(low / 10, min(10 * high, spec.rate / 2), 1000))
    density, error = figure.subplots(2, sharex=True, height_ratios=(3, 2))

    density.semilogx(hz, 10 * np.log10(design.psd(hz)), label="predicted")
    density.semilogx(hz, 10 * np.log10(design.psd_1hz * spec.wanted(hz)), "k--", linewidth=0.8, label="law")
    density.set_title(f"{method_name(spec)}: alpha = {spec.alpha:g}, ±{design.deviation_db:.3g} dB")
    density.set_ylabel("One-sided density (dB FS²/Hz)")
    density.legend()

    tolerance = spec.tolerance or (spec.tolerance_db if design.deviation_db <= spec.tolerance_db else None)
    limit = tolerance or design.deviation_db
    label = f"{'tolerance' if tolerance else 'deviation'} ±{limit:.3g} dB"
    error.fill_between([low, high], -limit, limit, color="tab:green", alpha=0.18, linewidth=0, label=label)
    error.semilogx(hz, design.error_db(hz))
    reach = 1.7 * max(limit, design.deviation_db, 1e-9)
    error.set(xlabel="Frequency (Hz)", ylabel="Error (dB)", xlim=(hz[0], hz[-1]), ylim=(-reach, reach))
    error.legend(loc="upper center")
    for axes in (density, error):
        axes.grid(which="both", alpha=0.25)
