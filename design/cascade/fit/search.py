"""Choosing the cascade's poles from those that need no multiplier, with the zeros still free.

A pole or zero r is handled as its corner, log((1 - r) / (1 + r)). Up to a constant, its factor in the
density is then exp(2 corner) cos^2(pi f) + sin^2(pi f), which loses no digits however near r is to 1.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from flickergen.design.cascade.section import Terms, value
from flickergen.design.design import band_grid
from flickergen.design.numerics.minimax import ROUGH, minimax
from flickergen.design.spec import Spec
from flickergen.design.units import DB

# Outside the band the density may fall as it likes, but pass the law by no more than the sum of these.
_FREE_RISE_DB, _WEIGHED_RISE_DB = 1.5, 1.0
_MOST_FITS = 450  # of the zeros, in one search: this sets the time that a fit takes
# These steer the search. They change which design is found, but never what is promised of it.
_AMPLY_WITHIN = 0.7  # the share of the limit at which a set stops improving, and loses another pole
_SAFELY_WITHIN = 0.9  # the share of the tolerance below which sets are compared by cost
_WORTH_A_POLE = 0.9  # one more pole must bring the deviation below this share
_PER_SLOW_OCTAVE = 1.07  # the penalty for each octave by which the slowest pole lies below the band

Places = tuple[int, ...]
"""Poles by their place in the series of `pole_at`, slowest first."""
_FASTEST, _SLOWEST = -9, 44
# First guesses at the fast poles, from none to as many as the finest tolerance takes.
_TOP_OCTAVE: tuple[Places, ...] = (
    (),
    (-3,),
    (0, -4),
    (0, -2, -4),
    (0, -3, -4, -5),
    (0, -3, -4, -5, -6, -7, -9),
)


def pole_at(place: int) -> Terms:
    """… 7/8, 3/4 and 1/2 at the places 3, 2 and 1; then 1/4, 1/8, -1/8, -1/4, -1/2, -3/4 …"""
    sign, k = (1, place) if place >= -1 else (-1, -3 - place)
    return ((sign, 0), (-sign, k)) if k > 1 else ((sign, 2 - k),)


@cache
def _corner_at(place: int) -> float:
    pole = value(pole_at(place))
    return math.log((1 - pole) / (1 + pole))


def corners_at(places: Places) -> np.ndarray:
    return np.array([_corner_at(place) for place in places])


@dataclass(frozen=True)
class PoleSet:
    """A set of poles, with the zeros that suit it best."""

    places: Places
    zeros: np.ndarray
    """As corners, one for each pole."""
    deviation_db: float


class Aim:
    """The law, less the white floor that the output's rounding will add, on a grid over and around the band.

    h: about the level that the design will have, which tells how much of the law that floor is.
    """

    def __init__(self, spec: Spec, tolerance_db: float, h: float) -> None:
        low, high = spec.band_cycles
        # A digital response is flat at half the rate and the law is not, so the error peaks sharply there.
        cusp = 0.5 - np.geomspace(1e-3, 0.05, 12)
        band = np.union1d(band_grid(spec, 24), cusp[(cusp > low) & (cusp < high)])
        above = np.geomspace(high, 0.5, 6 + math.ceil(5 * math.log10(0.5 / high)))[1:]
        cycles = np.concatenate([band, above, low * np.geomspace(0.01, 0.7, 6)])
        law = spec.wanted(cycles * spec.rate)
        floor = 2 / 12 / 4 ** (spec.width - 1) / spec.rate / h
        law[: len(band)] -= np.minimum(floor, law[: len(band)] / 2)
        self.spec, self.tolerance_db, self.band = spec, tolerance_db, slice(len(band))
        self.outside = slice(len(band), None)
        self.law_db = DB * np.log(law)
        self._cos, self._sin = np.cos(np.pi * cycles) ** 2, np.sin(np.pi * cycles) ** 2

    def factors_db(self, corners: np.ndarray) -> np.ndarray:
        """Each corner's factor in the density, along a new last axis."""
        return DB * np.log(np.exp(2 * corners)[..., None] * self._cos + self._sin)

    def slopes(self, corners: np.ndarray) -> np.ndarray:
        """The derivatives of `factors_db`."""
        part = np.exp(2 * corners)[..., None] * self._cos
        return 2 * DB * part / (part + self._sin)

    def wanted_db(self, places: Places) -> np.ndarray:
        """What the zeros must give, up to a constant."""
        return self.law_db + self.factors_db(corners_at(places)).sum(axis=0)

    def misses(self, errors_db: np.ndarray) -> np.ndarray:
        """Centred errors, with those outside the band scaled to the same tolerance, or zero if harmless."""
        rise = np.maximum(0, errors_db[..., self.outside] - _FREE_RISE_DB) * self._rise_weight
        return np.concatenate([errors_db[..., self.band], rise], axis=-1)

    @property
    def _rise_weight(self) -> float:
        return min(1, self.tolerance_db / _WEIGHED_RISE_DB)

    def fit_zeros(self, places: Places, powers: tuple[int, ...] = ROUGH) -> PoleSet:
        wanted = self.wanted_db(places)

        def errors(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            misses = self.misses(self.factors_db(x[1:]).sum(axis=0) + x[0] - wanted)
            jacobian = np.vstack([np.ones(len(wanted)), self.slopes(x[1:])]).T
            jacobian[self.outside] *= self._rise_weight * (misses[self.outside, None] > 0)
            return misses, jacobian

        zeros = self._first_zeros(corners_at(places))
        gain = np.mean((wanted - self.factors_db(zeros).sum(axis=0))[self.band])
        x, deviation_db = minimax(errors, np.array([gain, *zeros]), powers, steps=24)
        return PoleSet(places, np.sort(np.clip(x[1:], -40, 8)), deviation_db)

    def _first_zeros(self, poles: np.ndarray) -> np.ndarray:
        """Each stage falls as far as the law does between its pole and the next.

        A zero that is d above its pole lowers the log of the density by 2d. A little under half keeps
        it from landing on the next pole, where alpha is 2.
        """
        cycles = np.append(np.arctan(np.exp(poles)) / np.pi, 0.5)
        return poles - 0.49 * np.diff(np.log(self.spec.wanted(cycles * self.spec.rate)))


class PoleSearch:
    """A local search over sets of poles, which remembers every set that it has fitted."""

    def __init__(self, aim: Aim) -> None:
        self._aim = aim
        self._fitted: dict[Places, PoleSet] = {}
        self._last_fit = 0
        spec = aim.spec
        low, high = spec.band_cycles
        knee = (spec.plain_law().knee or math.inf) / spec.rate
        self._slow = max(1, round(-math.log2(2 * math.pi * low)))
        self._fast = max(1, min(self._slow, round(-math.log2(2 * math.pi * min(high, knee)))))

    @property
    def best_db(self) -> float:
        """The least deviation found so far."""
        return min(pole_set.deviation_db for pole_set in self._fitted.values())

    def pole_sets(self, limit_db: float) -> list[PoleSet]:
        """The best sets within the limit: of the smallest size that has any, and of the next two."""
        self._last_fit = len(self._fitted) + _MOST_FITS
        best = self._first_within(limit_db)
        while best.deviation_db <= limit_db and best.places and len(self._fitted) < self._last_fit:
            fewer = [best.places[:i] + best.places[i + 1 :] for i in self._movable(best)]
            alike = [places for places in self._fitted if len(places) == len(best.places) - 1]
            best = self._climb(self._best(fewer + alike), _AMPLY_WITHIN * limit_db)
        if not (within := self._within(limit_db)):
            return []
        self._last_fit = len(self._fitted) + _MOST_FITS // 3
        smallest = self._climb(within[0], 0).places
        if smallest:
            self._climb(self._best([smallest, *_with_one_more(smallest)], len(smallest) + 1), 0)
        within = self._within(limit_db)
        sizes = [
            [pole_set for pole_set in within if len(pole_set.places) == len(smallest) + n] for n in range(3)
        ]
        return sizes[0][:5] + sizes[1][:5] + sizes[2][:1]

    def _first_within(self, limit_db: float) -> PoleSet:
        """Go through the regular sets, size by size. If none will do, improve on the best."""
        regular = sorted(self._regular_sets(), key=len)
        for _, sets in itertools.groupby(regular, key=len):
            if (best := self._best(list(sets))).deviation_db <= limit_db:
                return best
        best = self._climb(self._best(regular), limit_db)
        while best.deviation_db > limit_db and best.places and len(self._fitted) < self._last_fit:
            more = self._climb(self._best([best.places, *_with_one_more(best.places)]), limit_db)
            if more.deviation_db > _WORTH_A_POLE * best.deviation_db:
                return more
            best = more
        return best

    def _badness(self, pole_set: PoleSet) -> float:
        """A needlessly slow pole widens registers, and moves the variance out of the band."""
        slowest = pole_set.places[0] if pole_set.places else self._slow
        penalty = _PER_SLOW_OCTAVE ** max(0, slowest - self._slow)
        return (pole_set.deviation_db + self._aim.tolerance_db / 4) * penalty

    def _fit(self, places: Places) -> PoleSet:
        if places not in self._fitted:
            self._fitted[places] = self._aim.fit_zeros(places)
        return self._fitted[places]

    def _best(self, sets: list[Places], least_size: int = 0) -> PoleSet:
        """Any within the tolerance is better than any that is not."""
        limit_db = _SAFELY_WITHIN * self._aim.tolerance_db
        return min(
            map(self._fit, sets),
            key=lambda x: (len(x.places) < least_size, max(x.deviation_db, limit_db), self._badness(x)),
        )

    def _within(self, limit_db: float) -> list[PoleSet]:
        good = [pole_set for pole_set in self._fitted.values() if pole_set.deviation_db <= limit_db]
        return sorted(good, key=lambda pole_set: (len(pole_set.places), self._badness(pole_set)))

    def _regular_sets(self) -> list[Places]:
        """Evenly spaced poles over the band, and a few for the top octave."""
        sets: list[Places] = [()]
        for spacing, below, top in itertools.product((1, 2, 3, 4, 6, 64), (0, 1, 2, 4), _TOP_OCTAVE):
            above = min(spacing, 3) + below // 2
            sets.append((*range(self._slow + below, max(0, self._fast - above - 1), -spacing), *top))
        return list(dict.fromkeys(sets))

    def _movable(self, pole_set: PoleSet) -> list[int]:
        """The poles at both ends, and the one that does least. The middle of a long chain is regular."""
        count = len(pole_set.places)
        idle = np.argsort(np.abs(pole_set.zeros - corners_at(pole_set.places)), kind="stable")[:1]
        return [i for i in range(count) if i < 3 or i >= count - 4 or i in idle]

    def _climb(self, pole_set: PoleSet, enough_db: float) -> PoleSet:
        """Move one pole, or all the slower ones with it, for as long as that helps."""
        while pole_set.deviation_db > enough_db and len(self._fitted) < self._last_fit:
            moves = [
                tuple(place + way * (first <= j <= i) for j, place in enumerate(pole_set.places))
                for i in self._movable(pole_set)
                for first in (i, 0)
                for way in (1, -1)
            ]
            better = self._best([pole_set.places, *filter(_in_order, moves)])
            if better is pole_set:
                break
            pole_set = better
        return pole_set


def _in_order(places: Places) -> bool:
    return all(a > b for a, b in itertools.pairwise((_SLOWEST + 1, *places, _FASTEST - 1)))


def _with_one_more(places: Places) -> Iterator[Places]:
    ends = (places[0] + 2, places[0] + 1, places[0] - 1, places[-1] + 1, places[-1] - 1, places[-1] - 2)
    middles = [(a + b) // 2 for a, b in itertools.pairwise(places)]
    for place in dict.fromkeys([*ends, *middles[:2], *middles[-3:], -3, -4]):
        if _in_order(more := tuple(sorted((*places, place), reverse=True))):
            yield more
