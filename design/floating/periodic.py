"""Noise that repeats: a sum of sines at the multiples of rate / period, each with the target's exact power.

A sine at f has the power S(f) rate / period. There is none at 0 Hz, nor outside a table.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from flickergen.design.design import Design
from flickergen.design.errors import SpecError, warn
from flickergen.design.floating import common
from flickergen.design.floating.phases import CREST_WITHIN_DB, crest_db, find_phases, waveform
from flickergen.design.numerics.integration import in_pieces, integral
from flickergen.design.spec import Spec
from flickergen.design.target import Target
from flickergen.design.units import DB, engineering

_NOTHING = 1e-32  # of the density at a table's end: about the rounding of a double
_NOTICEABLE_DB = 0.2


@dataclass(frozen=True)
class Search:
    """What the search for a crest factor found. It is kept because another machine's might end elsewhere."""

    seed: int
    phases: str
    """Of channel 0 with that seed, packed."""
    crest_db: float


@dataclass(frozen=True)
class Parameters:
    target: Target
    rate: float
    compensate_droop: bool
    period: int
    factor: float
    """The samples' density is this times the target's."""
    search: Search | None = None

    def density(self, cycles: np.ndarray) -> np.ndarray:
        """The envelope of the sines: a bin of one period's FFT reads this at its own frequency."""
        density = self.factor * self.rate * self.target.density(cycles * self.rate)
        if self.compensate_droop:
            density /= np.sinc(cycles) ** 2
        return np.where(self._is_supported(cycles), density, _NOTHING * density)

    def summary(self) -> dict[str, str]:
        seconds, spacing = (
            engineering(self.period / self.rate, "s"),
            engineering(self.rate / self.period, "Hz"),
        )
        rows = {"period": f"{self.period:,} samples, or {seconds}: a sine every {spacing}"}
        if self.search:
            rows["peaks"] = f"{self.search.crest_db:.2f} dB above the RMS, by the choice of phases"
        return rows

    def magnitudes(self) -> np.ndarray:
        """Of one period's real FFT."""
        cycles = np.fft.rfftfreq(self.period)[1:]
        squares = in_pieces(self.density, cycles) * self._is_supported(cycles) * (self.period / 2)
        return np.r_[0, np.sqrt(squares)]

    def _is_supported(self, cycles: np.ndarray) -> np.ndarray:
        low, high = self.target.support or (0, math.inf)
        return (cycles >= low / self.rate * (1 - 1e-12)) & (cycles <= high / self.rate * (1 + 1e-12))


def fit(spec: Spec) -> Design[Parameters]:
    assert spec.period
    common.check_spec(spec)
    parameters = Parameters(spec.target, spec.rate, spec.compensate_droop, spec.period, 1.0)
    powers = 2 * (parameters.magnitudes() / spec.period) ** 2
    powers[-1] /= 2 - spec.period % 2  # the bin at half the rate is half as wide
    _check_spacing(spec, parameters, powers)
    unit_rms = math.sqrt(powers.sum())
    gain = common.gain_for_level(spec, 1.0, unit_rms)
    parameters = replace(parameters, factor=spec.psd or gain**2)
    if spec.crest:
        parameters = replace(parameters, search=_search(spec, spec.crest, parameters))
    return Design(spec, parameters, 0.0, parameters.factor, gain * unit_rms)


def _check_spacing(spec: Spec, parameters: Parameters, powers: np.ndarray) -> None:
    """A short period leaves out what lies below its first sine, or between two."""
    spacing_hz, (low, high) = spec.rate / parameters.period, spec.band
    sines = f"--period {parameters.period} has a sine every {engineering(spacing_hz, 'Hz', 3)}"
    if math.ceil(low / spacing_hz) * spacing_hz > high or not powers.any():
        raise SpecError(f"{sines}, and none from {low:g} to {high:g} Hz: give a longer one")
    low = max(low, spec.target.low_cut.hz if spec.target.low_cut else 0)
    if spacing_hz > low * (1 + 1e-9):
        warn(f"{sines}, and nothing below that, though the band starts at {engineering(low, 'Hz', 3)}")
    elif spec.target.support:
        knots = spec.target.knots_hz / spec.rate
        whole = integral(parameters.density, knots[0], min(knots[-1], 0.5), knots)
        if abs(error_db := DB * math.log(powers.sum() / whole)) > _NOTICEABLE_DB:
            warn(f"{sines}, too few for the table's detail: they miss its power by {error_db:+.2g} dB")


def _search(spec: Spec, crest: float, parameters: Parameters) -> Search:
    magnitudes = parameters.magnitudes()
    phases = find_phases(magnitudes, parameters.period, crest, spec.seed, channel=0)
    reached_db = crest_db(waveform(magnitudes, phases, parameters.period))
    warn_of_missed_crest(crest, reached_db, channel=0)
    return Search(spec.seed, common.packed(phases), reached_db)


def warn_of_missed_crest(crest: float, reached_db: float, channel: int) -> None:
    if abs(reached_db - crest) > CREST_WITHIN_DB:
        warn(
            f"no phases were found that give --crest {crest:g} with this spectrum and period: "
            f"{f'channel {channel}' if channel else 'it'} has {reached_db:.2f} dB"
        )
