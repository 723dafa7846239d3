"""Retuning a serial core at run time: the room that it keeps, and the bytes that fill it."""

import math
from dataclasses import dataclass, replace

from flickergen.design import units
from flickergen.design.design import Design, with_clip_rate
from flickergen.design.errors import SpecError, UnreachableSpec
from flickergen.design.parallel import fitting as parallel
from flickergen.design.parallel.parameters import Parameters
from flickergen.design.parallel.serial_program import Program, assemble, encode, field_bits
from flickergen.design.shapes import PowerLaw
from flickergen.design.stating.spec_flags import parse_level

_SPARE_CLOCKS = 8  # of a board's 256 per sample, for the instrument around the core


@dataclass(frozen=True)
class Room:
    """One bank of an adjustable core. A row holds a word and an instruction."""

    word_bytes: int
    address_bits: int

    @property
    def instruction_bytes(self) -> int:
        return math.ceil(sum(field_bits(self.address_bits).values()) / 8)

    @property
    def clocks(self) -> int:
        return 2**self.address_bits - _SPARE_CLOCKS

    def holds(self, program: Program) -> bool:
        rows = len(program.words) <= 2**self.address_bits and len(program.instructions) <= self.clocks
        return rows and program.word_bits <= 8 * self.word_bytes


def room_for(base: Design[Parameters]) -> Room:
    """Enough for every slope. Alpha = 2 has the widest word: its pole lies octaves under the band."""
    law = base.spec.target.plain_law
    if law is None or law.alpha < 0 or base.spec.tails or base.spec.crest:
        raise SpecError(
            "--adjustable needs a single power law with an alpha from 0 to 2, "
            "and no corner, cut, --tails or --crest"
        )
    if not isinstance(base.parameters, Parameters):
        raise SpecError("--adjustable needs --generator barnes-jarvis, in parallel or serial form")
    spec, program = base.spec, assemble(base)
    octaves = -math.log2(2 * math.pi * spec.band_cycles[0])
    slowest = octaves + 2 + math.log2(4 / min(spec.tolerance_db, 1)) / 2
    bits = max(program.word_bits, 1.5 * slowest + 8, spec.width + slowest / 2 + 5)
    # Poles crowd more closely as the tolerance falls.
    poles = octaves / (1 if spec.tolerance_db < 0.04 else 1.7) + 2
    rows = max(len(program.words), len(program.instructions) + _SPARE_CLOCKS, 256, math.ceil(poles * 18))
    return Room(math.ceil(bits / 8), (rows - 1).bit_length())


def retune(
    base: Design[Parameters], alpha: float | str | None = None, level: float | str | None = None
) -> Design[Parameters]:
    """The design with another slope or level, which an adjustable core for `base` can hold.

    A level that was given as a density is kept as its RMS.
    """
    if alpha is None and level is None:
        return base
    room, spec = room_for(base), base.spec
    if level is None:
        level = spec.level_db if spec.psd is None else round(20 * math.log10(base.parameters.rms()), 3)
    alpha = units.within("--alpha", spec.alpha if alpha is None else alpha, 0, 2)
    level = parse_level(level)
    target = replace(spec.target, power_law=PowerLaw(alpha, spec.knee))
    tuned = parallel.fit(replace(spec, target=target, level=level, psd=None))
    if not room.holds(assemble(tuned)):
        raise UnreachableSpec(
            f"--alpha {alpha:g} at --level {level:g} does not fit this bitstream: "
            "build one with those flags and --adjustable"
        )
    return with_clip_rate(tuned)


def rows(room: Room, design: Design[Parameters]) -> list[tuple[int, int]]:
    """Each row's word and instruction, unsigned."""
    program = assemble(design)
    codes = [encode(instruction, room.address_bits) for instruction in program.instructions]
    words = [word % 256**room.word_bytes for word in program.words]
    empty = [0] * 2**room.address_bits
    return list(zip(words + empty[len(words) :], codes + empty[len(codes) :], strict=True))


def image(base: Design[Parameters], tuned: Design[Parameters]) -> bytes:
    """What to upload: every row of a bank, each little-endian."""
    room = room_for(base)
    return b"".join(
        word.to_bytes(room.word_bytes, "little") + code.to_bytes(room.instruction_bytes, "little")
        for word, code in rows(room, tuned)
    )
