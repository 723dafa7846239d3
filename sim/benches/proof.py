"""Proving by induction, for any inputs and any number of clocks, a core's invariants and its handshakes."""

import re

from amaranth import Cat, ClockDomain, Module, Signal, Value
from amaranth.back import rtlil
from amaranth.lib.wiring import In

from flickergen.design.errors import FlickergenError
from flickergen.hdl.core import Claim, NoiseCore, add_inner_core
from flickergen.hdl.tools import ToolFailed, work_folder
from flickergen.hdl.yosys import run_yosys
from flickergen.sim.benches.handshakes import RESPONSE_CLOCKS, rules_of

# A memory that is marked any_contents may read anything, on any clock.
_PREPARE = "read_rtlil core.il; prep -flatten -top top; cutpoint a:any_contents; memory_map; opt -fast"
_BASE_CASE = "sat -seq 4 -prove holds {all_hold} -show holds -verify; setattr -unset init"
# One claim at a time, given them all: the solver takes seconds over that, and may never finish them at once.
_STEP = "sat -seq 2 -set-at 1 holds {all_hold} -prove-skip 1 -prove holds[{claim}] 1 -verify"
# A few lemmas need only their own logic, in which every register is a free input.
_LEMMAS = "sat -prove {name} 1 -verify w:{name} %cie*"
_LEMMAS_AT_ONCE = 4
# From any state at all, a wait that has lasted so long is over. This too needs only its own logic.
_WAIT = "sat -seq {clocks} {waited} -prove-skip {skipped} -prove {name} 0 -verify w:{name} %ci*"


class Unproved(FlickergenError):
    def __init__(self, names: list[str], reachable: bool) -> None:
        how = "fails soon after power-up" if reachable else "does not follow from the clocks before"
        super().__init__(f"the proof fails: {' and '.join(map(repr, names))} {how}")
        self.names = names


def prove(core: NoiseCore, timeout_s: float = 600) -> list[str]:
    """The names of the conditions proved. Raises Unproved with those that a counterexample breaks."""
    top = Module()
    top.domains.sync = sync = ClockDomain()
    every = add_inner_core(top, "core", core, None)
    rules = rules_of(top, core, sync.rst)
    every |= rules.always
    waits = {name: Signal(name=f"wait_{number}") for number, name in enumerate(rules.waits)}
    top.d.comb += [signal.eq(rules.waits[name]) for name, signal in waits.items()]
    claims = {name: claim for name, claim in every.items() if not isinstance(claim, tuple)}
    lemmas = _lemma_signals(top, every)
    holds = Signal(len(claims))
    top.d.comb += holds.eq(Cat(Value.cast(claim).bool() for claim in claims.values()))
    all_hold = f"{len(claims)}'b{'1' * len(claims)}"
    steps = [_STEP.format(all_hold=all_hold, claim=claim) for claim in reversed(range(len(claims)))]
    steps += [_wait_ends(signal) for signal in waits.values()]
    apart = [_LEMMAS.format(name=signal.name) for _, signal in lemmas]
    apart += ["delete -output w:lemma_*; opt_clean -purge"] if lemmas else []
    with work_folder() as folder:
        signals = [sync.clk, sync.rst, holds, *waits.values()]
        signals += [Value.cast(port) for _, member, port in core.signature.flatten(core) if member.flow == In]
        signals += [signal for _, signal in lemmas]
        (folder / "core.il").write_text(rtlil.convert(top, ports=signals, emit_src=False), encoding="utf-8")
        try:
            run_yosys(
                "\n".join([_PREPARE, *apart, _BASE_CASE.format(all_hold=all_hold), *steps]), folder, timeout_s
            )
        except ToolFailed as failure:
            if "proof did fail" not in failure.log:
                raise
            raise _unproved([name for name, _ in lemmas], list(claims), list(waits), failure.log) from None
    return [*every, *(f"{name} within {RESPONSE_CLOCKS} clocks" for name in waits)]


def _wait_ends(wait: Signal) -> str:
    waited = " ".join(f"-set-at {clock} {wait.name} 1" for clock in range(1, RESPONSE_CLOCKS))
    return _WAIT.format(name=wait.name, clocks=RESPONSE_CLOCKS, skipped=RESPONSE_CLOCKS - 1, waited=waited)


def _lemma_signals(m: Module, claims: dict[str, Claim]) -> list[tuple[str, Signal]]:
    """A signal for every few lemmas, each with its claim's name."""
    signals: list[tuple[str, Signal]] = []
    for name, claim in claims.items():
        if isinstance(claim, tuple):
            for first in range(0, len(claim), _LEMMAS_AT_ONCE):
                signal = Signal(name=f"lemma_{len(signals)}")
                m.d.comb += signal.eq(Cat(claim[first : first + _LEMMAS_AT_ONCE]).all())
                signals.append((name, signal))
    return signals


def _unproved(lemma_names: list[str], names: list[str], wait_names: list[str], log: str) -> Unproved:
    passed = log.count("Executing SAT pass") - 1
    if passed < len(lemma_names):
        return Unproved([lemma_names[passed]], reachable=False)
    if steps_started := passed - len(lemma_names):
        return Unproved([[*reversed(names), *wait_names][steps_started - 1]], reachable=False)
    clocks = (int(bits, 2) for bits in re.findall(r"^ *\d+ \\holds .* ([01]+)$", log, re.M))
    first = next(bits for bits in clocks if bits.bit_count() < len(names))
    return Unproved([name for bit, name in enumerate(names) if not (first >> bit) & 1], reachable=True)
