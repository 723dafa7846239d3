"""Talking to a running instrument, real or simulated."""

import functools
import math
import os
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Self

import numpy as np

from flickergen.board import retuning
from flickergen.board.instruments import check_playable
from flickergen.board.serial_ports import parse_baud
from flickergen.design.design import Design
from flickergen.design.errors import FlickergenError, SpecError, advise, arg, warn
from flickergen.design.parallel import serial
from flickergen.files.design_file import load
from flickergen.files.samples import write_samples
from flickergen.firmware import protocol
from flickergen.firmware.host.link import Link, Port
from flickergen.firmware.protocol import Command, Status, short_digest
from flickergen.fitting import fit, warn_of_clipping
from flickergen.generating import length_of
from flickergen.inputs import units
from flickergen.inputs.units import Number
from flickergen.sources import MAX_SAMPLES, stream

SIMULATED_PORT = "sim"
MOST_ATTENUATION_DB = 90  # the gain's lowest bit

# A fit takes a second or two, and `design` repeats the one that `retune` has just made.
retune = functools.lru_cache(maxsize=8)(retuning.retune)


class Connection:
    """An instrument on a serial port. Each command gives the status that follows it."""

    def __init__(self, port: Port, name: str, design: Design | None = None) -> None:
        self._port, self._link, self._base = port, Link(port, name), design
        status = self.status()
        if design is not None and short_digest(design) != status.design:
            raise FlickergenError(
                f"{arg.design} is {short_digest(design)}, but the board on {name} was built from design "
                f"{status.design}\n"
                "Give the design.json that `build` left beside its bitstream"
            )

    def status(self) -> Status:
        return self._link.ask(Command.IDENTIFY)

    def start(self) -> Status:
        """Play on from where it stopped."""
        return self._link.ask(Command.START)

    def stop(self) -> Status:
        """Pause, with the outputs at zero."""
        return self._link.ask(Command.STOP)

    def restart(self) -> Status:
        """Play from sample 0."""
        return self._link.ask(Command.RESTART)

    def attenuate(self, decibels: Number) -> Status:
        """Play this far below the design's level. The status has the exact figure."""
        return self._link.ask(Command.ATTENUATE, gain_of(decibels))

    def retune(self, alpha: Number | None = None, level: Number | None = None) -> Status:
        """Give an adjustable board a new slope or level; the other stays. It goes back to sample 0."""
        status = self.status()
        if not status.adjustable:
            raise FlickergenError(
                f"{arg.alpha} and {arg.level} need `build --adjustable`, and the board on {self._link.name} "
                "is fixed"
            )
        base = self._built_design(status)
        tuned = retune(
            base, status.alpha if alpha is None else alpha, status.level if level is None else level
        )
        warn_of_clipping(tuned)
        return self._link.upload(
            protocol.setting_bytes(tuned) + serial.image(base, tuned), short_digest(tuned)
        )

    def design(self) -> Design:
        """The design that the board plays now."""
        status = self.status()
        base = self._built_design(status)
        if status.playing == status.design:
            return base
        with suppress(SpecError):
            tuned = retune(base, status.alpha, status.level)
            if short_digest(tuned) == status.playing:
                return tuned
        raise FlickergenError(
            f"the board on {self._link.name} was retuned to a design that this flickergen cannot repeat: "
            f"set {advise(alpha=...)} and {advise(level=...)} again"
        )

    def read(self, samples: int | str, *, check: bool = False) -> np.ndarray:
        """Samples 0, 1, 2… as int32, before attenuation. With `check`, each must equal the model's."""
        return np.concatenate(list(self._blocks(_count(samples), check)))

    def capture(
        self,
        path: str | os.PathLike[str],
        samples: int | str | None = None,
        *,
        duration: Number | None = None,
        check: bool = False,
    ) -> None:
        """As `read`, into a file in one of the formats of `generate`, in constant memory.

        `duration`, in place of `samples`, is in seconds at the board's own rate.
        """
        status = self.status()
        count = length_of(status.rate, samples, duration)
        if status.channels > 1:
            warn(f"the board on {self._link.name} plays two channels, and a capture gives only the left one")
        with closing(self._blocks(count, check)) as blocks:
            write_samples(path, blocks, samples=count, rate_hz=status.rate, width=status.width)

    def close(self) -> None:
        self._port.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _blocks(self, count: int, check: bool) -> Generator[np.ndarray, None, None]:
        model = stream(self.design()) if check else None
        # The model's first read compiles it, which the board would not wait for.
        expected = model.read(protocol.FRAME_SAMPLES) if model else None
        with closing(self._link.samples(self.status())) as frames:
            for start, frame in zip(range(0, count, protocol.FRAME_SAMPLES), frames, strict=False):
                block = frame[: count - start]
                if model and expected is not None:
                    if wrong := np.flatnonzero(block != expected[: len(block)]).tolist():
                        index = wrong[0]
                        raise FlickergenError(
                            f"sample {start + index} from {self._link.name} is {block[index]}, but the model "
                            f"gives {expected[index]}"
                        )
                    expected = model.read(protocol.FRAME_SAMPLES)
                yield block

    def _built_design(self, status: Status) -> Design:
        if self._base is None:
            matches = (d for d in _default_designs(status.rate) if short_digest(d) == status.design)
            if (default := next(matches, None)) is None:
                raise FlickergenError(
                    f"the board on {self._link.name} was built from design {status.design}, which is not "
                    "the default\n"
                    f"Give {advise(design=...)} with the design.json that `build` left beside its bitstream"
                )
            self._base = default
        return self._base


