"""Draws docs/img/signals.png: each named signal's samples, measured in third octaves."""

from pathlib import Path

import numpy as np

import flickergen
from flickergen.files.plots import plot_file
from flickergen.inputs.flags.signals import SIGNALS

SAMPLES, RATE_HZ = 1 << 22, 48_000
CENTRES_HZ = 1000 * 2.0 ** (np.arange(-19, 14) / 3)

with plot_file(Path(__file__).parents[2] / "docs/img/signals.png", (10, 4.2)) as figure:
    panels = figure.subplots(1, 2, sharey=True)
    for index, name in enumerate(SIGNALS):
        band = {"band": (200, 2000)} if name == "aes2" else {}
        samples = flickergen.stream(flickergen.fit(signal=name, **band)).read(SAMPLES)
        window = np.hanning(SAMPLES)
        power = 2 * np.abs(np.fft.rfft(samples * window)) ** 2 / SAMPLES / np.sum(window**2)
        edges = np.r_[CENTRES_HZ / 2 ** (1 / 6), CENTRES_HZ[-1] * 2 ** (1 / 6)] * SAMPLES / RATE_HZ
        levels_db = 10 * np.log10(np.add.reduceat(power, edges.astype(int))[:-1])
        panels[index // 5].semilogx(
            CENTRES_HZ, levels_db, ".-", label=name + ", 200 Hz to 2 kHz" * bool(band)
        )
    for axes in panels:
        axes.set(xlabel="Frequency (Hz)", ylim=(-80, -20))
        axes.grid(which="both", alpha=0.25)
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
    panels[0].set_ylabel("Third-octave level (dB of full scale)")
