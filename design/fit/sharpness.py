"""Where a table has a narrow line, a notch or a wall, which a filter of few poles cannot follow."""

from typing import NamedTuple

import numpy as np

from flickergen.design.design import band_grid
from flickergen.design.spec import Spec
from flickergen.design.units import DB

_SHARP_DB_PER_OCTAVE = 60  # the slope of ten poles


class Edge(NamedTuple):
    hz: float
    deviation_db: float
    """The least that any density has there, if its slope is limited."""


def steepest_edge(spec: Spec, db_per_octave: float) -> Edge:
    """Where the target is hardest to follow for a density that is nowhere steeper than this."""
    hz = band_grid(spec) * spec.rate
    db, ramp = DB * np.log(spec.wanted(hz)), db_per_octave * np.log2(hz)
    # The lowest such density that lies nowhere under the target falls away from every point at that slope.
    from_below = np.maximum.accumulate(db + ramp) - ramp
    from_above = np.maximum.accumulate((db - ramp)[::-1])[::-1] + ramp
    gaps_db = np.maximum(from_below, from_above) - db
    return Edge(float(hz[gaps_db.argmax()]), float(gaps_db.max() / 2))


def sharp_edge(spec: Spec, db_per_octave: float = _SHARP_DB_PER_OCTAVE) -> Edge | None:
    """A table's steepest edge, if it is so sharp that following it takes a long search, and may fail."""
    if spec.target.table is None:
        return None
    edge = steepest_edge(spec, db_per_octave)
    return edge if edge.deviation_db > spec.tolerance_db else None