def connect(
    port: str, design: Design | None = None, *, baud: int | str | None = None, adjustable: bool = False
) -> Connection:
    """Open an instrument. Use the result in a `with` block, or close it.

    port: a serial port, or "sim" for a simulated board that has just powered up.
    design: the one that the board was built from, if it is not the default. The board must agree.
    baud: that of the build.
    adjustable: for "sim", simulate a board built with `adjustable`.
    """
    name, speed = os.fspath(port), parse_baud(baud)
    if design is not None:
        check_playable(design)
    if name == SIMULATED_PORT:
        from flickergen.board.simulated import default_source, simulated_board

        source = default_source(design, units.switch(arg.adjustable, adjustable))
        return Connection(simulated_board(source), name, source.design)
    from flickergen.board.serial_ports import open_port

    with ExitStack() as on_failure:
        connection = Connection(on_failure.enter_context(open_port(name, speed)), name, design)
        on_failure.pop_all()
    return connection


def capture(
    port: str,
    path: str | os.PathLike[str],
    *,
    samples: int | str | None = None,
    duration: Number | None = None,
    design: Design | None = None,
    check: bool = False,
    baud: int | str | None = None,
    alpha: Number | None = None,
    level: Number | None = None,
) -> None:
    """Write a board's samples from sample 0, after retuning it if `alpha` or `level` is given.

    samples, duration: the length, as a count or in seconds at the board's own rate.
    design, baud: as for `connect`.

    A lost or damaged frame is an error, and with `check`, so is a sample that differs from the model's.
    """
    if samples is not None or duration is None:
        length_of(1, samples, duration)  # what needs no rate is refused before the board is touched
    retunes = alpha is not None or level is not None
    with connect(port, design, baud=baud, adjustable=retunes) as board:
        count = length_of(board.status().rate, samples, duration) if samples is None else samples
        if retunes:
            board.retune(alpha, level)
        board.capture(path, count, check=units.switch(arg.check, check))


def gain_of(decibels: Number) -> int:
    """The argument of Command.ATTENUATE."""
    attenuation_db = units.within(arg.attenuate, decibels, 0, MOST_ATTENUATION_DB, "dB")
    return round(protocol.UNITY_GAIN * math.pow(10, -attenuation_db / 20))


def _count(samples: int | str) -> int:
    return units.whole(arg.samples, samples, 1, MAX_SAMPLES)


def _default_designs(rate_hz: float) -> Iterator[Design]:
    """What `build` makes with no flags: in earlier releases, whose fits differed, and in this one."""
    yield from map(load, sorted(Path(__file__).with_name("released").glob("*.json")))
    with suppress(SpecError):
        yield fit(rate=rate_hz)
