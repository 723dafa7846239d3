"""The random source: a binary sequence s that obeys a primitive pentanomial.

With the exponents (127, 97, 66, 24, 0), s[n + 127] = s[n + 97] ^ s[n + 66] ^ s[n + 24] ^ s[n].
A generator that takes b bits per sample reads s[n b] to s[n b + b - 1] as draw n, lowest bit first.
A trinomial would be cheaper, but its correlated triples of bits skew the filtered noise.

Frozen: saved designs depend on it.
"""

import hashlib
from collections.abc import Iterator
from functools import cache

Exponents = tuple[int, ...]

# 2^127 - 1 is prime, so irreducibility, which a test proves, gives the full period.
DEGREE_127: Exponents = (127, 97, 66, 24, 0)
CHANNEL_BITS = 24
MAX_CHANNELS = 1 << CHANNEL_BITS
_GOLDEN_FRACTION = 0x9E3779B97F4A7C15F39CC0605CEDC835  # 2^128 / golden ratio


def multiply(a: int, b: int, exponents: Exponents) -> int:
    """a(x) b(x) modulo the polynomial, over GF(2)."""
    product = 0
    while b:
        lowest = b & -b
        product ^= a * lowest
        b ^= lowest
    degree = exponents[0]
    while high := product >> degree:
        for exponent in exponents:
            product ^= high << exponent
    return product


@cache
def power_of_x(steps: int, exponents: Exponents) -> int:
    """x^steps modulo the polynomial: multiplying by it jumps `steps` bits ahead."""
    result = 1
    for bit in f"{steps:b}":
        result = multiply(multiply(result, result, exponents), 2 if bit == "1" else 1, exponents)
    return result


def channel_spacing(exponents: Exponents) -> int:
    """Bits between channels. At a power of two, the channels would obey the polynomial among themselves."""
    return (_GOLDEN_FRACTION >> (128 - exponents[0] + CHANNEL_BITS)) | 1


def start_states(exponents: Exponents, seed: int | str, channels: range) -> Iterator[int]:
    """Each channel's first `degree` bits of s, with s[0] lowest. The seed's hash picks the place."""
    degree, spacing = exponents[0], channel_spacing(exponents)
    digest = hashlib.shake_256(f"flickergen lfsr {seed}".encode()).digest(32)
    place = int.from_bytes(digest, "little") % (2**degree - 1) + 1
    place = multiply(place, power_of_x(spacing * channels.start, exponents), exponents)
    stride = power_of_x(spacing * channels.step, exponents)
    for _ in channels:
        yield _bits_at(place, exponents)
        place = multiply(place, stride, exponents)


def rewind(state: int, exponents: Exponents, steps: int) -> int:
    """The state that `state` follows by `steps` bits."""
    degree = exponents[0]
    for _ in range(steps):
        state <<= 1
        state |= sum(state >> exponent for exponent in exponents[:-1]) & 1
        state &= (1 << degree) - 1
    return state


def extend(state: int, exponents: Exponents, length: int) -> int:
    """The first `length` bits of the sequence that begins with `state`."""
    degree, *taps = exponents
    known = degree
    while known < length:
        stride = 1 << ((known // degree).bit_length() - 1)  # p(x)^stride = p(x^stride)
        block, fresh = stride * (degree - taps[0]), 0
        for tap in taps:
            fresh ^= state >> (known - stride * (degree - tap))
        state |= (fresh & ((1 << block) - 1)) << known
        known += block
    return state & ((1 << length) - 1)


def _bits_at(place: int, exponents: Exponents) -> int:
    """s[j] is the top coefficient of place(x) x^j."""
    degree, polynomial = exponents[0], sum(1 << exponent for exponent in exponents)
    state = 0
    for j in range(degree):
        place <<= 1
        if place >> degree:
            state |= 1 << j
            place ^= polynomial
    return state
