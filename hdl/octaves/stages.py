"""Pipelined arithmetic in which every register is claimed to hold its value."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from amaranth import Const, Module, Mux, Signal, Value, signed

from flickergen.design.octaves import halfband
from flickergen.design.octaves.parameters import Size
from flickergen.hdl.core import Claim, fits, round_to_even, saturate

MIDPOINT_CLOCKS = 7  # one to fold the window, five for the adder tree, and one to saturate
OUTPUT_CLOCKS = 3


class ShiftedTerm(NamedTuple):
    """`sign * value * 2^exponent`."""

    value: Value
    exponent: int = 0
    sign: int = 1


class Stages:
    """Adds registers to `m`. They take no reset, and all hold still while `advance` is low."""

    def __init__(self, m: Module, advance: Value | int = 1) -> None:
        self._m, self._advance = m, advance
        self._lemmas: dict[str, list[Value]] = {}

    @property
    def claims(self) -> dict[str, Claim]:
        return {f"{name} does not overflow": tuple(lemmas) for name, lemmas in self._lemmas.items()}

    def hold(self, value: Any, name: str, shape: Any = None) -> Any:
        """`value` a clock later."""
        register = Signal(shape or value.shape(), name=name, reset_less=True)
        with self._m.If(self._advance):
            self._m.d.sync += register.eq(value)
        return register

    def compute(self, value: Value, name: str, bits: int | None = None) -> Value:
        """Likewise for the result of arithmetic, in a signed register of `bits` if that is fewer."""
        register = self.hold(value, name, signed(bits or len(value)))
        self._lemmas.setdefault(name, []).append(fits(value, register))
        return register

    def delays(self, value: Any, clocks: int, name: str) -> list[Any]:
        """`value` as it was 0, 1, … `clocks` clocks ago."""
        line = [value]
        for clock in range(1, clocks + 1):
            line.append(self.hold(line[-1], f"{name}_{clock}"))
        return line

    def add_up(self, terms: Sequence[ShiftedTerm], name: str) -> ShiftedTerm:
        """The sum, ceil(log2(len(terms))) clocks later. Neighbours should have near exponents."""
        while len(terms) > 1:
            sums = (_add(*terms[i : i + 2]) for i in range(0, len(terms), 2))
            terms = [term._replace(value=self.compute(term.value, name)) for term in sums]
        return terms[0]

    def midpoint(self, window: Sequence[Value]) -> Value:
        """Of design/octaves/halfband.py, saturated, MIDPOINT_CLOCKS later."""
        older, newer = window[halfband.COPY :: -1], window[halfband.COPY + 1 :]
        folded = [self.compute(a + b, "folded") for a, b in zip(older, newer, strict=True)]
        terms = [ShiftedTerm(folded[k], exponent, sign) for exponent, k, sign in halfband.shifted_terms()]
        half = ShiftedTerm(Const(1, signed(2)), halfband.FRACTION_BITS - 1)
        total = self.add_up([*terms, half], "halfband_sum")
        assert total.sign > 0 and total.exponent == 0
        bits = len(window[0])
        return self.compute(saturate(total.value.shift_right(halfband.FRACTION_BITS), bits), "midpoint", bits)

    def round_and_limit(self, sample: Value, size: Size, limit: Value) -> Value:
        """From the top row's sample to the value of the output, OUTPUT_CLOCKS - 1 later."""
        nearest = round_to_even(sample, size.fraction_bits) if size.fraction_bits else sample
        rounded = self.compute(nearest, "rounded", size.word_bits - size.fraction_bits + 1)
        least = self.compute(-limit, "least")
        is_over = self.hold(rounded > limit, "is_over")
        is_under = self.hold(rounded < least, "is_under")
        return Mux(is_over, limit, Mux(is_under, least, self.hold(rounded, "unlimited")))[: size.width]


def _add(a: ShiftedTerm, b: ShiftedTerm | None = None) -> ShiftedTerm:
    if b is None:
        return a
    exponent = min(a.exponent, b.exponent)
    x, y = a.value.shift_left(a.exponent - exponent), b.value.shift_left(b.exponent - exponent)
    if a.sign == b.sign:
        return ShiftedTerm(x + y, exponent, a.sign)
    return ShiftedTerm(x - y if a.sign > 0 else y - x, exponent)
