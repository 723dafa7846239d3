"""Designs with resonators that no fit chose, so that every kind of tuning is covered at no cost."""

from dataclasses import replace
from functools import cache

import numpy as np

from flickergen.design.design import Design
from flickergen.design.numerics.tables import LEVELS
from flickergen.design.parallel.fit.coordinate_descent import with_tables
from flickergen.design.parallel.fit.covariance import start_factor
from flickergen.design.parallel.fit.quantising import twice_offset
from flickergen.design.parallel.parameters import Accumulator, Parameters, Tap
from flickergen.design.parallel.resonator import Resonator, Tuning
from flickergen.inputs.flags.spec_flags import make_spec

# Each tuning with the gains of its two tables and its exponent.
RESONATORS = {
    "plain": (Tuning(3, 3, 0, 4), (20, -9), 1),
    "trimmed up": (Tuning(4, 2, 2, 3), (-14, 30), 0),
    "trimmed down": (Tuning(2, 2, -3, 3), (60, 45), -2),
    "fast": (Tuning(0, 0, -2, 0), (33, 21), 2),
    "critically damped": (Tuning(5, 5, 0, 4), (0, 25), 0),
}


@cache
def hand_made(*names, alone=False, form="parallel"):
    """The named resonators; unless `alone`, with an accumulator, a tap and a white tap."""
    chosen = [RESONATORS[name] for name in names or RESONATORS]
    accumulators = () if alone else (Accumulator(3, (), 1, 0),)
    taps = () if alone else (Tap(0, 0, (), 2), Tap(1, 0, (), 0))
    resonators = tuple(Resonator(tuning, (), (), exponent, 0, 0) for tuning, _, exponent in chosen)
    offset = twice_offset([term.exponent for term in (*accumulators, *taps, *resonators)], 1) // 2
    blank = Parameters(16, accumulators, taps, offset, 1, (), resonators)
    gains = [*([] if alone else [17, -40, 25]), *(gain for _, pair, _ in chosen for gain in pair)]
    centres = [0.5] * len(blank.terms) + [centre for r in resonators for centre in r.tuning.table_centres]
    centres = np.array(centres)[:, None]
    p = with_tables(blank, np.round(np.outer(gains, LEVELS) + centres) - centres)
    p = replace(p, start_factor=start_factor(p.accumulators, p.resonators))
    return Design(make_spec(form=form), p, 0.0, 1.0, p.rms())
