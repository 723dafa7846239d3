"""The lists that `analyze` takes: averaging times, and the slopes of a sum."""

from flickergen.design.errors import arg
from flickergen.inputs import units

MOST_TAUS = 1000
TAU_SERIES = {"octave": ((1,), 2), "decade": ((1, 2, 4), 10)}
"""The steps of each named series, and the factor after which they repeat."""
_MOST_TERMS = 13


def parse_taus(value: object) -> list[float] | str:
    """Averaging times in seconds, or the name of a series."""
    if value is None or (isinstance(value, str) and value.lower() in TAU_SERIES):
        return (value or "octave").lower()
    return [units.within(arg.taus, tau, 1e-18, 1e18, "s") for tau in units.listed(arg.taus, value, MOST_TAUS)]


def parse_terms(value: object) -> list[float] | None:
    if value is None:
        return None
    return sorted(
        {units.parse_alpha(arg.terms, alpha) for alpha in units.listed(arg.terms, value, _MOST_TERMS)}
    )
