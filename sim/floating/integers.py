"""A floating-point model's samples as integers of the spec's width."""

import numpy as np

from flickergen.design.errors import advise, warn
from flickergen.design.numerics.stationary import hashed_bytes
from flickergen.design.spec import Spec
from flickergen.sim.model import Model

_BLOCK_VALUES = 1 << 16


class Rounded:
    """Rounds to the nearest step, with dither where `spec.is_dithered`, and saturates at full scale."""

    def __init__(self, model: Model, spec: Spec, channels: range) -> None:
        self._model, self._spec = model, spec
        keys = b"".join(hashed_bytes("dither", spec.seed, channel, 8) for channel in channels)
        self._keys = np.frombuffer(keys, "<u8").astype(np.uint64)
        self._position, self._has_clipped = 0, False

    def read(self, count: int) -> np.ndarray:
        samples = np.empty((count, len(self._keys)), np.int32)
        full_scale = 2 ** (self._spec.width - 1)
        rows = max(256, _BLOCK_VALUES // len(self._keys))
        for start in range(0, count, rows):
            steps = self._model.read(min(rows, count - start)) * full_scale
            steps = np.rint(steps + self._dither(len(steps)) if self._spec.is_dithered else steps)
            samples[start : start + rows] = kept = np.clip(steps, -full_scale, full_scale - 1)
            if not self._has_clipped and (clipped := np.flatnonzero((kept != steps).any(axis=1))).size:
                self._has_clipped = True
                warn(
                    f"sample {self._position + clipped[0]:,} is the first to clip: a lower "
                    f"{advise(level=...)} or a {advise(crest=...)} keeps the peaks within full scale"
                )
            self._position += len(steps)
        return samples

    def _dither(self, count: int) -> np.ndarray:
        """Triangular over two steps, which makes the error white and unrelated to the signal.

        It is SplitMix64 of the sample's number, so it depends on no block size and repeats with a period.
        """
        numbers = np.arange(self._position, self._position + count, dtype=np.uint64)
        if self._spec.period:
            numbers %= np.uint64(self._spec.period)
        z = self._keys + (numbers * np.uint64(0x9E3779B97F4A7C15))[:, None]
        z = (z ^ (z >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
        z = (z ^ (z >> 27)) * np.uint64(0x94D049BB133111EB)
        z ^= z >> 31
        return ((z >> 32).astype(float) - (z & 0xFFFF_FFFF).astype(float)) * 2.0**-32
