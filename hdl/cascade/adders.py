"""A section's two sums, with one adder for each term. See flickergen.design.cascade.section.

On iCE40, inverting a register's output costs a cell per bit, but inverting an adder's is free. As
u + v + c = ~(~u + ~v + ~c), an adder needs no inverter where both operands are at hand the same way up.
"""

from dataclasses import dataclass

from amaranth import Const, Value

from flickergen.design.cascade.section import Section, Terms
from flickergen.hdl.core import add_with_carry


@dataclass(frozen=True)
class _Addend:
    word: Value
    carry: Value | None
    """A bit that is still to be added."""
    inverted: bool | None
    """Whether it is ~word that is at hand. None if both are."""


class SectionSums:
    """`register` holds the state, or ~state where that is allowed and saves inverters."""

    def __init__(self, section: Section, register: Value, *, may_invert: bool) -> None:
        self._section = section
        self._inverted = may_invert and min((False, True), key=self._inverters)
        self.state = self.stored(register)

    def stored(self, state: Value) -> Value:
        """What the register holds for a state, and the other way round."""
        return ~state if self._inverted else state

    def output(self, x: Value) -> Value:
        return _total([_Addend(x, None, False), *self._rounded(self._section.gain)])

    def input(self, y: Value) -> Value:
        """The x whose output is y."""
        negated = tuple((-sign, shift) for sign, shift in self._section.gain)
        return _total([_Addend(y, None, False), *self._rounded(negated)])

    def next_state(self, x: Value) -> Value:
        floored, *_ = self._rounded(self._section.pole[:1])
        head = _Addend(floored.word, None, floored.inverted)
        return _total([_Addend(x, None, False), *self._rounded(self._section.pole[1:]), head])

    def _rounded(self, terms: Terms) -> list[_Addend]:
        """The highest bit that is shifted out rounds the term, as an adder's carry."""
        addends = []
        for sign, shift in terms:
            state = self.state if sign > 0 else ~self.state
            carry = state.shift_right(max(0, shift - 1))[0]
            addends.append(_Addend(state.shift_right(shift), carry, self._inverted != (sign < 0)))
        return addends

    def _inverters(self, inverted: bool) -> tuple[bool, bool]:
        """Whether the output's sum, and the state's, leave two operands over that do not match."""

        def mismatch(terms: Terms) -> bool:
            return len(terms) % 2 == 1 and sum(inverted != (sign < 0) for sign, _ in terms) % 2 == 1

        return mismatch(self._section.gain), mismatch(self._section.pole)


def _total(addends: list[_Addend]) -> Value:
    """A balanced tree. One addend at least has no carry, so no carry is left over."""
    upright, inverted = ([a for a in addends if a.inverted is way] for way in (False, True))
    single = [group.pop() for group in (upright, inverted) if len(group) % 2]
    queue = upright + inverted + single
    while len(queue) > 1:
        queue = [*queue[2:], _add(*queue[:2])]
    return queue[0].word


def _add(u: _Addend, v: _Addend) -> _Addend:
    carries = [a.carry for a in (u, v) if a.carry is not None]
    carry = carries.pop() if carries else Const(0, 1)
    if u.inverted or (v.inverted and u.inverted is None):
        word = ~add_with_carry(~u.word, ~v.word, ~carry)
    else:
        word = add_with_carry(u.word, v.word, carry)
    return _Addend(word, carries[0] if carries else None, None)
