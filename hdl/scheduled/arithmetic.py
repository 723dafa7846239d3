"""Arithmetic that the cores with a schedule share. Each function adds to the current block of `m`."""

from collections.abc import Sequence
from functools import reduce
from itertools import accumulate
from operator import or_

from amaranth import Const, Module, Mux, Shape, Signal, Value, signed

from flickergen.hdl.core import fits
from flickergen.hdl.sum_tree import Node, add_up, pair_up


def delayed(m: Module, value: Value, name: str, clocks: int = 1) -> Value:
    """`value` through so many registers."""
    for _ in range(clocks):
        register = Signal(value.shape(), name=name, reset_less=True)
        m.d.sync += register.eq(value)
        value = register
    return value


def sum_in_step(leaves: Sequence[Node]) -> tuple[Node, int]:
    """A balanced sum, for terms that all arrive on the same clock, and the clocks that it takes."""
    if len(leaves) == 1:
        return leaves[0], 0
    half = (len(leaves) + 1) // 2
    (first, depth), (second, _) = sum_in_step(leaves[:half]), sum_in_step(leaves[half:])
    return pair_up([first, second]), depth + 1


def wait_in_step(m: Module, root: Node, terms: dict[Node, Value], invariants: dict[str, Value]) -> None:
    """Delay the terms that are nearer `root` than the others."""
    depths = root.depths()
    for leaf, depth in depths.items():
        invariants[f"term {len(invariants)} is in range"] = leaf.holds(terms[leaf])
        if depth < max(depths.values()):
            terms[leaf] = delayed(m, terms[leaf], "waiting")
            invariants[f"term {len(invariants)} is in range"] = leaf.holds(terms[leaf])


def add_in_step(m: Module, root: Node, terms: dict[Node, Value], invariants: dict[str, Value]) -> Value:
    wait_in_step(m, root, terms, invariants)
    return add_up(m, root, terms, invariants)


def delayed_choice(m: Module, chosen: Value, clocks: int, invariants: dict[str, Value]) -> Value:
    for _ in range(clocks):
        chosen = delayed(m, chosen, "chosen")
        invariants[f"choice {len(invariants)} has at most one bit high"] = (chosen & (chosen - 1)) == 0
    return chosen


def running_sum(
    m: Module,
    values: range,
    start: Sequence[int],
    total_shape: Shape,
    *,
    chosen: Value,
    fresh: Value,
    load: Value,
    invariants: dict[str, Value],
) -> Signal:
    """The sum of held `values`, two clocks after the one whose bit of `chosen` is high took `fresh`.

    values: the range that each held value lies in.
    start: what they are set to while `load` is high.
    total_shape: of the sum's register.
    invariants: takes the claims that the sum is right and does not overflow.
    """
    held = [Signal(Shape.cast(values), name=f"held_{i}", reset_less=True) for i in range(len(start))]
    change = Signal(signed(len(held[0]) + 1), reset_less=True)
    total = Signal(total_shape, reset_less=True)
    stale = reduce(or_, (Mux(bit, value, 0) for bit, value in zip(chosen, held, strict=True)))
    m.d.sync += [change.eq(Mux(chosen.any(), fresh - stale, 0)), total.eq(total + change)]
    for bit, value, first in zip(chosen, held, start, strict=True):
        with m.If(load):
            m.d.sync += value.eq(first)
        with m.Elif(bit):
            m.d.sync += value.eq(fresh)
    with m.If(load):
        m.d.sync += [change.eq(0), total.eq(sum(start))]

    difference = fresh - stale
    steps = [Mux(chosen[: i + 1].any(), difference, 0) for i in range(len(held))]
    proved = witness_sum(m, held, values, start, steps, load, invariants)
    invariants["the running sum is the sum of the held values"] = total + change == proved
    invariants["the running sum does not overflow"] = fits(total + change, total)
    return total


def witness_sum(
    m: Module,
    terms: Sequence[Value],
    values: range,
    start: Sequence[int],
    steps: Sequence[Value],
    load: Value,
    invariants: dict[str, Value],
) -> Value:
    """The sum of terms that lie in `values`, for invariants only. Terms 0 to i change by steps[i] in all.

    A SAT solver cannot reorder a long sum, but it can follow a register for each partial sum, one adder
    at a time. No output depends on these registers, so export and synthesis leave them out.
    """
    before: Value = Const(0)
    for i, (term, step, first) in enumerate(zip(terms, steps, accumulate(start), strict=True)):
        span = Node((i + 1) * values[0], (i + 1) * values[-1], 0)
        partial = Signal(span.shape, name=f"witness_{i}", reset_less=True)
        m.d.sync += partial.eq(Mux(load, first, partial + step))
        in_range = Node(values[0], values[-1], 0).holds(term) & span.holds(partial)
        invariants[f"partial sum {i} is right and in range"] = in_range & (partial == before + term)
        before = partial
    return before
