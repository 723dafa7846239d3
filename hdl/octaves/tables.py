"""Distributed arithmetic: four taps make a table of their 16 signed sums, which four random bits read."""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Module, Mux, Signal, signed

from flickergen.design.octaves.parameters import MOST_TAP, TAP_BITS, Row
from flickergen.hdl.core import Claim, fits

TABLE_TAPS = 4
ENTRIES = 2**TABLE_TAPS
ENTRY = signed(TAP_BITS + 2)


def entries(rows: Sequence[Row], table: int) -> list[int]:
    """Those of one table of each row, row by row."""
    groups = (row.taps[TABLE_TAPS * table :][:TABLE_TAPS] for row in rows)
    return [
        sum(tap if bits >> k & 1 else -tap for k, tap in enumerate(taps))
        for taps in groups
        for bits in range(ENTRIES)
    ]


class TableWriter:
    """Gathers a load's taps, and after each fourth one writes a table, an entry on each clock.

    It takes no reset, so a restart of the noise leaves it at work.

    write, entry: on this clock, that entry goes to `address` in table number `table`.
    """

    def __init__(self, m: Module, setting: Any, tables: int) -> None:
        taps = [Signal(signed(TAP_BITS), name=f"tap_{k}", reset_less=True) for k in range(TABLE_TAPS)]
        bits = Signal(TABLE_TAPS, name="entry_bits", reset_less=True)
        group = Signal(len(setting.index) - 2, name="tap_group", reset_less=True)
        busy = Signal(name="filling", reset_less=True)
        m.d.comb += setting.busy.eq(busy)
        with m.If(busy):
            m.d.sync += [bits.eq(bits + 1), busy.eq(~bits.all())]
        with m.If(setting.tap_write):
            m.d.sync += [Cat(taps).eq(Cat(taps[1:], setting.tap)), group.eq(setting.index[2:])]
            m.d.sync += busy.eq(setting.index[:2].all())

        terms = [Signal(signed(TAP_BITS), name=f"term_{k}", reset_less=True) for k in range(TABLE_TAPS)]
        pairs = [Signal(signed(TAP_BITS + 1), name=f"pair_{k}", reset_less=True) for k in range(2)]
        self.entry = Signal(ENTRY, reset_less=True)
        signed_taps = [Mux(bit, tap, -tap) for bit, tap in zip(bits, taps, strict=True)]
        sums = [terms[0] + terms[1], terms[2] + terms[3], pairs[0] + pairs[1]]
        steps = list(zip([*terms, *pairs, self.entry], [*signed_taps, *sums], strict=True))
        m.d.sync += [register.eq(value) for register, value in steps]

        place: Any = Cat(busy, bits, group)
        for clock in range(3):
            earlier, place = place, Signal(len(place), name=f"entry_place_{clock}", reset_less=True)
            m.d.sync += place.eq(earlier)
        self.write, bits_then, group_then = place[0], place[1 : 1 + TABLE_TAPS], place[1 + TABLE_TAPS :]
        table_bits = (tables - 1).bit_length()
        self.table, self.address = group_then[:table_bits], Cat(bits_then, group_then[table_bits:])
        self.claims: dict[str, Claim] = {
            "every tap has a negative": Cat(tap != -MOST_TAP - 1 for tap in taps).all(),
            "a table's entry does not overflow": Cat(
                fits(value, register) for register, value in steps
            ).all(),
        }
