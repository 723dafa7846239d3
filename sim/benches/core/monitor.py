"""Judges the streams of a core whose settings change while it runs.

A write takes effect at some clock between its start and its response, and a bench cannot see which. So the
monitor keeps every `Position` that the core may be in, and each transfer rules some out. Where the core has
an input, a change counts from the input that was taken next, however long that is on its way to the output.
"""

from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from flickergen.design.stages.gain import LATENCY, UNITY
from flickergen.hdl.core import Ports
from flickergen.hdl.verilog import packed, unpacked
from flickergen.sim.benches.scoreboard import Mismatch, in_transfers, patience, wrong_sample
from flickergen.sim.stages.transfers import Inputs, StageModel, through

_TRANSFERS_AT_A_TIME = 64


class Readable(Protocol):
    def read(self, count: int) -> np.ndarray: ...


class Noise:
    """A design, as far as a bench must know it.

    open_model: gives its model at sample 0. It must pickle, since cocotb runs in another process.
    digest: what DIGEST reads while it plays.
    writes: those that load it, if the core takes loads.
    """

    def __init__(
        self, open_model: Callable[[], Readable], digest: int = 0, writes: Sequence[tuple[int, int]] = ()
    ) -> None:
        self._open_model, self.digest, self.writes = open_model, digest, list(writes)
        self._model: Readable | None = None
        self._transfers: list[np.ndarray] = []

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Noise, (self._open_model, self.digest, self.writes)

    def transfer(self, index: int, ports: Ports) -> np.ndarray:
        self._model = self._model or self._open_model()
        while index >= len(self._transfers):
            self._transfers.extend(in_transfers(self._model.read(_TRANSFERS_AT_A_TIME * ports.lanes), ports))
        return self._transfers[index]


class Position(NamedTuple):
    """Where a core is in its noise."""

    noise: Noise
    restarts: int = 0
    transfer: int = 0
    """The next to be offered."""
    clips: int = 0
    """In the transfers that have been taken."""
    clips_on_offer: int = 0


class Input(NamedTuple):
    """A transfer of the signal, on its way through the core."""

    values: np.ndarray
    is_last: int
    comes_early: bool
    """Sooner after the one before than the noise can follow."""


