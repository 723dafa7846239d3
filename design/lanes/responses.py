"""The linear theory of a core with P lanes. parameters.py has its arithmetic.

Accumulators move once in each block of P samples, and a straight line joins their values. So an input at
the frequency f comes out at f, which is the `direct` response, and faintly at each f + m/P, as `images`.
With z = exp(2 pi i f) and Z = z^P, the parts of the path are:

    box = 1 + z + ... + z^(P-1)       summing a block's entries
    G = 1 / (Z - 1 + 2^-k / Z)        an accumulator with leak shift k
    D = |box / P|^2                   the straight line, which is zero at every multiple of 1/P

Every function gives columns for the same terms: the accumulators, the walk, then the taps. A core with no
accumulators has no walk.

Frozen: saved designs depend on it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flickergen.design.numerics.rounding import difference_gain, quadrature


class LaneLayout(NamedTuple):
    """The accumulators' leak shifts, and each tap's delay and spread."""

    lanes: int
    shifts: tuple[int, ...]
    taps: tuple[tuple[int, int], ...]

    @property
    def span(self) -> int:
        """How many earlier draws the taps read."""
        return max(delay + 2 * spread - 1 for delay, spread in self.taps)

    def tap_weights(self) -> np.ndarray:
        """Row d has each tap's weight on the draw d + 1 samples ago. A spread of 3 gives 1, 2, 3, 2, 1."""
        delays, spreads = np.transpose(self.taps)
        return np.maximum(0, spreads - np.abs(np.arange(self.span)[:, None] - (delays + spreads - 1)))

    def tap_responses(self, cycles: np.ndarray) -> np.ndarray:
        delays, spreads = np.transpose(self.taps)
        triangles = (spreads * np.sinc(spreads * cycles[:, None]) / np.sinc(cycles[:, None])) ** 2
        return triangles * np.exp(-2j * np.pi * cycles[:, None] * (delays + spreads))

    def quadrature(self) -> tuple[np.ndarray, np.ndarray]:
        """Frequencies and weights that resolve the slowest pole and the longest ripple."""
        slowest = 2.0 ** -max(self.shifts, default=0) / self.lanes / (2 * np.pi)
        return quadrature(slowest, step=min(0.25, 1.5 / (self.span + 2 * self.lanes)))


def line_gain(lanes: int, cycles: np.ndarray) -> np.ndarray:
    """D."""
    return (np.sinc(lanes * cycles) / np.sinc(cycles)) ** 2


def accumulator_responses(shifts: Sequence[int], block_cycles: np.ndarray) -> np.ndarray:
    """G of each accumulator, at frequencies in cycles per block."""
    angle = 2j * np.pi * block_cycles[:, None]
    return 1 / (np.expm1(angle) + np.exp(-angle) * 2.0 ** -np.array(shifts))


def direct_and_images(layout: LaneLayout, cycles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Two responses. The density, averaged over the lanes, is the sum of their squared magnitudes.

    The P - 1 images that land on one frequency have the same G, so they add up to a single response.
    """
    lanes, angle = layout.lanes, 2j * np.pi * cycles[:, None]
    taps = layout.tap_responses(cycles)
    if not layout.shifts:
        return taps, np.zeros_like(taps)
    line, poles = line_gain(lanes, cycles)[:, None], accumulator_responses(layout.shifts, lanes * cycles)
    # 1 - D as a sum of positive terms, which keeps its digits at the lowest frequencies.
    apart = np.arange(1, lanes)
    off_line = (difference_gain(cycles[:, None] * apart) @ (lanes - apart) / lanes**2)[:, None]
    one_sample, one_block = np.expm1(angle), np.expm1(lanes * angle)
    direct = [line * poles * one_block / one_sample, off_line / one_sample, taps]
    line_of_walk = one_block.conj() / np.abs(lanes * one_sample) ** 2  # D / (Z - 1)
    images = np.hstack([line * poles, -line_of_walk, np.zeros_like(taps)])
    return np.hstack(direct), lanes * np.sqrt(off_line) * images


def lane_responses(layout: LaneLayout, cycles: np.ndarray, lane: int) -> np.ndarray:
    """What one lane gives for an input exp(2 pi i f n), divided by that input."""
    angle, along = 2j * np.pi * cycles[:, None], lane / layout.lanes
    taps = layout.tap_responses(cycles)
    if not layout.shifts:
        return taps
    box, so_far = (np.expm1(count * angle) / np.expm1(angle) for count in (layout.lanes, lane))
    poles = accumulator_responses(layout.shifts, layout.lanes * cycles)
    ramp = np.hstack([poles * box * (1 + along * np.expm1(layout.lanes * angle)), so_far - along * box])
    return np.hstack([ramp * np.exp(-lane * angle), taps])


def impulse_responses(layout: LaneLayout, lane: int, lags: int) -> np.ndarray:
    """The part of each draw in one lane's sample. Row 0 is the last draw of that sample's block."""
    lanes, back = layout.lanes, np.arange(lags)
    place = lanes - 1 - back  # from the start of the block
    taps = np.pad(layout.tap_weights(), ((lanes - lane, lags), (0, 0)))[:lags].astype(float)
    if not layout.shifts:
        return taps
    # Row b + 1 is an accumulator b blocks after the end of the draw's own.
    decays = np.ones((lags // lanes + 2, len(layout.shifts)))
    decays[0] = 0
    for row in range(2, len(decays)):
        decays[row] = decays[row - 1] - decays[row - 2] * 2.0 ** -np.array(layout.shifts)
    along = lane / lanes
    line = (1 - along) * decays[back // lanes] + along * decays[back // lanes + 1]
    walk = (place >= 0) * ((place < lane) - along)
    return np.column_stack([line, walk, taps])
