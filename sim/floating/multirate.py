"""The sum of filtered noises of design/floating/multirate.py.

Each block of a white noise has a seed of its own. So any stretch of samples can be made without those before
it, and comes out the same however it is reached.
"""

from functools import cache

import numpy as np

from flickergen.design.design import Design
from flickergen.design.floating.multirate import FACTOR, SLOTS_PER_RATE, SPLINE_ORDER, FirFilter, Parameters
from flickergen.sim.floating.normals import Normals
from flickergen.sim.jit import kernel

_CHUNK_VALUES = 1 << 16  # made at a time, so that they stay in the processor's cache
_BATCH_VALUES = 1 << 15  # the fewest draws that a running level filters at a time
_HELD_VALUES = 1 << 23  # between reads, over all channels
_FEWEST_ROWS = 1 << 12  # made at a time, so that short reads cost little
_PLAIN_VALUES = 1 << 15  # for longer filters, plain Python would take longer than numba does to load
_FAST_FFT = 1 << 17  # a larger one is slower for each sample, as it leaves the cache


@cache
def spline(factor: int) -> np.ndarray:
    """The interpolator's pulse response in rows of `factor`, worked out in integers."""
    pulse = np.zeros(SPLINE_ORDER * factor, object)
    pulse[0] = 1
    for _ in range(SPLINE_ORDER):
        sums = np.cumsum(pulse)
        pulse = np.r_[sums[:factor], sums[factor:] - sums[:-factor]]
    return (pulse / factor ** (SPLINE_ORDER - 1)).astype(float).reshape(SPLINE_ORDER, factor)


def interpolate(pulse: np.ndarray, slow: np.ndarray, fast: np.ndarray) -> None:
    """From `slow[channel, m]` to `fast[channel, m, phase]`."""
    for channel in range(len(slow)):
        for m in range(fast.shape[1]):
            near = slow[channel, m : m + SPLINE_ORDER]
            for phase in range(FACTOR):
                total = 0.0
                for j in range(SPLINE_ORDER):
                    total += pulse[j * FACTOR + phase] * near[SPLINE_ORDER - 1 - j]
                fast[channel, m, phase] = total


def interpolate_waves(pulse: np.ndarray, waves: np.ndarray, fast: np.ndarray) -> None:
    """As `interpolate`, but each slow sample is a periodic wave, `waves[channel, m, quarter, phase]`."""
    for channel in range(len(waves)):
        for m in range(fast.shape[1]):
            row = fast[channel, m]
            row[:] = 0
            for j in range(SPLINE_ORDER):
                weights, wave = pulse[j], waves[channel, m + SPLINE_ORDER - 1 - j, j % SLOTS_PER_RATE]
                for phase in range(len(row)):
                    row[phase] += weights[phase] * wave[phase]


