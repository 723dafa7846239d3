"""From a row's density to taps that have it: spectral factorisation, with the power spread over the taps.

The density's zeros come in pairs, z and 1/z, and the filter may take either of each. Every choice has the
same density. A sum of random signs is nearest to Gaussian when the taps' fourth powers have the least sum,
which also keeps the largest tap small and so leaves the most bits for all of them.
"""

import numpy as np

_STARTS = 48


def spread_taps(cosines: np.ndarray) -> np.ndarray:
    """Taps whose squared response at c cycles is the sum of cosines[k] cos(2 pi k c)."""
    delay = np.exp(-2j * np.pi * np.fft.rfftfreq(len(cosines)))
    zeros = _zeros_inside(cosines)
    response = np.prod(1 - np.outer(zeros, delay), axis=0)
    movable = zeros[(zeros.imag >= 0) & (np.abs(zeros) < 1 - 1e-9), None]

    def all_pass(zero: np.ndarray) -> np.ndarray:
        return (delay - zero.conj()) / (1 - zero * delay)

    flips = all_pass(movable) * np.where(movable.imag > 0, all_pass(movable.conj()), 1)
    taps = _most_even(response, flips)
    return taps * np.sqrt(max(0, cosines[0]) / np.sum(taps**2))


def _zeros_inside(cosines: np.ndarray) -> np.ndarray:
    """One of each pair. With x = cos(2 pi c), the density is a Chebyshev series in x."""
    roots = np.polynomial.chebyshev.chebroots(cosines).astype(complex)
    is_crossing = (roots.imag == 0) & (np.abs(roots) < 1)
    others = roots[~is_crossing]
    zeros = others - np.sqrt(others - 1) * np.sqrt(others + 1)
    zeros = np.where(others.imag == 0, zeros.real, zeros)
    # Between the points at which it was held above zero, the density may dip under. It then just touches.
    crossings, ends = np.sort(roots[is_crossing].real), []
    if np.polynomial.chebyshev.chebval(-1, cosines) < 0 and len(crossings):
        crossings, ends = crossings[1:], [-1.0]
    if len(crossings) % 2:
        crossings, ends = crossings[:-1], [*ends, 1.0]
    touching = np.exp(1j * np.arccos(crossings.reshape(-1, 2).mean(axis=1)))
    return np.r_[zeros, touching, touching.conj(), ends]


def _most_even(response: np.ndarray, flips: np.ndarray) -> np.ndarray:
    """From several random choices of `flips`, make or undo the best one until none helps."""
    is_flipped = np.random.default_rng(0).random((_STARTS, len(flips), 1)) < 0.5
    responses = response * np.prod(np.where(is_flipped, flips, 1), axis=1)
    # The last move changes nothing, and so wins when a start has settled.
    moves = np.hstack([np.where(is_flipped, flips.conj(), flips), np.ones((_STARTS, 1, len(response)))])
    unsettled = np.arange(_STARTS)
    while len(unsettled):
        costs = _peakiness(responses[unsettled, None] * moves[unsettled])
        best = np.argmin(costs, axis=1)
        helps = costs.min(axis=1) < costs[:, -1] * (1 - 1e-6)
        unsettled, best = unsettled[helps], best[helps]
        responses[unsettled] *= moves[unsettled, best]
        moves[unsettled, best] = moves[unsettled, best].conj()
    # Taps in reverse order are as good, so a tie must not be left to the last bits.
    costs = _peakiness(responses)
    return np.fft.irfft(responses[np.argmax(costs < costs.min() * (1 + 1e-6))])


def _peakiness(responses: np.ndarray) -> np.ndarray:
    return np.sum(np.square(np.square(np.fft.irfft(responses))), axis=-1)
