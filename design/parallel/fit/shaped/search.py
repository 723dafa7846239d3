"""Choosing the sections of a filter: as few cells as will meet the limits.

1. Sections are added, the most helpful for its cells first, until the response is roughly that of the
   target with a given phase. So far this is plain least squares, which cannot go astray.
2. The phase is set free, and sections are added until the limits are met.
3. Sections are taken out for as long as the limits can still be met.

After every step, sections are swapped for others while that lowers the error or the cells. No step depends
on the clock, so a slow machine finds the same filter as a fast one.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from flickergen.design import effort, progress
from flickergen.design.numerics import minimax
from flickergen.design.parallel.fit.shaped.limits import Limits
from flickergen.design.parallel.fit.shaped.moves import Linearised, tables_in_use
from flickergen.design.parallel.fit.shaped.sections import (
    Catalogue,
    Delay,
    Section,
    ShapedFilter,
    useful_sections,
)
from flickergen.design.units import DB

MOST_CELLS = 6000  # more than a UP5K has
_ROUGH_ENOUGH = 0.12  # the RMS error in amplitude and phase at which the phase is set free
_PATIENCE, _LEAST_PROGRESS = 10, 0.85  # the search ends when this many sections do not cut the error so far
_TRIED = 4  # of the moves that look best, in each round
_MOST_SWAPS = 6  # after each step
_STEEPEST_FIRST = 8  # powers of the frequency, in amplitude, that the first, rough filter tries to follow
_BETWEEN_POINTS = 1.08  # an error there that is this much larger than at the points makes a new point
_MOST_REFINEMENTS = 8  # of the points
_HOPELESS = 30  # times what is allowed
# On a sharp target, the search also ends after so many seconds of effort, if no error has yet been so small.
_GIVING_UP = ((2.0, 4.0), (3.5, 1.5), (5.0, 0.75))
_LAST_CHANCE_SECONDS = 6.5  # new points raise the error for a while. From here on, that too ends it
_FEW_SECTIONS = 16
_POWER = 8  # of the norm by which filters are compared: near the largest error, but smooth
_FINISH = (18, 54, 162)  # the powers that lead on from there to the least largest error


@dataclass(frozen=True)
class Trial:
    chosen: tuple[int, ...]
    """Places in the catalogue."""
    gains: np.ndarray
    response: np.ndarray
    error: float
    """The norm of the errors, in shares of what is allowed."""
    worst: float
    bits: np.ndarray
    """What each section's table needs, for the share that it has of the response."""
    cells: float


