"""From a measured density to a table that keeps its real shape and none of its chance.

Narrow lines, such as hum, are set aside and kept as they were measured. The rest is fitted by a cubic spline
on log-log axes. It starts with knots every few percent of frequency, and loses each knot that chance could
explain. So it is stiff where the record tells little or the density is plain, and supple at a resonance.
"""

import math

import numpy as np
from scipy import interpolate, linalg, ndimage, special

from flickergen.analysis.spectrum.bins import TINY, Bins, confidence_limits_db, log_means
from flickergen.design.units import DB

_LINE_NEIGHBOURS = 41  # bins, whose median is the floor that a line stands on
_LINE_DB = 1.0  # the least height of a line
_LINE_FALSE_ALARMS = 1e-3  # in a record
_AVERAGES_OF_ONE_BIN = 1.9  # over its share: Hann's neighbouring bins hold much the same

_CELLS_PER_OCTAVE = 64
_CELL_AVERAGES = 8  # at least, so that a cell's logarithm is near Gaussian
_UNEVEN_DB = 0.2  # RMS within a cell, beyond chance, at which it is split
_MOST_CELLS = 1400
_FEWEST_CELLS = 12  # for more than a straight line
# The cells from one possible knot to the next, and the first one's shift.
_PLACINGS = (
    (2, 0),
    (3, 0),
    (3, 1),
    (4, 1),
    (5, 0),
    (5, 2),
    (7, 0),
    (7, 2),
    (7, 5),
    (10, 1),
    (10, 4),
    (10, 7),
)
_AS_GOOD = 40  # in variances, like the cost of a knot
_KNOT_COST = 10  # what a knot must take from the sum of squared errors, in variances, to stay
_ROW_ERROR_DB = 0.02  # of the straight lines between the rows, from the spline


def smooth_table(bins: Bins) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies and densities, in the units of the bins, to be joined by straight lines on log-log axes."""
    bins = bins._replace(density=bins.density + bins.density.max() * 1e-30 + TINY)
    is_line = _lines(bins)
    logs = _spline(bins.where(~is_line), np.log(bins.cycles))
    for (line,) in ndimage.find_objects(ndimage.label(is_line)[0]):
        _add_line(logs, bins, line)
    rows = _corners(np.log(bins.cycles), logs)
    return bins.cycles[rows], np.exp(logs[rows])


def _lines(bins: Bins) -> np.ndarray:
    """Which bins belong to a line. Each line takes in the two bins on either side, where its skirts are."""
    floor = ndimage.median_filter(bins.density, _LINE_NEIGHBOURS, mode="nearest")
    averages, which = np.unique(bins.averages * _AVERAGES_OF_ONE_BIN, return_inverse=True)
    # The floor is uncertain too. It is worth about a quarter of its bins, and a median lies below the mean.
    above_db = (
        confidence_limits_db(averages, _LINE_FALSE_ALARMS / len(floor))[1]
        + confidence_limits_db(averages, 0.5)[0]
    )
    limit_db = above_db + DB * 2 / np.sqrt(averages * _LINE_NEIGHBOURS / 4)
    peaks = DB * np.log(bins.density / floor) > np.maximum(limit_db, _LINE_DB)[which]
    is_line = ndimage.binary_dilation(peaks, iterations=2)
    is_line[[0, -1]] = False
    return is_line if is_line.mean() < 0.8 else np.zeros_like(is_line)


def _add_line(logs: np.ndarray, bins: Bins, line: slice) -> None:
    """Straight lines on log axes sag between a line's few bins, so it is raised until it has its power."""
    around = slice(line.start - 1, line.stop + 1)
    floor = logs[line].copy()
    logs[line] = np.maximum(np.log(bins.density[line]), floor)
    power = np.trapezoid(np.exp(logs[around]), bins.cycles[around])
    heights = (logs[line] - floor) / max(np.max(logs[line] - floor), TINY)
    for _ in range(10):
        logs[line] += heights * math.log(power / (log_means(logs[around]) @ np.diff(bins.cycles[around])))


def _cells(bins: Bins) -> np.ndarray:
    """The number of each bin's cell. Cells are narrower where the density changes within them."""
    shares = np.minimum(
        bins.averages / _CELL_AVERAGES, bins.width / bins.cycles / math.log(2) * _CELLS_PER_OCTAVE
    )
    cell = np.unique(np.floor(np.cumsum(shares) - shares / 2), return_inverse=True)[1]
    logs, chance = np.log(bins.density), special.polygamma(1, bins.averages * _AVERAGES_OF_ONE_BIN)
    while True:
        sizes = np.bincount(cell)
        spread = np.bincount(cell, (logs - (np.bincount(cell, logs) / sizes)[cell]) ** 2) / sizes
        by_chance = np.bincount(cell, chance) / sizes * (1 + 12 / np.sqrt(sizes))  # about five sigma
        uneven = (spread > by_chance + (_UNEVEN_DB / DB) ** 2) & (sizes > 1)
        if not uneven.any() or len(sizes) + uneven.sum() > _MOST_CELLS:
            return cell
        in_upper_half = np.arange(len(cell)) >= (np.cumsum(sizes) - sizes / 2)[cell]
        cell = np.unique(2 * cell + (uneven[cell] & in_upper_half), return_inverse=True)[1]


