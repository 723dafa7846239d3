"""The sum of filtered noises of design/floating/multirate.py.

Each block of a white noise has a seed of its own. So any stretch of samples can be made without those before
it, and comes out the same however it is reached.
"""

from functools import cache

import numpy as np

from flickergen.design.design import Design
from flickergen.design.floating.multirate import FACTOR, SLOTS_PER_RATE, SPLINE_ORDER, FirFilter, Parameters
from flickergen.sim.floating import convolution
from flickergen.sim.floating.normals import Normals
from flickergen.sim.jit import kernel
from flickergen.sim.vectors import aligned, load, store

_CHUNK_VALUES = 1 << 16  # made at a time, so that they stay in the processor's cache
_LONG_CHUNK = 1 << 19  # for one channel with no slots, whose largest other cost is the calls in Python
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
    return aligned((pulse / factor ** (SPLINE_ORDER - 1)).astype(float).reshape(SPLINE_ORDER, factor))


def add_interpolated(
    pulse: np.ndarray, slow: np.ndarray, skipped: int, own: np.ndarray, out: np.ndarray
) -> None:
    """`out` is `own` plus `slow` at FACTOR times its rate, from phase `skipped` of its first row on."""
    spare = np.empty(FACTOR)
    for m in range(len(slow) - SPLINE_ORDER + 1):
        n = m * FACTOR - skipped
        total = load(pulse, 0, FACTOR) * slow[m + SPLINE_ORDER - 1]
        for j in range(1, SPLINE_ORDER):
            total = total + load(pulse, j * FACTOR, FACTOR) * slow[m + SPLINE_ORDER - 1 - j]
        if 0 <= n <= len(out) - FACTOR:
            store(out, n, load(own, n, FACTOR) + total)
        else:  # only a part of this row is wanted
            store(spare, 0, total)
            for i in range(max(n, 0), min(n + FACTOR, len(out))):
                out[i] = own[i] + spare[i - n]


def interpolate_waves(pulse: np.ndarray, waves: np.ndarray, fast: np.ndarray) -> None:
    """Each slow sample is a periodic wave, `waves[channel, m, quarter, phase]`."""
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
        self._gains = response if self.is_complex else response[: self.size // 2 + 1].copy()

    def extended(
        self, kept: np.ndarray, seed: int, channels: range, blocks: range, compiled: bool
    ) -> np.ndarray:
        """Each channel's row of `kept`, and after it the samples of these blocks."""
        # A block's own draws are followed by the first of the next block's.
        hop, overlap, done = self.hop, self.size - self.hop, kept.shape[1]
        draws = np.empty((len(channels), (len(blocks) + 1) * hop), complex if self.is_complex else float)
        names = [f"{self.name} block {block}" for block in (*blocks, blocks.stop)]
        lengths = np.array([hop] * len(blocks) + [overlap]) * (1 + self.is_complex)
        Normals(seed, channels, compiled, names).read_into(
            draws.view(float).reshape(len(channels) * len(names), -1), np.tile(lengths, len(channels))
        )
        samples = np.empty((len(channels), done + len(blocks) * hop), draws.dtype)
        samples[:, :done] = kept
        if compiled and not self.is_complex and convolution.can_filter(self.size):
            rows, columns = np.arange(len(channels))[:, None], hop * np.arange(len(blocks))
            starts, places = rows * draws.shape[1] + columns, rows * samples.shape[1] + done + columns
            convolution.filter_blocks(
                draws, starts.ravel(), self._gains, samples, places.ravel(), overlap // 2
            )
        else:
            noise = np.lib.stride_tricks.sliding_window_view(draws, self.size, axis=1)[:, ::hop]
            for i, block in enumerate(self._filtered(noise.copy()).transpose(1, 0, 2)):
                samples[:, done + i * hop :][:, :hop] = block[:, overlap // 2 : -overlap // 2]
        return samples

    def _filtered(self, noise: np.ndarray) -> np.ndarray:
        """Along the last axis, in place."""
        from scipy import fft, fftpack

        # Only fftpack's real FFT works in place. Its bins' real and imaginary parts stand side by side.
        forward, back = (fft.fft, fft.ifft) if self.is_complex else (fftpack.rfft, fftpack.irfft)
        spectrum = forward(noise, overwrite_x=True)
        spectrum *= self._gains if self.is_complex else self._gains.repeat(2)[1:-1]
        return back(spectrum, overwrite_x=True)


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
        first, last = start // FACTOR, (start + count - 1) // FACTOR
        slow = np.empty((len(out), last - first + SPLINE_ORDER))
        self.level(depth + 1, first, slow)
        add = kernel(add_interpolated, self._compiled)
        for channel in range(len(out)):
            add(spline(FACTOR), slow[channel], start % FACTOR, samples[channel], out[channel])

    def _slots(self, depth: int, start: int, count: int) -> np.ndarray:
        """The slots' centres are the bins of an FFT, so one inverse FFT shifts them all into place."""
        from scipy import fft

        level = self._levels[depth]
        factor = level.slot_factor
        first, last = start // factor, (start + count - 1) // factor
        fast = np.empty((len(self._channels), last + 1 - first, factor))
        rows = fast.shape[1] + SPLINE_ORDER - 1
        bins = np.zeros((len(fast), rows, SLOTS_PER_RATE * factor // 2 + 1), complex)
        for slot, convolver in zip(level.slots, self._filters[depth][1:], strict=True):
            bins[:, :, slot.slot] = self._filtered(convolver, first, rows)
        bins[:, :, [0, -1]] *= 2  # an inverse real FFT counts the other bins twice
        waves = fft.irfft(bins, norm="forward", overwrite_x=True).reshape(len(fast), rows, -1, factor)
        kernel(interpolate_waves, self._compiled)(spline(factor) / 2, waves, fast)
        return fast.reshape(len(fast), -1)[:, start % factor :][:, :count]

    def _filtered(self, convolver: _Convolver, start: int, count: int) -> np.ndarray:
        hop = convolver.hop
        first, made = self._made.get(convolver, (start - start % hop, np.empty((len(self._channels), 0))))
        end = first + made.shape[1]
        if end < start + count:
            blocks = (start + count - 1) // hop + 1 - end // hop
            if made.size and len(made) == 1 and convolver.size <= _FAST_FFT:
                # Each call costs time, and FFTs run in fours or in pairs for little more than one.
                together = 2 if convolver.is_complex else 4
                blocks = max(
                    blocks + -blocks % together, _BATCH_VALUES // convolver.size * (not convolver.is_complex)
                )
            wanted = range(end // hop, end // hop + blocks)
            made = convolver.extended(
                made[:, start - first :], self._seed, self._channels, wanted, self._compiled
            )
            first = min(start, end)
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
        is_light = len(channels) == 1 and not any(level.slots for level in p.levels)
        self._chunk = _LONG_CHUNK if is_light else _CHUNK_VALUES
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
            for start in range(0, count, self._chunk):
                group.level(0, self._position + start, samples[rows, start : start + self._chunk])
        self._position += count
        peak = self._design.parameters.peak
        return samples if peak is None else samples.clip(-peak, peak, out=samples)
