"""The sum of independent low-pass noises of design/floating/mandelbrot.py."""

import numpy as np

from flickergen.design.design import Design
from flickergen.design.floating.mandelbrot import Parameters
from flickergen.sim.floating.normals import Normals
from flickergen.sim.jit import kernel

_BLOCK_DRAWS = 1 << 16


def run(
    leaks: np.ndarray, amplitudes: np.ndarray, states: np.ndarray, draws: np.ndarray, samples: np.ndarray
) -> None:
    """A sample takes a draw for the white noise, then one for each low-pass noise."""
    for channel in range(len(states)):
        state = states[channel]
        for n in range(len(samples)):
            first = n * (len(leaks) + 1)
            total = draws[channel, first]
            for i in range(len(leaks)):
                s = state[i]
                state[i] = s + (amplitudes[i] * draws[channel, first + 1 + i] - leaks[i] * s)
                total += s + state[i]
            samples[n, channel] = total


class Model:
    def __init__(self, design: Design[Parameters], channels: range, compiled: bool = True) -> None:
        noises = design.parameters.noises
        self._gain, self._compiled = design.parameters.gain, compiled
        self._leaks = np.array([noise.leak for noise in noises], float)
        self._amplitudes = np.array([noise.amplitude for noise in noises], float)
        self._normals = Normals(design.spec.seed, channels, compiled)
        stationary_rms = self._amplitudes / np.sqrt(self._leaks * (2 - self._leaks))  # eq. A3
        self._states = self._normals.read(len(noises)) * stationary_rms

    def read(self, count: int) -> np.ndarray:
        channels, per_sample = len(self._states), len(self._leaks) + 1
        samples = np.empty((count, channels))
        rows = max(1, _BLOCK_DRAWS // (channels * per_sample))
        for start in range(0, count, rows):
            block = samples[start : start + rows]
            draws = self._normals.read(len(block) * per_sample)
            kernel(run, self._compiled)(self._leaks, self._amplitudes, self._states, draws, block)
        samples *= self._gain
        return samples
