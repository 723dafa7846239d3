"""A constant as few shifts and adds, so that it needs no multiplier.

Frozen: saved designs depend on it.
"""


def signed_digits(number: int) -> list[tuple[int, int]]:
    """The fewest (sign, shift) whose terms sign << shift add up to the number."""
    digits = []
    while number:
        shift = (number & -number).bit_length() - 1
        sign = 2 - ((number >> shift) & 3)  # binary 01 gives +1, and 11 gives -1, which leaves a carry
        digits.append((sign, shift))
        number -= sign << shift
    return digits
