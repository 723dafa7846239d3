"""An adjustable serial core: the room that it keeps, and the bytes that fill it.

Frozen: saved designs depend on it.
"""

import math
from dataclasses import dataclass

from flickergen.design.design import Design
from flickergen.design.errors import SpecError, advise, arg
from flickergen.design.parallel.parameters import Parameters
from flickergen.design.parallel.serial_program import Program, assemble, encode, field_bits

_SPARE_CLOCKS = 8  # of a board's 256 per sample, for the instrument around the core
_FEWEST_ROWS = 256  # a block RAM has no fewer
_CLOCKS_PER_POLE = 18  # of an accumulator with its share of the taps, in the programs for falling slopes
_SPARE_BITS = 6  # another level takes other guard bits, and may be rounded in another way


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

    def lack(self, program: Program) -> str | None:
        """What the program needs more of than there is, in words. None if it fits."""
        for needed, had, what in (
            (len(program.instructions), self.clocks, "clocks for each sample"),
            (len(program.words), 2**self.address_bits, "words"),
            (program.word_bits, 8 * self.word_bytes, "bits in a word"),
        ):
            if needed > had:
                return f"{needed} {what}, and this bitstream has {had}"
        return None


def room_for(base: Design[Parameters]) -> Room:
    """Enough for a power law's every alpha from 0 to 2, or for any other target at another level."""
    if not isinstance(base.parameters, Parameters):
        raise SpecError(
            f"{arg.adjustable} needs barnes-jarvis with one lane, in parallel or serial form: fit the "
            f"design with {advise(form='serial')}"
        )
    spec, program = base.spec, assemble(base)
    rows = max(len(program.words), len(program.instructions) + _SPARE_CLOCKS, _FEWEST_ROWS)
    bits = program.word_bits + (0 if spec.target.is_falling_law else _SPARE_BITS)
    if spec.target.power_law:
        # Alpha = 2 has the widest word. Its pole lies so far under the band that the slope is within the
        # tolerance at the edge, and an accumulator needs 1.5 bits for each octave.
        octaves = -math.log2(2 * math.pi * spec.band_cycles[0])
        slowest = octaves + 2 + math.log2(4 / min(spec.tolerance_db, 1)) / 2
        bits = math.ceil(max(bits, 1.5 * slowest + 8, spec.width + slowest / 2 + 5))
        poles = octaves / (1 if spec.tolerance_db < 0.04 else 1.7) + 2  # they crowd as the tolerance falls
        rows = max(rows, math.ceil(poles * _CLOCKS_PER_POLE))
    return Room(math.ceil(bits / 8), (rows - 1).bit_length())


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