class _Convolver:
    """A filter, made ready for overlap-save. A block of `size` draws gives `hop` samples."""

    def __init__(self, fir: FirFilter, depth: int, gain: float) -> None:
        self.name, self.is_complex = f"level {depth} slot {fir.slot}", fir.slot is not None
        # The blocks decide which draws a sample is made of, so their size must never change.
        # Less overlap is faster, which counts only at the full rate.
        self.size = 4 * fir.reach
        if depth == 0 and not self.is_complex:
            self.size = max(self.size, min(8 * fir.reach, _FAST_FFT))
        self.hop = self.size - 2 * fir.reach
        response = gain * np.fft.hfft(fir.pulse, self.size)
        self._response = response if self.is_complex else response[: self.size // 2 + 1].repeat(2)[1:-1]

    def blocks(self, seed: int, channels: range, first: int, count: int, compiled: bool) -> np.ndarray:
        """The samples of `count` blocks, of shape (channels, count, hop)."""
        from scipy import fft, fftpack

        def draw(blocks: range, rows: np.ndarray) -> None:
            names = [f"{self.name} block {block}" for block in blocks]
            Normals(seed, channels, compiled, names).read_into(rows.view(float))

        # A block's own draws are followed by the first of the next block's.
        end, overlap = first + count, self.size - self.hop
        noise = np.empty((len(channels), count, self.size), complex if self.is_complex else float)
        draw(range(first, end), noise.reshape(-1, self.size)[:, : self.hop])
        noise[:, :-1, self.hop :] = noise[:, 1:, :overlap]
        draw(range(end, end + 1), noise[:, -1, self.hop :])
        # Only fftpack's real FFT works in place. Its bins' real and imaginary parts stand side by side.
        forward, back = (fft.fft, fft.ifft) if self.is_complex else (fftpack.rfft, fftpack.irfft)
        spectrum = forward(noise, overwrite_x=True)
        spectrum *= self._response
        return back(spectrum, overwrite_x=True)[..., overlap // 2 : -overlap // 2]


class _Group:
    """A few channels. It keeps what is left of each filter's last block, for the next call."""

    def __init__(
        self, design: Design[Parameters], filters: list[list[_Convolver]], channels: range, compiled: bool
    ) -> None:
        self._levels, self._seed = design.parameters.levels, design.spec.seed
        self._filters, self._channels, self._compiled = filters, channels, compiled
        self._made: dict[_Convolver, tuple[int, np.ndarray]] = {}

    def level(self, depth: int, start: int, out: np.ndarray) -> None:
        """Fill `out[channel, n]` with a level's samples, those below it included. `start` never goes back."""
        count = out.shape[1]
        samples = self._filtered(self._filters[depth][0], start, count)
        if self._levels[depth].slots:
            samples = samples + self._slots(depth, start, count)
        if depth + 1 == len(self._levels):
            out[:] = samples
            return
        first, fast = self._room(FACTOR, start, count)
        slow = np.empty((len(fast), fast.shape[1] + SPLINE_ORDER - 1))
        self.level(depth + 1, first, slow)
        kernel(interpolate, self._compiled)(spline(FACTOR).ravel(), slow, fast)
        np.add(samples, fast.reshape(len(fast), -1)[:, start % FACTOR :][:, :count], out=out)

    def _slots(self, depth: int, start: int, count: int) -> np.ndarray:
        """The slots' centres are the bins of an FFT, so one inverse FFT shifts them all into place."""
        from scipy import fft

        level = self._levels[depth]
        factor = level.slot_factor
        first, fast = self._room(factor, start, count)
        rows = fast.shape[1] + SPLINE_ORDER - 1
        bins = np.zeros((len(fast), rows, SLOTS_PER_RATE * factor // 2 + 1), complex)
        for slot, convolver in zip(level.slots, self._filters[depth][1:], strict=True):
            bins[:, :, slot.slot] = self._filtered(convolver, first, rows)
        bins[:, :, [0, -1]] *= 2  # an inverse real FFT counts the other bins twice
        waves = fft.irfft(bins, norm="forward", overwrite_x=True).reshape(len(fast), rows, -1, factor)
        kernel(interpolate_waves, self._compiled)(spline(factor) / 2, waves, fast)
        return fast.reshape(len(fast), -1)[:, start % factor :][:, :count]

    def _room(self, factor: int, start: int, count: int) -> tuple[int, np.ndarray]:
        """The first slow sample under a stretch, and an array for the whole rows that cover it."""
        first, last = start // factor, (start + count - 1) // factor
        return first, np.empty((len(self._channels), last + 1 - first, factor))

    def _filtered(self, convolver: _Convolver, start: int, count: int) -> np.ndarray:
        hop = convolver.hop
        first, made = self._made.get(convolver, (start - start % hop, np.empty((len(self._channels), 0))))
        end = first + made.shape[1]
        if end < start + count:
            blocks = (start + count - 1) // hop + 1 - end // hop
            if made.size and len(made) == 1 and convolver.size <= _FAST_FFT:
                # Each call costs time, and FFTs run in pairs for little more than one.
                blocks = max(
                    blocks + blocks % 2, _BATCH_VALUES // convolver.size * (not convolver.is_complex)
                )
            fresh = convolver.blocks(self._seed, self._channels, end // hop, blocks, self._compiled)
            parts = [made[:, start - first :], *fresh.transpose(1, 0, 2)]
            first, made = min(start, end), np.concatenate(parts, axis=1)
            self._made[convolver] = first, made
        return made[:, start - first :][:, :count]


class Model:
    def __init__(self, design: Design[Parameters], channels: range, compiled: bool = True) -> None:
        p = design.parameters
        self._filters = [
            [_Convolver(fir, depth, p.gain) for fir in (level.filter, *level.slots)]
            for depth, level in enumerate(p.levels)
        ]
        values = sum(convolver.size for level in self._filters for convolver in level)
        self._design, self._channels, self._compiled = design, channels, compiled or values > _PLAIN_VALUES
        self._group_size = max(1, _CHUNK_VALUES // values)
        # Where the filters' blocks are too many to keep, each pass makes them anew, and reads far ahead.
        self._keeps_groups = len(channels) == 1 or values * len(channels) <= _HELD_VALUES
        self._rows_ahead = _FEWEST_ROWS if self._keeps_groups else _HELD_VALUES // len(channels)
        self._groups: dict[int, _Group] = {}
        self._position, self._ahead = 0, np.empty((len(channels), 0))

    def read(self, count: int) -> np.ndarray:
        samples = np.empty((count, len(self._channels)))
        if len(self._channels) == 1 and count >= self._rows_ahead and not self._ahead.size:
            return self._make(samples.T).T
        done = 0
        while done < count:
            if not self._ahead.shape[1]:
                self._ahead = self._ahead.copy()  # frees the samples already read
                rows = max(self._rows_ahead, min(count - done, _CHUNK_VALUES))
                self._ahead = self._make(np.empty((len(self._channels), rows)))
            taken = min(count - done, self._ahead.shape[1])
            samples[done : done + taken], self._ahead = self._ahead[:, :taken].T, self._ahead[:, taken:]
            done += taken
        return samples

    def _make(self, samples: np.ndarray) -> np.ndarray:
        """Fill an array of shape (channels, count) with what comes next."""
        count = samples.shape[1]
        for first in range(0, len(self._channels), self._group_size):
            rows = slice(first, first + self._group_size)
            group = self._groups.get(first) or _Group(
                self._design, self._filters, self._channels[rows], self._compiled
            )
            if self._keeps_groups:
                self._groups[first] = group
            for start in range(0, count, _CHUNK_VALUES):
                group.level(0, self._position + start, samples[rows, start : start + _CHUNK_VALUES])
        self._position += count
        peak = self._design.parameters.peak
        return samples if peak is None else samples.clip(-peak, peak, out=samples)
