"""Cascade designs that several test files share, chosen to reach every branch of the arithmetic."""

import pytest
from hypothesis import strategies as st

from flickergen.design.cascade.section import Section
from support.designs import fitted

VARIED = {
    "default": {},
    "white": {"alpha": 0, "width": 8},
    "steep": {"alpha": 2, "width": 13},
    "shallow": {"alpha": 0.3, "width": 32, "tolerance": 0.3, "band": (20, 24_000)},
    "lowest-band": {"band": (2e-5, 1e-3), "width": 24, "tolerance": 0.2},
    "preset": {"preset": "nbs604"},
}

_roots = st.integers(-90, 95).filter(bool).map(lambda hundredths: hundredths / 100)
sections = (
    st.tuples(_roots, _roots, st.integers(3, 5), st.integers(3, 5))
    .filter(lambda arguments: arguments[0] != arguments[1])
    .map(lambda arguments: Section.nearest(*arguments))
)

each_varied = pytest.mark.parametrize("flags", VARIED.values(), ids=VARIED)


def cascade(**flags):
    return fitted(form="cascade", **flags)
