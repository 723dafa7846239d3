"""The baseline: Paul Kellet's pink filter as an engineer would put it on an FPGA.

    b[i] = pole[i] b[i] + gain[i] white,    pink = sum of b[i] + tap[0] white + tap[1] (white a sample ago)

The coefficients are those of his "Filter to make pink noise from white" (musicdsp.org, March 2000).
PLAIN rounds them to 14 fraction bits and leaves the constant multipliers to synthesis. TUNED is a further
day's work: each is cut to a few signed powers of two, as far as ±0.05 dB over the audio band allows.

In both, every multiplier and adder outside the six loops has its own register, products are truncated,
and a 32-bit LFSR gives 16-bit uniform white noise. They are spared what our cores pay for: they start
from zero, and have room for 8 sigma but no saturation.
"""

import math
from typing import NamedTuple

import numpy as np
from amaranth import Module, Signal, signed
from scipy import signal

from flickergen.hdl.core import NoiseCore, Pipeline
from flickergen.hdl.lfsr import Lfsr
from flickergen.sim import lfsr
from support.welch import Welch, band_means

POLES = (0.99886, 0.99332, 0.969, 0.8665, 0.55, -0.7616)
GAINS = (0.0555179, 0.0750759, 0.153852, 0.3104856, 0.5329522, -0.016898)
TAPS = (0.5362, 0.115926)

EXPONENTS = (32, 22, 2, 1, 0)
_BAND_CYCLES = (20 / 48_000, 20_000 / 48_000)
_WIDTH = 16
_WHITE_FRACTION_BITS = 4  # white noise then spans ±2048 output LSBs, and the output is at -19 dB
_WHITE_PEAK = 2 ** (_WIDTH - 1 - _WHITE_FRACTION_BITS)
_STATE_FRACTION_BITS = (4, 3, 1, 0, 0, 0)
_DRIVE_CLOCKS = 2


class Filter(NamedTuple):
    """Each coefficient is a sum of terms (factor, k), worth factor / 2^k."""

    poles: tuple
    gains: tuple
    taps: tuple

    def sections(self):
        return zip(self.poles, self.gains, _STATE_FRACTION_BITS, strict=True)


def _rounded(coefficient):
    return ((round(coefficient * 2**14), 14),)


PLAIN = Filter(
    poles=tuple(((1, 0), *_rounded(pole - 1)) if pole > 0.75 else _rounded(pole) for pole in POLES),
    gains=tuple(map(_rounded, GAINS)),
    taps=tuple(map(_rounded, TAPS)),
)
TUNED = Filter(
    poles=(
        ((1, 0), (-1, 10), (-1, 13)),
        ((1, 0), (-1, 7), (1, 10), (1, 13)),
        ((1, 0), (-1, 5)),
        ((1, 0), (-1, 3), (-1, 7)),
        ((1, 1), (1, 4), (-1, 6)),
        ((-1, 0), (1, 2)),
    ),
    gains=(
        ((1, 4), (-1, 7), (1, 10)),
        ((1, 4), (1, 6), (-1, 8)),
        ((1, 3), (1, 5), (-1, 9)),
        ((1, 2), (1, 4), (-1, 9)),
        ((1, 1), (1, 5)),
        ((-1, 6),),
    ),
    taps=(((1, 1), (1, 5)), ((1, 3), (-1, 7))),
)


def worth(coefficient):
    return sum(factor / 2**k for factor, k in coefficient)


