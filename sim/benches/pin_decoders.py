"""What DACs on an instrument's pins would take in."""

from dataclasses import dataclass

import numpy as np

from flickergen.sim.benches.bench_pins import PIN_BITS, PinBench

_CHUNK_CLOCKS = 1 << 18
_I2S_WORD_BITS = 32


@dataclass(frozen=True)
class Recording:
    left: np.ndarray
    """I2S words, as signed 32-bit numbers."""
    right: np.ndarray
    parallel: np.ndarray
    """The parallel pins, as an unsigned number, at each rising edge of their clock."""
    sigma_delta: np.ndarray
    """The pin's level in each clock."""
    mclk_periods: int
    always_high: int
    """The bits of `pins` that were never low."""


def pin(trace: np.ndarray, signal: str) -> np.ndarray:
    return (trace >> np.uint64(PIN_BITS[signal]) & np.uint64(1)).astype(np.int8)


def before_rising_edges(trace: np.ndarray, clock: str) -> np.ndarray:
    """The pins as a receiver latches them. A level that changes with the edge comes too late."""
    return trace[:-1][np.diff(pin(trace, clock)) == 1]


def record(bench: PinBench, clocks: int) -> Recording:
    serial, parallel, sigma_delta, mclk_periods = [], [], [], 0
    last, always_high = np.zeros(0, np.uint64), -1
    for start in range(0, clocks, _CHUNK_CLOCKS):
        fresh = bench.trace(min(_CHUNK_CLOCKS, clocks - start))
        trace, last = np.concatenate([last, fresh]), fresh[-1:]
        serial.append(before_rising_edges(trace, "sclk").astype(np.uint8))
        parallel.append(before_rising_edges(trace, "parallel-clock") >> np.uint64(PIN_BITS["parallel"]))
        sigma_delta.append(pin(fresh[::2], "sigma-delta"))
        mclk_periods += len(before_rising_edges(trace, "mclk"))
        always_high &= int(np.bitwise_and.reduce(fresh))
    bits = np.concatenate(serial)
    left, right = decode_i2s(pin(bits, "lrck"), pin(bits, "sdin"))
    words = np.concatenate(parallel).astype(np.int64)
    return Recording(left, right, words, np.concatenate(sigma_delta), mclk_periods, always_high)


def decode_i2s(word_select: np.ndarray, data: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Left and right words, from the levels at each rising edge of the bit clock.

    A word starts one bit after the word select changes, top bit first; low means left. Decoding starts with
    the first left word.
    """
    changes = np.flatnonzero(np.diff(word_select)) + 1
    changes = changes[np.cumsum(word_select[changes] == 0) > 0]
    changes = changes[changes + _I2S_WORD_BITS < len(data)]
    if not len(changes):
        return np.zeros(0, np.int64), np.zeros(0, np.int64)
    bits = np.lib.stride_tricks.sliding_window_view(data, _I2S_WORD_BITS)[changes + 1]
    words = np.packbits(bits.astype(np.uint8), axis=1).view(">i4")[:, 0].astype(np.int64)
    return words[0::2], words[1::2]
