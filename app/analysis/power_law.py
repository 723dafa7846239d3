"""Fitting one power law, or a sum of several, to a measured density."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import special

from flickergen.analysis.results import FittedTerm
from flickergen.analysis.spectrum.bins import TINY, Bands, Bins, confidence_limits_db
from flickergen.design.units import DB

_MISFIT_DB = 0.05  # over an octave. It keeps the top octaves, which hold most bins, from setting the fit
_OUTLIER_SIGMAS = 2
_STEEPEST = 20
_PLAIN_MISFIT_DB = 0.5  # beyond chance, as half the peak-to-peak error
_CHANCE_TAIL = 1e-3  # for each band
# What a term must take off chi squared to be named. The lowest bands hold few values and often suit several
# slopes, so one that sensors and clocks seldom have must show more.
_WHOLE_ALPHAS = (-2, -1, 0, 1, 2, 3, 4)
_USUAL_TERM_COST, _UNUSUAL_TERM_COST = 7, 14


@dataclass(frozen=True)
class Slope:
    """h/f^alpha, where h is `psd_1hz`."""

    alpha: float
    psd_1hz: float
    deviation_db: float
    alpha_uncertainty: float
    psd_uncertainty: float
    deviation_uncertainty_db: float
    """The deviation that an exact power law shows by chance, on average."""
    fits: bool


def fit_slope(bins: Bins, rate_hz: float) -> Slope:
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
            weights = _huber_weights(errors, allowed)
        solver = np.linalg.pinv(basis * weights[:, None]) * weights
        change = solver @ errors
        line = np.clip(line + change, (-np.inf, -_STEEPEST), (np.inf, _STEEPEST))
        if step > 1 and np.abs(change).max() < 1e-7:
            break
    at_1hz = np.array([1, math.log(pivot * rate_hz)])
    psd_1hz = float(np.exp(min(at_1hz @ line - math.log(rate_hz), 600)))  # a float ends at e^709
    chance = np.random.default_rng(0).standard_normal((1000, len(errors))) * scatter
    return Slope(
        alpha=float(line[1]),
        psd_1hz=psd_1hz,
        deviation_db=float(DB * np.ptp(errors) / 2),
        alpha_uncertainty=float(np.linalg.norm(solver[1] * scatter)),
        psd_uncertainty=psd_1hz * float(np.linalg.norm(at_1hz @ solver * scatter)),
        deviation_uncertainty_db=float(DB * np.ptp(chance - chance @ solver.T @ basis.T, axis=1).mean() / 2),
        fits=_fits(bands, errors + bias, abs(line[1]) * _sampling_lift(bands)),
    )


@dataclass(frozen=True)
class Terms:
    terms: tuple[FittedTerm, ...]
    fits: bool
    misfit: float
    """The sum of the bands' errors, each over what chance gives it."""
    chi_squared: float
    """Of the errors over what is allowed, with an outlier counted as Huber does."""


class _Shapes:
    """The bands of a record, and what each of some power laws would read in them."""

    def __init__(self, bins: Bins, alphas: Iterable[float], is_summed: bool) -> None:
        self.bands = bands = Bands(bins)
        self.measured = bands.mean(bins.density)
        cycles = np.sin(np.pi * bins.cycles) / np.pi if is_summed else bins.cycles
        # Hann's window blurs with a variance of a third of a bin squared, which lifts a slope's lowest bins.
        blur = np.where(bins.window, 1 / 3 / (bins.cycles * np.maximum(bins.window, 1)) ** 2, 0)
        self.of = {a: bands.mean(cycles**-a * (1 + a * (a + 1) / 2 * blur)) for a in alphas}


def fit_terms(bins: Bins, rate_hz: float, alphas: list[float]) -> Terms:
    """With whichever of a power law's two sampled versions suits the record better: see `_sampling_lift`."""
    fits = (fit_sum(bins, rate_hz, alphas, is_summed) for is_summed in (False, True))
    return min(fits, key=lambda fit: fit.misfit)


def fit_sum(bins: Bins, rate_hz: float, alphas: list[float], is_summed: bool = False) -> Terms:
    return _fit_shapes(_Shapes(bins, alphas, is_summed), rate_hz, alphas)


