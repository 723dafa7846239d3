"""A whole instrument seen only through its pins, with a serial adapter on its UART."""

import math
from typing import Protocol

import numpy as np

# Where each signal is in a chip's 64-bit output `pins`. Its inputs are `clk` and `rx`.
PIN_BITS = {
    "tx": 0,
    "mclk": 1,
    "lrck": 2,
    "sclk": 3,
    "sdin": 4,
    "sigma-delta": 5,
    "parallel-clock": 6,
    "running": 7,
    "clipping": 8,
    "held-high": 9,
    "parallel": 32,
}

_PATIENCE_BITS = 8192  # how long a read waits, beyond the time that its bytes take on the line
_LEAST_RUN_BITS = 256  # each call of the chip has a fixed cost
_LONGEST_RUN_CLOCKS = 1 << 18  # bounds the memory of a trace


class Chip(Protocol):
    def run(self, rx: np.ndarray, halves: bool) -> np.ndarray:
        """One clock per uint8 level of `rx`. Gives `pins` in each clock, or in its low and its high half."""


class PinBench:
    """To the host it is a serial port. The chip's time passes only inside `read`, `flush` and `trace`."""

    def __init__(self, chip: Chip, clocks_per_bit: float) -> None:
        self._chip, self._clocks_per_bit = chip, clocks_per_bit
        self._unsent = self._undecoded = np.zeros(0, np.uint8)  # levels, clock by clock
        self._received = b""

    def write(self, data: bytes) -> int:
        bits = np.unpackbits(np.frombuffer(data, np.uint8)[:, None], axis=1, bitorder="little")
        framed = np.pad(bits, ((0, 0), (1, 1)), constant_values=(0, 1)).ravel()
        clocks = np.arange(math.ceil(len(framed) * self._clocks_per_bit - 1e-6))
        self.drive(framed[(clocks / self._clocks_per_bit).astype(int)])
        return len(data)

    def drive(self, levels: np.ndarray) -> None:
        """Queue levels for the chip's rx, one per clock. The line is high once they run out."""
        self._unsent = np.concatenate([self._unsent, levels.astype(np.uint8)])

    def read(self, size: int) -> bytes:
        """Up to `size` bytes: fewer if they take much longer than the line needs for them."""
        left = len(self._unsent) + math.ceil((10 * size + _PATIENCE_BITS) * self._clocks_per_bit)
        while left > 0 and len(self._received) < size:
            bits = max(10 * (size - len(self._received)), _LEAST_RUN_BITS)
            left -= len(self._run(min(math.ceil(bits * self._clocks_per_bit), _LONGEST_RUN_CLOCKS)))
        data, self._received = self._received[:size], self._received[size:]
        return data

    def flush(self) -> None:
        """Run until all that was written has been sent."""
        while len(self._unsent):
            self._run(min(len(self._unsent), _LONGEST_RUN_CLOCKS))

    def reset_input_buffer(self) -> None:
        self._received = b""

    def close(self) -> None:
        """The chip keeps its state, as a board does."""

    def trace(self, clocks: int) -> np.ndarray:
        """Run, and give `pins` in the low and in the high half of each clock."""
        return self._run(clocks, halves=True)

    def _run(self, clocks: int, halves: bool = False) -> np.ndarray:
        rx = np.ones(clocks, np.uint8)
        rx[: len(self._unsent)] = self._unsent[:clocks]
        self._unsent = self._unsent[clocks:]
        pins = self._chip.run(rx, halves)
        self._listen(pins[:: 1 + halves].astype(np.uint8) >> PIN_BITS["tx"] & 1)
        return pins

    def _listen(self, levels: np.ndarray) -> None:
        """Sample the middle of each bit. A byte that is still arriving is kept for the next call."""
        line = np.concatenate([self._undecoded, levels])
        middles = ((np.arange(1, 10) + 0.5) * self._clocks_per_bit).astype(int)
        starts, stop_bit, length = [], -1, int(middles[-1])
        self._undecoded = line[-1:]
        for edge in (np.flatnonzero(line[:-1] > line[1:]) + 1).tolist():
            if edge <= stop_bit:
                continue
            stop_bit = edge + length
            if stop_bit >= len(line):
                self._undecoded = line[edge - 1 :]
                break
            starts.append(edge)
        bits = line[np.array(starts, int)[:, None] + middles]
        self._received += np.packbits(bits[bits[:, 8] == 1, :8], axis=1, bitorder="little").tobytes()
