"""The gains of both Voss cores, as a sum of shifted terms. See flickergen.design.scheduled.voss_mix."""

from amaranth import Cat, Const, Module, Value

from flickergen.design.numerics.signed_digits import signed_digits
from flickergen.design.scheduled.voss_mix import Mix
from flickergen.hdl.core import saturate
from flickergen.hdl.lfsr import Lfsr
from flickergen.hdl.scheduled.arithmetic import delayed, sum_in_step, wait_in_step
from flickergen.hdl.sum_tree import Node, add_up, pair_up


class Mixer:
    """Plans the sum for rows from 0 to `rows_most`.

    mix: the gains and the offset.
    lead: the clocks by which the rows' sum must be ahead of the sample.
    """

    def __init__(self, mix: Mix, rows_most: int) -> None:
        self._mix = mix
        gains = [(mix.rows_gain, rows_most), *((gain, 2**mix.white_bits - 1) for gain in mix.white_gains)]
        # A negative term is inverted, which leaves it one short.
        self._terms = [
            {
                Node(0, most, shift) if sign > 0 else Node(~most, -1, shift): sign
                for sign, shift in signed_digits(gain)
            }
            for gain, most in gains
        ]
        short = sum(1 << leaf.exponent for terms in self._terms for leaf, sign in terms.items() if sign < 0)
        self._offset = Node(mix.offset + short, mix.offset + short, 0)
        self._rows, _ = sum_in_step(list(self._terms[0]))
        self._root = pair_up(
            [self._rows, *(leaf for terms in self._terms[1:] for leaf in terms), self._offset]
        )
        self._depths = self._root.depths()
        self._rows_depth = max(self._depths[leaf] for leaf in self._terms[0])
        self.lead = self._rows_depth + 1

    def ages(self, rows_age: int) -> dict[Node, int]:
        """How many clocks old the draw of each white term is, if the rows' sum is `rows_age` old."""
        return {
            leaf: rows_age + delay + self._rows_depth - self._depths[leaf]
            for delay, terms in enumerate(self._terms[1:])
            for leaf in terms
        }

    def sample(
        self,
        m: Module,
        rows: Value,
        lfsr: Lfsr,
        ages: dict[Node, int],
        width: int,
        invariants: dict[str, Value],
    ) -> Value:
        terms = {leaf: _signed(rows, sign) for leaf, sign in self._terms[0].items()}
        wait_in_step(m, self._rows, terms, invariants)
        for white_terms in self._terms[1:]:
            for leaf, sign in white_terms.items():
                terms[leaf] = _signed(lfsr.draw(-ages[leaf])[-self._mix.white_bits :], sign)
        terms[self._offset] = Const(self._offset.most, self._offset.shape)
        total = add_up(m, self._root, terms, invariants)
        return delayed(m, saturate(total.shift_right(self._mix.fraction_bits), width), "sample")


def _signed(value: Value, sign: int) -> Value:
    extended = Cat(value, 0).as_signed()
    return extended if sign > 0 else ~extended