class Monitor:
    """Is told of every clock, and of each change of a setting as it begins and when it is sure to be done."""

    def __init__(self, ports: Ports, noise: Noise, stages: Sequence[StageModel]) -> None:
        self._ports, self._stages, self._was_reset = ports, stages, False
        self._changes: deque[tuple[int, Callable[[], None]]] = deque()  # each with the inputs taken before it
        self._inputs_taken = self._input_gap = 0
        self.positions = {Position(noise)}
        self.taken = 0
        self._silence = Input(self._samples(0), 0, False)
        self._reset()
        self._since = "power-up"

    def _reset(self) -> None:
        while self._changes:
            self._changes.popleft()[1]()
        self._since, self._in_packet = "reset", 0
        self._must_have_noise = False
        self.positions = {Position(position.noise) for position in self.positions}
        self._restarts, self._pending = 0, set[Position]()
        self._running = {True}
        self._has_run = True  # since the last restart
        self._gains = {UNITY}
        self._recent_gains: deque[set[int]] = deque(maxlen=LATENCY + 1)  # one is in the output stage
        self._inputs: deque[Input] = deque()
        self._offered: tuple[int, int, int] | None = None
        self._waited = 0
        self._ready_for: int | None = None  # clocks on end since the last transfer

    def begin(self, gain: int | None = None, run: bool | None = None, restart: Noise | None = None) -> None:
        """From now on the core may have this gain, may run or stop, or may start this noise."""
        self._in_turn(partial(self._begin, gain, run, restart))

    def end(self, gain: int | None = None, run: bool | None = None, restart: Noise | None = None) -> None:
        """From now on it must."""
        self._in_turn(partial(self._end, gain, run, restart))

    def expect_noise(self) -> None:
        """STATUS has said that a free-running core's noise is ready."""
        self._in_turn(partial(setattr, self, "_must_have_noise", True))

    @property
    def has_had_noise(self) -> bool:
        """Whether sample 0 has surely come out."""
        return not self._changes and all(position.transfer for position in self.positions)

    @property
    def is_behind(self) -> bool:
        """Whether inputs from before the last change have yet to come out."""
        return bool(self._changes)

    def _in_turn(self, change: Callable[[], None]) -> None:
        self._changes.append((self._inputs_taken, change))
        self._catch_up()

    def _catch_up(self) -> None:
        while self._changes and self._changes[0][0] <= self._inputs_taken - len(self._inputs):
            self._changes.popleft()[1]()

    def _begin(self, gain: int | None, run: bool | None, restart: Noise | None) -> None:
        self._gains = self._gains | (set() if gain is None else {gain})
        self._running |= set() if run is None else {run}
        self._has_run |= bool(run)
        if restart:
            self._restarts, self._must_have_noise = self._restarts + 1, False
            self._pending = {Position(restart, self._restarts)}
            self.positions |= self._pending

    def _end(self, gain: int | None, run: bool | None, restart: Noise | None) -> None:
        if gain is not None:
            if self._has_run:
                on_their_way = self._recent_gains.pop() if self._recent_gains else set()
                self._recent_gains.append(on_their_way | self._gains)
            self._gains = {gain}
        if run is not None:
            self._running = {run}
        if restart:
            self.positions = {position for position in self.positions if position.restarts == self._restarts}
            self._pending, self._waited = set(), 0
            self._recent_gains.clear()
            self._has_run = True in self._running

    def rule_out(self, name: str, got: int, expected: Callable[[Position], int]) -> None:
        """A register has been read, which must agree with some position."""
        agreeing = {position for position in self.positions if expected(position) == got}
        if not agreeing:
            raise Mismatch(f"{name} reads {got:#x}, not {expected(next(iter(self.positions))):#x}")
        self.positions = agreeing

    def clock(self, pins: Mapping[str, int]) -> None:
        """pins: all inputs and outputs, just before a rising edge."""
        valid = pins["m_axis_tvalid"]
        if self._was_reset and valid:
            raise Mismatch("m_axis_tvalid is not low after a reset")
        self._was_reset = bool(pins["rst"])
        transfer = (
            (pins["m_axis_tdata"], pins.get("m_axis_tuser", 0), pins.get("m_axis_tlast", 0))
            if valid
            else None
        )
        if self._offered and transfer != self._offered:
            raise Mismatch(f"{self.place()} {'changed' if valid else 'was withdrawn'} before it was taken")
        if transfer and not self._offered:
            self._check(*transfer)
        self._offered = None if pins["m_axis_tready"] else transfer
        if valid and pins["m_axis_tready"]:
            self.taken += 1
            self.positions = {
                position._replace(clips=position.clips + position.clips_on_offer, clips_on_offer=0)
                for position in self.positions
            }
        if self._ports.has_input and pins["s_axis_tvalid"] and pins["s_axis_tready"]:
            comes_early = self._input_gap < self._ports.clocks_per_sample
            self._inputs.append(
                Input(self._samples(pins["s_axis_tdata"]), pins.get("s_axis_tlast", 0), comes_early)
            )
            self._inputs_taken, self._input_gap = self._inputs_taken + 1, 0
        self._input_gap += 1
        if self._ports.free_running and not pins["s_axis_tready"] and (pins["m_axis_tready"] or not valid):
            raise Mismatch(f"the input waits at {self.place()}, though the output does not")
        is_due = self._inputs or pins["s_axis_tvalid"] if self._ports.has_input else self._running == {True}
        self._waited = self._waited + 1 if is_due and not valid else 0
        if self._waited > patience(self._ports.clocks_per_sample):
            raise Mismatch(f"the core hangs: no {self.place()} within {self._waited} clocks")
        if not (self._ports.bus or self._ports.has_input):  # either can hold the noise up
            self._check_pace(valid, pins["m_axis_tready"])
        if pins["rst"]:
            self._reset()

    def _check_pace(self, valid: int, ready: int) -> None:
        """A sink that has been ready ever since a transfer gets the next in the promised time."""
        if not ready:
            self._ready_for = None
        elif valid:
            self._ready_for = 0
        elif self._ready_for is not None:
            self._ready_for += 1
            if self._ready_for >= (pace := self._ports.clocks_per_sample):
                raise Mismatch(f"{self.place()} is late: the core promises one every {pace} clocks")

    def _check(self, data: int, first: int, last: int) -> None:
        if self._ports.has_input and not self._inputs:
            raise Mismatch(f"{self.place()} comes with no input of its own")
        signal = self._inputs.popleft() if self._ports.has_input else self._silence
        self._check_packet(last, signal)
        self._must_have_noise &= not signal.comes_early
        outcomes = [
            outcome for position in self.positions for outcome in self._outcomes(position, signal.values)
        ]
        if not outcomes:
            raise Mismatch(f"{self.place()} comes while the core is stopped")
        agreeing = {position for offer, position in outcomes if offer == (data, first)}
        if not agreeing:
            raise self._difference(data, first, *outcomes[-1][0])
        had_noise = not self._may_pass or (data, first) != self._unchanged(signal.values)
        self.positions = agreeing | self._pending
        if self._running == {True} and had_noise:
            self._recent_gains.append(self._gains)
            self._must_have_noise |= not self._pending
        self._catch_up()

    def _check_packet(self, last: int, signal: Input) -> None:
        length = self._ports.packet
        self._in_packet = (self._in_packet + 1) % (length or 1)
        if length is not None and last != (self._in_packet == 0 if length else signal.is_last):
            raise Mismatch(f"m_axis_tlast is {last} at {self.place()}")

    @property
    def _may_pass(self) -> bool:
        """Whether an input may come out unchanged. Once a free-running core has noise, it must keep it."""
        is_waiting = self._ports.free_running and not self._must_have_noise
        return self._ports.has_input and (False in self._running or is_waiting)

    def _outcomes(self, position: Position, signal: np.ndarray) -> Iterator[tuple[tuple[int, int], Position]]:
        """Each pair of data and tuser that may come next, with the position that it leads to."""
        ports = self._ports
        if self._may_pass:
            yield self._unchanged(signal), position
        if True in self._running:
            noise, first = (
                position.noise.transfer(position.transfer, ports),
                bool(ports.bus) and not position.transfer,
            )
            for gain in self._gains.union(*self._recent_gains):
                samples, clipped = through(self._stages, noise, Inputs(ports.width, gain, signal))
                following = position._replace(
                    transfer=position.transfer + 1, clips_on_offer=int(clipped.sum())
                )
                yield (packed(samples.tolist(), ports), first), following

    def _unchanged(self, signal: np.ndarray) -> tuple[int, int]:
        return packed(signal.tolist(), self._ports), 0

    def _samples(self, data: int) -> np.ndarray:
        return unpacked(data.to_bytes(self._ports.data_bits // 8, "little"), self._ports)

    def _difference(self, data: int, first: int, wanted_data: int, wanted_first: int) -> Mismatch:
        ports, got, wanted = self._ports, self._samples(data), self._samples(wanted_data)
        if data == wanted_data:
            return Mismatch(
                f"m_axis_tuser is {first} at {self.place()}, but the model gives {wanted_first:d}"
            )
        slot = int(np.flatnonzero(got != wanted)[0])
        transfer, since = self._latest()
        if gains := self._gains.union(*self._recent_gains) - {UNITY}:
            since += f", at gain {' or '.join(map(str, sorted(gains)))},"
        if ports.rotates:
            since, slot_of_noise = f"{since}, in {'IQ'[slot % 2]},", slot // 2
        else:
            slot_of_noise = slot
        return wrong_sample(
            transfer * ports.samples_per_transfer + slot_of_noise,
            got[slot],
            wanted[slot],
            since,
            ports.channels,
        )

    def place(self) -> str:
        transfer, since = self._latest()
        return f"sample {transfer * self._ports.lanes} after {since}"

    def _latest(self) -> tuple[int, str]:
        """The number of the transfer that is on offer or due, and what it counts from."""
        latest = max(self.positions, key=lambda position: position.transfer)
        return max(0, latest.transfer - bool(self._offered)), "a restart" if latest.restarts else self._since
