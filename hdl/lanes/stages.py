"""Pipelined arithmetic that keeps track of each number's range, and of the clock on which it is ready."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from amaranth import Cat, Const, Module, Signal, Value

from flickergen.hdl.core import fits
from flickergen.hdl.sum_tree import Node, add_up, pair_up
from flickergen.hdl.table import look_up


@dataclass(frozen=True, eq=False)
class Staged:
    """A number of one block of samples, `clock` clocks after that block's random bits were drawn."""

    value: Value
    node: Node
    """Its range and its exponent."""
    clock: int

    def scaled(self, bits: int) -> "Staged":
        """Times 2^bits, which takes no logic."""
        return Staged(
            self.value, Node(self.node.least, self.node.most, self.node.exponent + bits), self.clock
        )

    def whole(self) -> Value:
        """With an exponent of 0."""
        return self.value.shift_left(self.node.exponent)

    def whole_range(self) -> tuple[int, int]:
        """Zero is in every range, since the registers power up as zero."""
        return min(self.node.least, 0) << self.node.exponent, max(self.node.most, 0) << self.node.exponent


def constant(number: int, clock: int) -> Staged:
    node = Node(number, number, 0)
    return Staged(Const(number, node.shape), node, clock)


class Stages:
    """Adds registers to the current block of `m`. Each adder takes a clock.

    Every register comes with a condition, that it holds its number without overflow.
    """

    def __init__(self, m: Module) -> None:
        self._m = m
        self._conditions: dict[str, Value] = {}
        self._claimed = 0
        self._next_clock: dict[Staged, Staged] = {}

    def claim(self) -> Value:
        """All the conditions since the last claim, as one."""
        fresh = list(self._conditions.values())[self._claimed :]
        self._claimed = len(self._conditions)
        return Cat(fresh).all()

    def register(self, value: Value, node: Node, clock: int, name: str = "held") -> Staged:
        """`value`, one clock after `clock`."""
        held = Signal(node.shape, name=f"{name}_{len(self._conditions)}", reset_less=True)
        self._m.d.sync += held.eq(value)
        self._conditions[held.name] = node.holds(held) & fits(value, held)
        return Staged(held, Node(node.least, node.most, node.exponent), clock + 1)

    def entry(self, table: Sequence[int], exponent: int, index: Value, clock: int) -> Staged:
        return self.register(look_up(table, index), Node(min(table), max(table), exponent), clock, "entry")

    def at(self, x: Staged, clock: int) -> Staged:
        """`x`, held until `clock`."""
        assert x.clock <= clock
        while x.clock < clock:
            if x not in self._next_clock:
                self._next_clock[x] = self.register(x.value, x.node, x.clock)
            x = self._next_clock[x]
        return x

    def delayed(self, lanes: Sequence[Staged], samples: int) -> list[Staged]:
        """A signal that has a number in every lane, so many samples later.

        An earlier block's number is the same register's, held for some clocks.
        """
        places = (divmod(lane - samples, len(lanes)) for lane in range(len(lanes)))
        return [
            replace(self.at(lanes[lane], lanes[lane].clock - blocks), clock=lanes[lane].clock)
            for blocks, lane in places
        ]

    def difference(self, a: Staged, b: Staged) -> Staged:
        (a_least, a_most), (b_least, b_most) = a.whole_range(), b.whole_range()
        clock, node = max(a.clock, b.clock), Node(a_least - b_most, a_most - b_least, 0)
        return self.register(self.at(a, clock).whole() - self.at(b, clock).whole(), node, clock, "difference")

    def product(self, x: Staged, multiplier: int) -> Staged:
        """By shifts and adds, for a multiplier of 0 or more."""
        terms = [x.scaled(bit) for bit in range(multiplier.bit_length()) if (multiplier >> bit) & 1]
        return self.total(*terms) if terms else constant(0, x.clock)

    def total(self, *terms: Staged) -> Staged:
        """The sum. A term that is ready early waits in registers."""
        leaves = {Node(x.node.least, x.node.most, x.node.exponent): x for x in terms}
        root = pair_up(list(leaves))
        depths = root.depths()
        clock = max(x.clock + depths[leaf] for leaf, x in leaves.items())
        return self.tree(root, {leaf: self.at(x, clock - depths[leaf]) for leaf, x in leaves.items()})

    def tree(self, root: Node, leaves: dict[Node, Staged]) -> Staged:
        """The sum of leaves that are each ready just as `root` needs them."""
        (clock,) = {leaves[leaf].clock + depth for leaf, depth in root.depths().items()}
        value = add_up(self._m, root, {leaf: x.value for leaf, x in leaves.items()}, self._conditions)
        return Staged(value, Node(root.least, root.most, root.exponent), clock)