class ShapedSearch:
    """A search for a filter that meets `limits`, which gain points as it goes.

    phase: in radians at the limits' frequencies, that of the first filter.
    seeds: sections that the first filter has.
    is_sharp: whether the target has a narrow line or a wall, on which a search may creep on for minutes.
    """

    def __init__(self, limits: Limits, phase: np.ndarray, seeds: Sequence[Section], is_sharp: bool) -> None:
        self._is_sharp, self._seconds, self._least_error = is_sharp, 0.0, math.inf
        self.worst_while_small = math.inf
        """The least largest error of a filter with so few sections that it is quick to find."""
        self._use(limits, useful_sections(limits))
        self._first_aim = np.sqrt(limits.likely_density(limits.cycles) / limits.middle)
        self._first_reference = np.sqrt(limits.middle) * np.exp(1j * phase)
        self._first_weights = np.where(self._is_inside, 1.0, 0.4) * _outside_chasms(limits)
        self._is_phase_free = False
        self._latest = self._rough(seeds)

    def filter_within(
        self, goal: float, is_usable: Callable[[ShapedFilter], bool]
    ) -> tuple[ShapedFilter, float]:
        """A small filter whose errors are within `goal`, or else the most accurate; and its largest error.

        A second call goes on from the first one's result. No section is taken out if that would make a
        filter that `is_usable` rejects.
        """
        for _ in range(_MOST_REFINEMENTS):
            found = self._meeting_or_best(self._latest, goal)
            while found.worst <= goal and (
                smaller := next((t for t in self._shrunk(found, goal) if is_usable(self._filter(t))), None)
            ):
                found = smaller
                progress.report(0.8)
            self._latest, fitted = found, self._filter(found)
            closer = self.limits.with_points_where(fitted.density, max(goal, found.worst) * _BETWEEN_POINTS)
            if not closer:
                break
            self._use(closer, self._catalogue.sections)
            self._latest = found = self._finished(self._trial(found.chosen, found.gains))
            if found.worst > _HOPELESS or self._gives_up(found):
                break
        return self._filter(found), found.worst

    def refitted(self, fitted: ShapedFilter, noise: np.ndarray) -> ShapedFilter:
        """The same sections, with gains that allow for this further density."""
        chosen = tuple(map(self._catalogue.sections.index, fitted.sections))
        trial = self._trial(chosen, fitted.gains, noise)
        return self._filter(self._finished(trial, noise))

    def _use(self, limits: Limits, sections: list[Section]) -> None:
        self.limits, self._catalogue = limits, Catalogue(sections, limits.cycles)
        self._is_inside = np.arange(len(limits.cycles)) < limits.inside
        self._per_amplitude = 2 * DB / limits.allowed_db  # turns a relative error into a share of the limit

    def _spend(self, seconds: float) -> None:
        self._seconds += seconds
        effort.spend(seconds)

    def _gives_up(self, trial: Trial) -> bool:
        self._least_error = min(self._least_error, trial.error)
        error = self._least_error if self._seconds < _LAST_CHANCE_SECONDS else trial.error
        return self._is_sharp and any(self._seconds > after and error > most for after, most in _GIVING_UP)

    def _meeting_or_best(self, trial: Trial, goal: float) -> Trial:
        history = [trial]
        while not (met := self._meeting(history[-1], goal)):
            if _has_stalled(history) or history[-1].cells > MOST_CELLS or self._gives_up(history[-1]):
                return self._finished(min(history, key=lambda t: t.error))
            history.append(self._swapped(self._grown(history[-1])))
            to_go = math.log(max(1, history[-1].error / goal)) / math.log(max(2, trial.error / goal))
            progress.report(0.7 - 0.6 * min(1, to_go))
        return met

    def _rough(self, seeds: Sequence[Section]) -> Trial:
        chosen = tuple(map(self._catalogue.sections.index, dict.fromkeys([Delay(0), *seeds])))
        problem = self._linearised(None)
        history = [self._solved(problem, chosen)]
        while (
            history[-1].error > _ROUGH_ENOUGH
            and history[-1].cells < MOST_CELLS / 2
            and not _has_stalled(history)
            and not (self._is_sharp and self._seconds > _GIVING_UP[1][0])
        ):
            history.append(self._swapped(self._grown(history[-1])))
            progress.report(0.1 * _ROUGH_ENOUGH / max(_ROUGH_ENOUGH, history[-1].error))
        self._is_phase_free = True
        return self._swapped(self._solved(problem, history[-1].chosen))

    def _grown(self, trial: Trial) -> Trial:
        """With the section that helps most for its cells."""
        if len(trial.chosen) <= _FEW_SECTIONS:
            self.worst_while_small = min(self.worst_while_small, trial.worst)
        problem, catalogue = self._linearised(trial), self._catalogue
        prices = catalogue.cells(np.arange(len(catalogue.sections)), np.median(trial.bits))
        errors = problem.additions()
        order = np.argsort(np.log(errors / problem.solve(trial.chosen)[2]) / prices)
        likely = dict.fromkeys([*order[: _TRIED - 1], order[catalogue.is_pair[order]][0]])
        trials = [self._solved(problem, (*trial.chosen, int(place))) for place in likely]
        return min(trials, key=lambda t: math.log(t.error / trial.error) / max(t.cells - trial.cells, 10))

    def _swapped(self, trial: Trial, thrift: float = 1.0) -> Trial:
        """With sections swapped while that pays. Cutting the error by e is worth cells / `thrift` more."""
        worth, places = max(300, trial.cells) / thrift, np.arange(len(self._catalogue.sections))

        def merit(t: Trial) -> float:
            return math.log(t.error) + t.cells / worth

        for _ in range(_MOST_SWAPS):
            problem, now = self._linearised(trial), np.array(trial.chosen)
            prices = self._catalogue.cells(places, trial.bits[:, None])
            extra = prices - prices[np.arange(len(now)), now, None]
            merits = np.log(problem.swaps()) / 2 + extra / worth
            rows = np.argsort(merits.min(axis=1))[:_TRIED]
            swaps = ((*np.delete(now, row), np.argmin(merits[row])) for row in rows)
            trials = (self._solved(problem, tuple(map(int, chosen))) for chosen in swaps)
            if not (better := next((t for t in trials if merit(t) < merit(trial) - 0.015), None)):
                break
            trial = better
        return trial

    def _shrunk(self, trial: Trial, goal: float) -> Iterable[Trial]:
        """Filters with fewer cells that still meet the goal."""
        problem, now = self._linearised(trial), np.array(trial.chosen)
        losses = np.log(problem.removals() / problem.solve(trial.chosen)[2] + 1e-9)
        order = np.argsort(losses / self._catalogue.cells(now, trial.bits))[: min(len(now) - 1, _TRIED + 2)]
        starts = (self._solved(problem, tuple(map(int, np.delete(now, row)))) for row in order)
        for start in starts:
            met = self._meeting(start, goal) or self._meeting(self._swapped(start), goal)
            if met and met.cells < trial.cells:
                yield met
        for thrift in (8, 3):
            met = self._meeting(self._swapped(self._solved(problem, trial.chosen), thrift), goal)
            if met and met.cells < trial.cells - 5:
                yield met

    def _meeting(self, trial: Trial, goal: float) -> Trial | None:
        """The trial with its best gains, if those meet the goal. No gains bring the worst under the norm."""
        if trial.error < goal and (finished := self._finished(trial)).worst <= goal:
            return finished
        return None

    def _finished(self, trial: Trial, noise: np.ndarray | float = 0.0) -> Trial:
        basis = self._linearised(trial).solve(trial.chosen)[0]
        start = np.linalg.solve(basis, trial.gains[tables_in_use(self._catalogue, trial.chosen)])
        return self._minimised(trial.chosen, basis, start, _FINISH, 10, noise)

    def _solved(self, problem: Linearised, chosen: tuple[int, ...]) -> Trial:
        basis, solution, squared_error = problem.solve(chosen)
        if self._is_phase_free:
            return self._minimised(chosen, basis, solution, (3, _POWER), 4)
        error = math.sqrt(squared_error / self.limits.inside) + 1e-9
        return self._trial(chosen, self._gains(chosen, basis @ solution), error=error)

    def _minimised(
        self,
        chosen: tuple[int, ...],
        basis: np.ndarray,
        start: np.ndarray,
        powers: tuple[int, ...],
        steps: int,
        noise: np.ndarray | float = 0.0,
    ) -> Trial:
        vectors = basis.T @ self._catalogue.responses[list(chosen)][tables_in_use(self._catalogue, chosen)]
        real, imag = vectors.real.copy(), vectors.imag.copy()

        def errors(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            self._spend(6e-5 + 1.2e-8 * real.size)
            re, im = x @ real, x @ imag
            density = re * re + im * im + noise
            error = self.limits.errors(density)
            slope = self._per_amplitude / density * (self._is_inside | (error > 0))
            return error, (real * (re * slope) + imag * (im * slope)).T

        solution, _ = minimax.minimax(errors, start, powers, steps)
        return self._trial(chosen, self._gains(chosen, basis @ solution), noise)

    def _gains(self, chosen: tuple[int, ...], in_use: np.ndarray) -> np.ndarray:
        gains = np.zeros((len(chosen), 2))
        gains[tables_in_use(self._catalogue, chosen)] = in_use
        return gains

    def _trial(
        self, chosen: tuple[int, ...], gains: np.ndarray, noise: np.ndarray | float = 0.0, error: float = 0.0
    ) -> Trial:
        parts = np.einsum("st,stf->sf", gains, self._catalogue.responses[list(chosen)])
        response = parts.sum(axis=0)
        errors = self.limits.errors(np.abs(response) ** 2 + noise)
        shares = np.abs(parts) * (self._per_amplitude / np.sqrt(self.limits.middle))
        bits = np.log2(shares.max(axis=1) + 1e-9) + 1
        cells = float(self._catalogue.cells(np.array(chosen), bits).sum())
        error = error or minimax.norm(errors, _POWER) / len(errors) ** (1 / _POWER) + 1e-9
        return Trial(chosen, gains, response, error, float(np.abs(errors).max()), bits, cells)

    def _linearised(self, trial: Trial | None) -> Linearised:
        chosen = trial.chosen if trial else ()
        self._spend(self._catalogue.responses.size * (3e-8 + 2e-9 * len(chosen)))
        if not trial or not self._is_phase_free:
            weights = self._first_weights
            return Linearised(
                self._catalogue, chosen, self._first_reference, self._first_aim, (weights, weights)
            )
        amplitude = np.sqrt(self.limits.middle)
        size, errors = np.abs(trial.response) / amplitude, self.limits.errors(np.abs(trial.response) ** 2)
        # A turn of the phase by t changes the magnitude by t^2 / 2, which may be as large as the error is.
        loose = min(1.0, math.sqrt(trial.error / np.median(self._per_amplitude[self._is_inside]) / 2))
        weights = self._per_amplitude * np.minimum(np.hypot(0.7, errors / trial.error), 2.5)
        is_held = self._is_inside | (size > 1)
        return Linearised(
            self._catalogue,
            chosen,
            amplitude * np.exp(1j * np.angle(trial.response)),
            np.where(is_held, 1, size),
            (weights * np.where(is_held, 1, loose), weights * loose),
        )

    def _filter(self, trial: Trial) -> ShapedFilter:
        return ShapedFilter(tuple(self._catalogue.sections[place] for place in trial.chosen), trial.gains)


def _has_stalled(history: list[Trial]) -> bool:
    return len(history) > _PATIENCE and history[-1].error > _LEAST_PROGRESS * history[-_PATIENCE].error


def _outside_chasms(limits: Limits) -> np.ndarray:
    """1, but small deep in a steep notch. Relative errors there would make silence the best first filter."""
    x, y = np.log(limits.cycles), np.log(limits.middle) / 2
    return np.exp(y - np.max(y - _STEEPEST_FIRST * np.abs(x[:, None] - x), axis=1))
