"""The plots of measured spectra in the README and docs/generators.md."""

import numpy as np

import flickergen
from flickergen.files.plots import plot_file
from support.long_runs import measure, periodogram

_PANELS = [("default", "cascade", "fine"), ("robinson", "trammell", "voss-smooth"), ("voss",)]


def draw_default(path):
    design = flickergen.fit()
    plain, crossed = periodogram(design, 1 << 28), measure(design)
    with plot_file(path, size=(8, 4.4)) as figure:
        density, error = figure.subplots(2, sharex=True, height_ratios=(3, 2))
        law_db = 10 * np.log10(design.psd_1hz / plain.hz)
        density.semilogx(plain.hz, law_db, "k-", linewidth=0.8, label="1/f")
        density.semilogx(plain.hz, law_db + plain.error_db, ".", label="measured by periodogram")
        density.set(title="The default core's 16-bit samples at 48 kHz", ylabel="Density (dB FS²/Hz)")
        error.axhspan(-0.05, 0.05, color="tab:green", alpha=0.18, linewidth=0, label="tolerance, ±0.05 dB")
        error.semilogx(crossed.hz, crossed.error_db, ".-", label="measured by cross-spectrum")
        error.set(xlabel="Frequency (Hz)", ylabel="Error (dB)", ylim=(-0.08, 0.13))
        density.legend()
        error.legend(loc="upper center", ncols=2)
        for axes in (density, error):
            axes.grid(which="both", alpha=0.25)


def draw_errors(path, measured):
    with plot_file(path, size=(8, 7)) as figure:
        for axes, names in zip(figure.subplots(len(_PANELS), sharex=True), _PANELS, strict=True):
            for name in (name for name in names if name in measured):
                axes.semilogx(measured[name].hz, measured[name].error_db, label=name)
            axes.set_ylabel("Measured error (dB)")
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
            axes.grid(which="both", alpha=0.25)
        axes.set_xlabel("Frequency (Hz)")
