"""A constant table in logic."""

from collections.abc import Sequence

from amaranth import Cat, Const, Value


def look_up(entries: Sequence[int], address: Value) -> Value:
    """`entries[address]`, signed and as narrow as the entries allow. A 4-bit address costs one LUT per bit.

    Each bit is a constant shifted by the address, so that no tool takes the table for a RAM.
    """
    width = max(max(entries), ~min(entries), 0).bit_length() + 1
    columns = (sum(((entry >> bit) & 1) << i for i, entry in enumerate(entries)) for bit in range(width))
    return Cat(Const(column, len(entries)).bit_select(address, 1) for column in columns).as_signed()
