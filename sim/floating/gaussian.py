"""The lead-lag cascade of design/floating/lead_lag.py, fed with Gaussian noise."""

import numpy as np

from flickergen.design.design import Design
from flickergen.design.floating.lead_lag import Parameters
from flickergen.sim.floating.normals import Normals
from flickergen.sim.jit import kernel


def run(gain: float, leaks: np.ndarray, weights: np.ndarray, states: np.ndarray, signal: np.ndarray) -> None:
    """Filter each row of `signal` in place."""
    for channel in range(len(signal)):
        state, row = states[channel], signal[channel]
        for n in range(len(row)):
            x = row[n]
            for i in range(len(leaks)):
                s = state[i]
                state[i] = s + (x - leaks[i] * s)
                x += weights[i] * s
            row[n] = gain * x


class Model:
    def __init__(self, design: Design[Parameters], channels: range, compiled: bool = True) -> None:
        sections = design.parameters.sections
        self._gain, self._compiled = design.parameters.gain, compiled
        self._leaks = np.array([section.pole_leak for section in sections], float)
        self._weights = np.array([section.zero_leak for section in sections], float) - self._leaks
        self._normals = Normals(design.spec.seed, channels, compiled)
        draws = self._normals.read(len(sections))
        self._states = np.zeros_like(draws)
        for state, section in zip(self._states.T, sections, strict=True):
            # Not a matrix product, whose last bits would depend on the number of channels.
            for entry, draw in zip(section.start, draws.T, strict=False):
                state += entry * draw

    def read(self, count: int) -> np.ndarray:
        signal = self._normals.read(count)
        kernel(run, self._compiled)(self._gain, self._leaks, self._weights, self._states, signal)
        return signal.T
