"""Memories whose initial contents survive synthesis for an iCE40.

Yosys 0.71 loses some of them wherever one of a block's 16-bit words is only partly defined. That happens if
the memory leaves columns unused, if a ROM has a constant column, which Yosys drops, or if the last word of a
narrow block is partly beyond the memory's end.
"""

from amaranth.lib.memory import Memory

_BLOCK_BITS, _BLOCK_ROWS = 16, 256
_MOST_ROWS_IN_A_WORD = 8


def block_ram(width: int, address_bits: int, contents: list[int]) -> Memory:
    """It has no unused column. For a ROM, end the contents in a row of ones, so that none is constant."""
    width += -width % _BLOCK_BITS
    init = [word % 2**width for word in contents]
    return Memory(shape=width, depth=2**address_bits, init=init, attrs={"ram_style": "block"})


def padded_width(width: int, depth: int) -> int:
    """With no unused column, if it is no deeper than a block. Deeper, that would cost other families."""
    return width + -width % _BLOCK_BITS if depth <= _BLOCK_ROWS else width


def padded_rows(words: list[int], width: int, is_rom: bool) -> list[int]:
    """The same, with as few more rows as will do, for a memory whose width fills its blocks."""
    words = [word % 2**width for word in words]
    if is_rom and any(len({word >> bit & 1 for word in words}) == 1 for bit in range(width)):
        words += [2**width - 1, 0]
    return words + [0] * (-len(words) % _MOST_ROWS_IN_A_WORD)
