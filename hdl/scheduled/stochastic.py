"""Trammell's schedule in hardware. See flickergen.design.scheduled.stochastic."""

from amaranth import Cat, Const, Module, Signal, Value

from flickergen.design.scheduled.stochastic import Schedule


def choose_stage(m: Module, schedule: Schedule, draw: Value, invariants: dict[str, Value]) -> Value:
    """One bit for each stage, high for the one that the draw chose a clock ago."""
    below = Signal(schedule.stages, reset_less=True)
    m.d.sync += below.eq(Cat(_is_below(draw[: schedule.select_bits], t) for t in schedule.thresholds))
    invariants["at most one stage is chosen"] = (below[:-1] & ~below[1:]) == 0
    return below & ~Cat(0, below[:-1])


def _is_below(value: Value, threshold: int) -> Value:
    """As gates, which take a third of the cells of the carry chain that `<` would get."""
    if threshold == 0 or threshold >> len(value):
        return Const(threshold > 0)
    if len(value) == 1:
        return ~value
    half = len(value) // 2
    high, low = divmod(threshold, 1 << half)
    return _is_below(value[half:], high) | ((value[half:] == high) & _is_below(value[:half], low))
