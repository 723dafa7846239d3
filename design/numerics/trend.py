"""The trend of a measured curve: its peaks and bends without the scatter of its rows."""

import numpy as np

from flickergen.design.units import DB

_FEWEST_ROWS = 64  # a shorter table was typed, not measured, and its rows mean what they say
_SIGNIFICANT = 4.0  # standard deviations: chance passes this in one row of 16,000
_NEIGHBOURS = 41  # rows over which the size of the scatter is judged
# Scatter turns the curve the other way at about seven rows in ten. A smooth curve seldom does, however sharp.
_LEAST_ZIGZAG = 0.35
_MEDIAN_OF_MAGNITUDE = 0.6745  # of a standard Gaussian


def scatter_db(rows_hz: np.ndarray, log_densities: np.ndarray, hz: np.ndarray) -> np.ndarray:
    """How far a table lies above its trend at these frequencies."""
    x = np.log(rows_hz)
    return DB * np.interp(np.log(hz), x, log_densities - trend(x, log_densities), left=0, right=0)


def trend(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """`y` over a rising `x`, less what is as small as chance. A smooth curve comes back as it is.

    The curve is blurred over 1, 2, 4... rows. What each blur takes away is put back only where it stands out
    from the scatter, whose size is read from the first two blurs.
    """
    if len(x) < _FEWEST_ROWS:
        return y
    from scipy import ndimage

    def blurred(values: np.ndarray, rows: float) -> np.ndarray:
        return ndimage.gaussian_filter1d(values, rows, mode="nearest")

    widths = 2.0 ** np.arange(np.log2(min(len(x), 4096) / 16))
    # Blurring x as well keeps a straight line straight, however the rows are spaced.
    curves = [y] + [np.interp(x, blurred(x, rows), blurred(y, rows)) for rows in widths]
    for curve, rows in zip(curves[1:], widths, strict=True):
        inner_x = blurred(x, rows)
        for beyond, ends in (
            (x < inner_x[0], slice(int(3 * rows))),
            (x > inner_x[-1], slice(-int(3 * rows), None)),
        ):
            curve[beyond] = np.polynomial.Polynomial.fit(x[ends], y[ends], 1)(x[beyond])
    details = -np.diff(curves, axis=0)
    pulse = np.eye(1, int(8 * widths[-1]) + 1, int(4 * widths[-1]))[0]
    pulses = np.diff([pulse] + [blurred(pulse, rows) for rows in widths], axis=0)
    gains = np.linalg.norm(pulses, axis=1)  # of each detail, for white scatter
    # A bend leaves smooth details, which one more blur leaves as they are. Chance's are rough.
    rough, rough_pulses = (d[:2] - blurred(d[:2], 2) for d in (details, pulses))
    sizes = np.abs(rough) / np.linalg.norm(rough_pulses, axis=1, keepdims=True)
    sizes = ndimage.median_filter(sizes, (1, _NEIGHBOURS), mode="mirror")
    scatter = blurred(sizes.max(axis=0), _NEIGHBOURS / 4) / _MEDIAN_OF_MAGNITUDE
    bends = np.diff(np.diff(y) / np.diff(x))
    zigzags = np.pad(bends[:-1] * bends[1:] < 0, (1, 2), mode="edge").astype(float)
    scatter *= blurred(zigzags, _NEIGHBOURS / 4) > _LEAST_ZIGZAG
    with np.errstate(all="ignore"):  # kept fades from 0 to 1 about the threshold, so the trend has no jumps
        kept = np.nan_to_num(1 / (1 + (_SIGNIFICANT * scatter * gains[:, None] / details) ** 6), nan=1)
    return curves[-1] + np.sum(kept * details, axis=0)
