"""The steps that golden models share, on Python's integers."""

from flickergen.design.numerics.tables import INDEX_BITS


def nibble(draw: int, source: int) -> int:
    """The four bits of a draw that index the tables of this source."""
    return (draw >> (INDEX_BITS * source)) % (1 << INDEX_BITS)


def shifted(value: int, exponent: int) -> int:
    """value times 2^exponent, floored."""
    return value << exponent if exponent >= 0 else value >> -exponent


def saturate(value: int, width: int, limit: int | None = None) -> int:
    """Clamped to `width` signed bits, or to plus or minus `limit` if there is one."""
    least, most = (-(1 << (width - 1)), (1 << (width - 1)) - 1) if limit is None else (-limit, limit)
    return min(max(value, least), most)