class Core(NoiseCore):
    def __init__(self, coefficients):
        super().__init__(_WIDTH)
        self._filter, self._registers = coefficients, []

    def elaborate(self, platform):
        m = Module()
        m.submodules.lfsr = source = Lfsr(EXPONENTS, _WIDTH, seed=1)
        white = [source.draw().as_signed()]
        for _ in range(_DRIVE_CLOCKS):
            white.append(self._register(white[-1], _WIDTH))
        parts = []
        for pole, gain, fraction_bits in self._filter.sections():
            peak = abs(worth(gain)) * _WHITE_PEAK * 2**fraction_bits
            clocks = math.ceil(math.log2(len(gain))) + (abs(gain[0][0]) > 1)
            terms = self._scaled(white[_DRIVE_CLOCKS - clocks], gain, fraction_bits, _bits_for(peak))
            most = min(peak / (1 - abs(worth(pole))), 8 * peak / math.sqrt(3 * (1 - worth(pole) ** 2)))
            b = Signal(signed(_bits_for(most)), reset_less=True)
            self._registers.append((b, _total([*_products(b, pole), self._tree(terms, _bits_for(peak))])))
            parts.append((1, b.shift_right(fraction_bits)))
        bits = _bits_for(sum(TAPS) * _WHITE_PEAK)
        taps = [self._scaled(white[1 + ago], tap, 0, bits) for ago, tap in enumerate(self._filter.taps)]
        parts.append(self._tree(taps[0] + taps[1], bits))
        m.d.comb += self.o.payload.eq(self._tree(parts, _WIDTH)[1])

        pipeline = Pipeline(m, self.o, latency=1 + _DRIVE_CLOCKS + 1 + math.ceil(math.log2(len(parts))))
        m.d.comb += [source.advance.eq(pipeline.advance), source.load.eq(pipeline.loading())]
        with m.If(pipeline.advance):
            m.d.sync += [register.eq(value) for register, value in self._registers]
            with m.If(pipeline.loading()):
                m.d.sync += [register.eq(0) for register, _ in self._registers]
        return m

    def _register(self, value, most_bits):
        register = Signal(signed(min(len(value), most_bits)), reset_less=True)
        self._registers.append((register, value))
        return register

    def _scaled(self, white, coefficient, fraction_bits, most_bits):
        terms = _products(white, coefficient, _WHITE_FRACTION_BITS - fraction_bits)
        multiplies = abs(coefficient[0][0]) > 1
        return [(sign, self._register(term, most_bits)) for sign, term in terms] if multiplies else terms

    def _tree(self, terms, most_bits):
        """Add (sign, term) pairs two by two, with a register after each adder."""
        while len(terms) > 1:
            pairs = [terms[i : i + 2] for i in range(0, len(terms), 2)]
            signs = [max(sign for sign, _ in pair) for pair in pairs]
            terms = [
                (outer, self._register(_total([(outer * sign, term) for sign, term in pair]), most_bits))
                for outer, pair in zip(signs, pairs, strict=True)
            ]
        return terms[0]


def _products(value, coefficient, down=0):
    return [
        (1 if factor > 0 else -1, (value if abs(factor) == 1 else value * abs(factor)).shift_right(k + down))
        for factor, k in coefficient
    ]


def _total(terms):
    (sign, total), *rest = sorted(terms, key=lambda term: -term[0])
    total = total if sign > 0 else -total
    for sign, term in rest:
        total = total + term if sign > 0 else total - term
    return total


def _bits_for(peak):
    return math.ceil(math.log2(1.05 * peak)) + 1


def _white(count):
    return lfsr.Lfsr(EXPONENTS, _WIDTH, 1, range(1)).read(count)[:, 0].astype(np.int16).astype(np.int64)


def _times(value, coefficient, down=0):
    return sum((1 if factor > 0 else -1) * (value * abs(factor) >> k + down) for factor, k in coefficient)


def model(coefficients, count):
    """The core's first samples."""
    white = _white(count)
    pink = _times(white, coefficients.taps[0], _WHITE_FRACTION_BITS)
    pink[1:] += _times(white[:-1], coefficients.taps[1], _WHITE_FRACTION_BITS)
    for pole, gain, fraction_bits in coefficients.sections():
        b, states = 0, []
        for drive in _times(white, gain, _WHITE_FRACTION_BITS - fraction_bits).tolist():
            b = _times(b, pole) + drive
            states.append(b)
        pink += np.array(states) >> fraction_bits
    return pink


def _branches(coefficients):
    sections = [([worth(gain)], [1, -worth(pole)]) for pole, gain, _ in coefficients.sections()]
    return [*sections, ([worth(tap) for tap in coefficients.taps], [1])]


def _error_db(coefficients, cycles):
    response = sum(signal.freqz(b, a, cycles, fs=1)[1] for b, a in _branches(coefficients))
    return 10 * np.log10(np.abs(response) ** 2 * cycles)


def predicted_deviation_db(coefficients):
    return np.ptp(_error_db(coefficients, np.geomspace(*_BAND_CYCLES, 1000))) / 2


def measured_deviation_db(coefficients, count):
    """Of the integer output, beside the same white noise through the same coefficients, unrounded."""
    white = _white(count) / 2**_WHITE_FRACTION_BITS
    welch = Welch(1 << 15)
    welch.add(
        model(coefficients, count), sum(signal.lfilter(b, a, white) for b, a in _branches(coefficients))
    )
    cycles = welch.cycles[1:]
    errors = _error_db(coefficients, cycles) + 10 * np.log10(welch.gain_over_reference()[1:])
    return np.ptp(band_means(cycles, errors, np.geomspace(*_BAND_CYCLES, 121))[1]) / 2