def _fit_shapes(record: _Shapes, rate_hz: float, alphas: list[float]) -> Terms:
    """The likeliest sum of h/f^alpha with no negative h: least squares, weighted again by each new fit."""
    from scipy.optimize import nnls

    bands, shapes = record.bands, np.column_stack([record.of[alpha] for alpha in alphas])
    measured, scatter = record.measured, bands.averages**-0.5
    scale = measured.max()
    measured = model = measured / scale + 1e-30
    steepness = np.zeros(len(measured))
    for _ in range(200):
        lift = steepness * _sampling_lift(bands)
        allowed = np.sqrt(scatter**2 + (_MISFIT_DB / DB) ** 2 / bands.octaves + lift**2)
        # Chance in a mean of few values is skewed. In cube roots it is near Gaussian (Wilson and Hilferty).
        errors = 3 * (np.cbrt(measured / model) - 1) + scatter**2 / 3
        weights = _huber_weights(errors, allowed) / model
        sizes = np.linalg.norm(shapes * weights[:, None], axis=0)
        basis = shapes * weights[:, None] / sizes
        levels = nnls(basis, measured * weights, maxiter=1000)[0] / sizes
        fitted = shapes @ levels + TINY
        if np.abs(np.log(fitted / model)).max() < 1e-4:
            break
        model, steepness = np.sqrt(model) * np.sqrt(fitted), shapes @ (levels * np.abs(alphas)) / fitted
    # Where the sum misses by more than chance, its terms are that much less sure.
    excess = max(1, np.mean(np.minimum((errors / allowed) ** 2, _OUTLIER_SIGMAS * np.abs(errors) / allowed)))
    spreads = []
    for i in range(len(alphas)):
        # A term at zero cannot trade against the others, so it adds nothing to their uncertainty.
        free = np.union1d(np.flatnonzero(levels), [i]).astype(int)
        response = np.linalg.pinv(basis[:, free])[np.searchsorted(free, i)] * weights * model
        spreads.append(np.linalg.norm(response * scatter) * math.sqrt(excess) / sizes[i])
    per_hz = scale * rate_hz ** (np.array(alphas, float) - 1)
    terms = map(FittedTerm, alphas, (levels * per_hz).tolist(), (spreads * per_hz).tolist())
    misfit = float(np.sum(np.abs(errors) / scatter))
    sigmas = np.abs(errors) / allowed
    chi_squared = float(np.sum(sigmas**2 - np.maximum(sigmas - _OUTLIER_SIGMAS, 0) ** 2))
    return Terms(tuple(terms), _fits(bands, np.log(measured / fitted), lift), misfit, chi_squared)


def terms_that_fit(bins: Bins, is_phase: bool) -> list[float] | None:
    """The whole alphas of the sum that explains the record best for its number of terms. None if none fits.

    White noise, flicker and a random walk are the usual terms. A phase has two steeper ones besides.
    """
    versions = [_Shapes(bins, _WHOLE_ALPHAS, is_summed) for is_summed in (False, True)]
    usual = range(5 if is_phase else 3)

    def fitted(alphas: Iterable[float]) -> Terms:
        return min((_fit_shapes(record, 1, list(alphas)) for record in versions), key=lambda fit: fit.misfit)

    least_chi_squared = fitted(_WHOLE_ALPHAS).chi_squared
    counts = range(1, min(len(_WHOLE_ALPHAS), len(versions[0].measured)) + 1)
    costs = {
        alphas: sum(_USUAL_TERM_COST if alpha in usual else _UNUSUAL_TERM_COST for alpha in alphas)
        for count in counts
        for alphas in itertools.combinations(_WHOLE_ALPHAS, count)
    }
    best, best_score = None, math.inf
    for alphas in sorted(costs, key=costs.__getitem__):
        if least_chi_squared + costs[alphas] >= best_score:  # no dearer sum can do better
            break
        fit = fitted(alphas)
        if fit.fits and (score := fit.chi_squared + costs[alphas]) < best_score:
            best, best_score = list(map(float, alphas)), score
    return best


def _huber_weights(errors: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    return 1 / allowed / np.sqrt(np.maximum(1, np.abs(errors) / (_OUTLIER_SIGMAS * allowed)))


def _sampling_lift(bands: Bands) -> np.ndarray:
    """How much two sampled versions of 1/f differ near half the rate, as a natural logarithm.

    A random walk made by summing has 1/sin(pi f)² in place of 1/(pi f)². Both are the same power law.
    """
    return -np.log(np.sinc(bands.cycles))


def _fits(bands: Bands, errors: np.ndarray, lift: np.ndarray) -> bool:
    """Whether the bands' errors, as natural logarithms, could be chance and a little more."""
    below_db, above_db = confidence_limits_db(bands.averages, _CHANCE_TAIL)
    least, most = DB * (errors - lift) - above_db, DB * (errors + lift) + below_db
    return bool(least.max() - most.min() <= 2 * _PLAIN_MISFIT_DB)
