"""Fitting a power law to a measured density, and judging the density against a design.

The mean of m independent periodogram values follows a gamma distribution of shape m. All the
uncertainties come from that, so they hold for Gaussian noise.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from flickergen.analysis.long_spectrum import Bins
from flickergen.analysis.results import Verdict
from flickergen.design.design import Design, band_grid
from flickergen.design.units import DB

_WANTED_AVERAGES = 2000  # a scatter of 0.1 dB
_MISFIT_DB = 0.05  # over an octave. It keeps the top octaves, which hold most bins, from setting the slope
_OUTLIER_SIGMAS = 2
_FALSE_ALARMS = 1e-3


class Bands:
    """Bins in groups from a sixth of an octave to an octave: as narrow as a scatter of 0.1 dB allows."""

    def __init__(self, bins: Bins) -> None:
        octaves = np.log2(bins.cycles)
        steps = bins.width / bins.cycles / math.log(2)
        widest = min(1, steps.sum() / 3)
        shares = np.clip(bins.averages / _WANTED_AVERAGES, steps / widest, steps * max(6, 1 / widest))
        places = (np.cumsum(shares) - shares / 2) * round(shares.sum()) / shares.sum()
        self._group = np.unique(places.astype(int), return_inverse=True)[1]
        self._weights = bins.averages
        self.averages = np.bincount(self._group, bins.averages)
        self.octaves = np.bincount(self._group, steps)
        self.cycles = 2 ** self.mean(octaves)

    def mean(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self._group, values * self._weights) / self.averages + 1e-300


@dataclass(frozen=True)
class PowerLaw:
    alpha: float
    psd_1hz: float
    deviation_db: float
    alpha_uncertainty: float
    psd_uncertainty: float
    deviation_uncertainty_db: float
    """The deviation that an exact power law shows by chance, on average."""


def fit_power_law(bins: Bins, rate_hz: float) -> PowerLaw:
    """A line through the bands' logarithms, with Huber's weights so that hum or a roll-off pulls little."""
    bands = Bands(bins)
    pivot = np.exp(np.mean(np.log(bands.cycles)))
    basis = np.column_stack([np.ones(len(bands.cycles)), -np.log(bands.cycles / pivot)])
    bias = special.digamma(bands.averages) - np.log(bands.averages)
    scatter = np.sqrt(special.polygamma(1, bands.averages))
    allowed = np.hypot(scatter, _MISFIT_DB / DB / np.sqrt(bands.octaves))
    line, weights, log_cycles = np.zeros(2), 1 / allowed, np.log(bins.cycles / pivot)
    for step in range(100):
        # Flattened before it is averaged, so that a wide band is not biased by its slope.
        errors = np.log(bands.mean(bins.density * np.exp(line[1] * log_cycles))) - bias - line[0]
        if step > 1:
            weights = 1 / allowed / np.sqrt(np.maximum(1, np.abs(errors) / (_OUTLIER_SIGMAS * allowed)))
        solver = np.linalg.pinv(basis * weights[:, None]) * weights
        change = solver @ errors
        line = np.clip(line + change, (-np.inf, -20), (np.inf, 20))
        if step > 1 and np.abs(change).max() < 1e-7:
            break
    at_1hz = np.array([1, math.log(pivot * rate_hz)])
    psd_1hz = float(np.exp(min(at_1hz @ line - math.log(rate_hz), 600)))
    chance = np.random.default_rng(0).standard_normal((1000, len(errors))) * scatter
    return PowerLaw(
        alpha=float(line[1]),
        psd_1hz=psd_1hz,
        deviation_db=float(DB * np.ptp(errors) / 2),
        alpha_uncertainty=float(np.linalg.norm(solver[1] * scatter)),
        psd_uncertainty=psd_1hz * float(np.linalg.norm(at_1hz @ solver * scatter)),
        deviation_uncertainty_db=float(DB * np.ptp(chance - chance @ solver.T @ basis.T, axis=1).mean() / 2),
    )


def bend(design: Design | None, frequency_hz: np.ndarray) -> np.ndarray:
    """What a design's knee and droop compensation multiply the power law by."""
    if design is None:
        return np.ones_like(frequency_hz)
    return design.spec.wanted(frequency_hz) * frequency_hz ** design.spec.plain_law().alpha


def rms_uncertainty(bins: Bins, variance: float) -> float:
    """Each band's power scatters by itself. Power too slow to be resolved counts as three averages."""
    bands = Bands(bins)
    powers = bands.mean(bins.density * bins.width / bins.averages) * bands.averages / variance
    relative = np.sum(powers**2 / (bands.averages + 1)) + max(0, 1 - powers.sum()) ** 2 / (3 + 1)
    return math.sqrt(variance * relative) / 2


def judge(bins: Bins, rate_hz: float, design: Design) -> Verdict:
    predicted_db = design.error_db(band_grid(design.spec) * design.rate)
    centre = design.psd_1hz * 10 ** ((predicted_db.max() + predicted_db.min()) / 20)
    tolerance_db = max(design.deviation_db, design.spec.tolerance_db)
    bands = Bands(bins)
    ratios = bands.mean(bins.density / rate_hz / (centre * design.spec.wanted(bins.cycles * rate_hz)))
    # The whole band is one more, which resolves the level best.
    averages = np.append(bands.averages, bands.averages.sum())
    errors_db = DB * np.log(np.append(ratios, np.average(ratios, weights=bands.averages)))
    tail = _FALSE_ALARMS / 2 / len(averages)
    least = errors_db - DB * np.log(special.gammainccinv(averages, tail) / averages)
    most = errors_db - DB * np.log(special.gammaincinv(averages, tail) / averages)
    worst = np.argmax(np.maximum(least, -most)[:-1])
    return Verdict(
        meets=bool(least.max() <= tolerance_db and most.min() >= -tolerance_db),
        shape_meets=bool(least.max() - most.min() <= 2 * tolerance_db),
        tolerance_db=tolerance_db,
        level_error_db=float(errors_db[-1]),
        worst_error_db=float(errors_db[worst]),
        worst_hz=float(bands.cycles[worst] * rate_hz),
        resolution_db=(float(np.min(most - least) / 2), float(np.max(most - least) / 2)),
    )
