"""A Design: the spec, every number that a generator holds, and the predicted response."""

import hashlib
import json
import math
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any, Generic, Protocol, TypeVar

import numpy as np

from flickergen.design.spec import Spec


class Parameters(Protocol):
    """A frozen dataclass of numbers, tuples and further such dataclasses. It is saved field by field."""

    def density(self, cycles: np.ndarray) -> np.ndarray:
        """The one-sided density, in full scales squared per (cycle per sample), rounding included."""

    def summary(self) -> dict[str, str]:
        """A few lines by which an engineer can judge it, such as its stages and register widths."""


P = TypeVar("P", bound=Parameters)
_Held = TypeVar("_Held", bound=Parameters, covariant=True)


@dataclass(frozen=True)
class Design(Generic[_Held]):
    spec: Spec
    parameters: _Held
    deviation_db: float
    """Half the peak-to-peak error from the law, over the band."""
    psd_1hz: float
    """The h of h/f^alpha: the centre line of that error."""
    rms: float | None
    """In full scales. None where the variance is not finite."""
    clip_rate: float = 0.0
    """The share of samples that saturate."""

    @property
    def rate(self) -> float:
        return self.spec.rate

    @property
    def band(self) -> tuple[float, float]:
        return self.spec.band

    @property
    def digest(self) -> str:
        """SHA-256 of the content, in hex. Fields that are None do not count, so new ones can be added."""
        content = asdict(self, dict_factory=lambda items: {k: v for k, v in items if v is not None})
        return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()

    def psd(self, frequency_hz: Any) -> np.ndarray:
        """The predicted one-sided density, in full scales squared per Hz."""
        hz = np.asarray(frequency_hz, dtype=float)
        return (self.parameters.density(hz.ravel() / self.rate) / self.rate).reshape(hz.shape)

    def error_db(self, frequency_hz: Any) -> np.ndarray:
        """The predicted density relative to the law."""
        hz = np.asarray(frequency_hz, dtype=float)
        return 10 * np.log10(self.psd(hz) / (self.psd_1hz * self.spec.wanted(hz)))


def band_grid(spec: Spec, per_decade: int = 400) -> np.ndarray:
    """Frequencies over the band, in cycles per sample: logarithmic, and denser towards Nyquist."""
    low, high = spec.band_cycles
    grid = np.geomspace(low, high, max(16, math.ceil(per_decade * math.log10(high / low))))
    top = np.linspace(0.1, 0.5, per_decade)
    return np.union1d(grid, top[(top > low) & (top < high)])


def deviation(spec: Spec, density: Callable[[np.ndarray], np.ndarray]) -> tuple[float, float]:
    """The deviation in dB and the centre line h of a density, given as in `Parameters.density`."""
    cycles = band_grid(spec)
    error_db = 10 * np.log10(density(cycles) / spec.rate / spec.wanted(cycles * spec.rate))
    return float(np.ptp(error_db) / 2), float(10 ** ((error_db.max() + error_db.min()) / 20))


def gaussian_clip_rate(rms: float) -> float:
    return math.erfc(1 / (rms * math.sqrt(2)))
