"""Octaves designs with random taps, which try the arithmetic harder than a fitted design does."""

from dataclasses import replace

import numpy as np

from flickergen.design.design import Design
from flickergen.design.octaves.parameters import MOST_TAP, Parameters, Row, Size
from support.designs import fitted


def random_design(seed=0, octaves=5, taps=32, width=16, loud=False, limit=None):
    """A quiet design never saturates. A loud one saturates its rows, its midpoints and its output."""
    rng, size = np.random.default_rng(seed), Size(octaves, taps, width)
    most_shift = size.most_shift - (0 if loud else 7)
    rows = tuple(
        Row(tuple(rng.integers(-MOST_TAP, MOST_TAP + 1, taps).tolist()), int(rng.integers(most_shift + 1)))
        for _ in range(octaves)
    )
    p = Parameters(width, rows, limit)
    return Design(replace(fitted().spec, form="octaves", width=width, seed=seed), p, 0.0, 1.0, p.rms())