def _spline(bins: Bins, at: np.ndarray) -> np.ndarray:
    """The logarithm of the density, at these logarithms of frequency."""
    cell = _cells(bins)
    averages = np.bincount(cell, bins.averages)
    x = np.bincount(cell, bins.averages * np.log(bins.cycles)) / averages
    y = np.log(np.bincount(cell, bins.averages * bins.density) / averages)
    weights = np.sqrt(averages)
    if len(x) < _FEWEST_CELLS:
        line = np.polyfit(x, y, 1, w=weights) if len(x) > 2 else [np.average(y, weights=averages)]
        return np.polyval(line, at)
    # Where the knots may lie is arbitrary, so each placing that fits about as well as the best has a say.
    fits, costs = [], []
    for step, first in _PLACINGS:
        knots = np.r_[[at[0]] * 4, x[3 + first : -3 : step], [at[-1]] * 4]
        coefficients, cost = _coefficients(x, y, weights, knots)
        fits.append(interpolate.BSpline(knots, coefficients, 3)(at))
        costs.append(cost)
    return np.mean(np.array(fits)[np.array(costs) <= min(costs) + _AS_GOOD], axis=0)


def _coefficients(
    x: np.ndarray, y: np.ndarray, weights: np.ndarray, knots: np.ndarray
) -> tuple[np.ndarray, float]:
    """Those of the B-splines on these knots, with no bend that the data does not call for, and their cost."""
    basis = interpolate.BSpline(knots, np.eye(len(knots) - 4), 3)
    at_cells = basis(x)
    q, r = np.linalg.qr(at_cells * weights[:, None])
    # A knot lets the third derivative jump. The curvature at the low end, where the record tells least, and
    # the third derivative at the high end must earn their place too.
    thirds = basis((knots[3:-4] + knots[4:-3]) / 2, nu=3)
    bends = np.vstack([basis(knots[0], nu=2), np.diff(thirds, axis=0), thirds[-1]])
    needless = _needless(linalg.solve_triangular(r, bends.T, trans="T").T, q.T @ (y * weights))
    fitted = y
    for _ in range(4):
        # A logarithm's mean lies below the mean's logarithm. These steps of the gamma likelihood mend that.
        whitened = q.T @ (weights * (fitted + np.expm1(np.minimum(y - fitted, 1.5))))
        coefficients = linalg.solve_triangular(r, whitened - needless.T @ (needless @ whitened))
        fitted = at_cells @ coefficients
    return coefficients, np.sum((weights * (y - fitted)) ** 2) + _KNOT_COST * (len(r) - len(needless))


def _needless(directions: np.ndarray, whitened: np.ndarray) -> np.ndarray:
    """Orthonormal directions in which the fit only follows chance.

    The `whitened` coefficients are independent and of unit variance, and each bend is a direction among them.
    The weakest bend is taken out again and again, and the best point along that way is chosen.
    """
    gone, costs = [], [0.0]
    while len(directions):
        directions /= np.sqrt(np.einsum("ij,ij->i", directions, directions))[:, None]
        squares = (directions @ whitened) ** 2
        weakest = np.argmin(squares)
        gone.append(directions[weakest].copy())
        costs.append(costs[-1] + squares[weakest] - _KNOT_COST)
        directions = np.delete(directions, weakest, axis=0)
        directions -= np.outer(directions @ gone[-1], gone[-1])
    # Rounding leaves them a little askew, which large coefficients would show.
    return np.linalg.qr(np.transpose(gone))[0].T[: np.argmin(costs)]


def _corners(x: np.ndarray, y: np.ndarray) -> list[int]:
    """The points that straight lines must join, to pass close to all (Ramer, Douglas and Peucker)."""
    kept, spans = [0, len(x) - 1], [(0, len(x) - 1)]
    while spans:
        first, last = spans.pop()
        errors = np.abs(y[first:last] - np.interp(x[first:last], x[[first, last]], y[[first, last]]))
        if DB * errors.max() > _ROW_ERROR_DB:
            kept.append(worst := first + int(np.argmax(errors)))
            spans += [(first, worst), (worst, last)]
    return sorted(kept)
