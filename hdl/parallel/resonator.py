"""A resonator's two registers. See flickergen.design.parallel.resonator."""

from collections.abc import Callable

from amaranth import Const, Module, Signal, Value, signed

from flickergen.design.parallel.ellipse import enclosing
from flickergen.design.parallel.resonator import Resonator
from flickergen.hdl.core import add_with_carry


def add_resonator(
    m: Module,
    r: Resonator,
    number: int,
    entry: Callable[[str, list[int]], Value],
    start: tuple[int, int],
    load: Value,
    invariants: dict[str, Value],
) -> Signal:
    """Add the registers to the current block of `m`, and give the position.

    number: ends the registers' names.
    entry: from a name and a table to a register that holds this sample's entry.
    start, load: the position and the velocity take these values while `load` is high.
    invariants: gains the claims that the proof checks.

    The terms are grouped so that no path has more than two adders, and no adder needs an inverter.
    Each `add_with_carry` adds one more, which a table or an inversion takes away again.
    """
    t = r.tuning
    position = Signal(signed(r.position_width), name=f"position_{number}", reset_less=True)
    velocity = Signal(signed(r.velocity_width), name=f"velocity_{number}", reset_less=True)
    speed, trim = (velocity.shift_right(t.speed_shift + more) for more in (0, abs(t.trim)))
    spring, damping = position.shift_right(t.spring_shift), velocity.shift_right(t.damping_shift)

    if t.trim < 0:  # a - b is ~(~a + b), and inverting a table or a sum is free
        inverse = entry(f"inverse_push_{number}", [-value for value in r.position_table])
        next_position, pushed = add_with_carry(position, speed) + ~(inverse + trim), -inverse - trim
    elif t.trim > 0:
        push = entry(f"push_{number}", [value - 2 for value in r.position_table])
        next_position, pushed = add_with_carry(position, speed) + add_with_carry(push, trim), push + 2 + trim
    else:
        push = entry(f"push_{number}", [value - 1 for value in r.position_table])
        next_position, pushed = position + add_with_carry(push, speed), push + 1
    if t.damping_shift:
        pull = entry(f"pull_{number}", list(r.velocity_table))
        next_velocity = add_with_carry(velocity, pull) + ~(spring + damping)
    else:  # the damping takes the whole velocity
        inverse = entry(f"inverse_pull_{number}", [~value for value in r.velocity_table])
        next_velocity, pull = ~(inverse + spring), ~inverse
    m.d.sync += [position.eq(next_position), velocity.eq(next_velocity)]
    with m.If(load):
        m.d.sync += [position.eq(start[0]), velocity.eq(start[1])]

    # A solver cannot multiply. So it proves that the adders compute the recurrence, and exact arithmetic
    # proves that the recurrence keeps to an ellipse which these registers can hold.
    ellipse = enclosing(r)
    is_enclosed = ellipse.holds(*start) and ellipse.is_kept_by(r)
    for register, width, added, recurrence in (
        (position, ellipse.widths[0], next_position, position + speed + pushed),
        (velocity, ellipse.widths[1], next_velocity, velocity + pull - (spring + damping)),
    ):
        is_bounded = Const(is_enclosed and register.shape().width >= width)
        invariants[f"{register.name} does not overflow"] = is_bounded & (added == recurrence)
    return position
