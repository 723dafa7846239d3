"""What the user asks of a circuit. Input is validated here, once."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from flickergen.analog import parts
from flickergen.analog.synthesis import NBS604_BAND_HZ, NBS604_OHMS
from flickergen.analog.wiring import TOPOLOGIES, OpAmp
from flickergen.design import units
from flickergen.design.errors import SpecError, flag_of, unknown_name
from flickergen.design.spec import DEFAULT_TOLERANCE_DB
from flickergen.design.stating.spec_flags import parse_seed

PRESETS = ("nbs604",)
MAX_TRIALS = 100_000
OPAMP_GAIN_DB = (0.0, 300.0)
OPAMP_GBW_HZ = (1e-6, 1e21)
_AUDIO_BAND_HZ = (20.0, 20_000.0)
_FREQUENCIES_HZ = (1e-9, 1e12)
_MOST_GAIN_DB = 120.0
_POINTS_PER_DECADE = 100
_CROWDING = 0.8  # at the band's ends, points are 1 - 0.8 times as far apart as even ones would be


@dataclass(frozen=True)
class CircuitSpec:
    """The flags of the same names. `None` leaves the choice to the designer, or to the preset."""

    preset: str | None
    alpha: float
    band: tuple[float, float]
    tolerance: float | None
    topology: str | None
    prewhiten: bool
    resistors: str
    capacitors: str
    impedance: float | None
    gain: float | None
    gain_at: float
    opamp: OpAmp
    resistor_tolerance: float
    capacitor_tolerance: float
    trials: int
    seed: int

    def series(self, ref: str) -> str:
        return self.resistors if ref[0] == "R" else self.capacitors

    def tolerance_percent(self, ref: str) -> float:
        return self.resistor_tolerance if ref[0] == "R" else self.capacitor_tolerance

    def law_db(self, frequency_hz: np.ndarray) -> np.ndarray:
        """The power law, at 0 dB where the gain is stated."""
        return (10 if self.prewhiten else -10) * self.alpha * np.log10(frequency_hz / self.gain_at)

    def target_db(self, frequency_hz: np.ndarray) -> np.ndarray:
        return self.law_db(frequency_hz) + (self.gain or 0)

    def frequencies(self, count: int | None = None) -> np.ndarray:
        """Points over the band that crowd towards its ends, as a minimax error's ripples do.

        By default there are enough to measure a ripple to 1%.
        """
        low, high = self.band
        even = np.linspace(0, 1, count or 200 + round(_POINTS_PER_DECADE * math.log10(high / low)))
        return low * (high / low) ** (even - _CROWDING * np.sin(2 * np.pi * even) / (2 * np.pi))

    def fitting_frequencies(self, cells: int) -> np.ndarray:
        """Each cell adds one ripple to the error, and a fit takes 24 points on each."""
        return self.frequencies(24 * (cells + 1))

    def fine_frequencies(self) -> np.ndarray:
        """For the figures that are promised: a ripple is measured to 0.01%."""
        return self.frequencies(10 * len(self.frequencies()))


def centre_and_deviation(error_db: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The centre line of an error and half its peak-to-peak, along the last axis."""
    top, bottom = error_db.max(axis=-1), error_db.min(axis=-1)
    return (top + bottom) / 2, (top - bottom) / 2


def make_spec(flags: Mapping[str, Any]) -> CircuitSpec:
    """`flags` holds the keywords of `analog.fit` that the user gave."""

    def number(key: str, unit: str, least: float, most: float) -> float | None:
        return units.within(flag_of(key), flags[key], least, most, unit) if key in flags else None

    for key, choices in (("preset", PRESETS), ("topology", TOPOLOGIES)):
        if key in flags and flags[key] not in choices:
            raise unknown_name(flag_of(key), flags[key], choices)
    preset = flags.get("preset")
    band = units.band_hz(flags.get("band", NBS604_BAND_HZ if preset else _AUDIO_BAND_HZ))
    for edge in band:
        units.within("--band", edge, *_FREQUENCIES_HZ, "Hz")
    centre_hz = math.sqrt(band[0] * band[1])
    tolerance = flags.get("tolerance", None if preset else DEFAULT_TOLERANCE_DB)
    resistors = parts.series_named("--resistors", flags.get("resistors", parts.EXACT if preset else "E96"))
    capacitors = parts.series_named("--capacitors", flags.get("capacitors", parts.EXACT if preset else "E12"))
    spec = CircuitSpec(
        preset=preset,
        alpha=_alpha(flags.get("alpha", 1), preset),
        band=band,
        tolerance=None if tolerance is None else units.positive("--tolerance", tolerance, "dB"),
        topology=flags.get("topology"),
        prewhiten=units.switch("--prewhiten", flags.get("prewhiten")),
        resistors=resistors,
        capacitors=capacitors,
        impedance=number("impedance", "ohm", *parts.LIMITS["R"]) or (NBS604_OHMS if preset else None),
        gain=units.quantity("--gain", flags["gain"], "dB") if "gain" in flags else None,
        gain_at=number("gain_at", "Hz", *_FREQUENCIES_HZ) or centre_hz,
        opamp=OpAmp(number("opamp_gain", "dB", *OPAMP_GAIN_DB), number("opamp_gbw", "Hz", *OPAMP_GBW_HZ)),
        resistor_tolerance=_percent(flags, "resistor_tolerance", resistors),
        capacitor_tolerance=_percent(flags, "capacitor_tolerance", capacitors),
        trials=units.whole("--trials", flags.get("trials", 1000), 1, MAX_TRIALS),
        seed=parse_seed(flags.get("seed", 1)),
    )
    if abs(at_centre := spec.target_db(np.array(centre_hz))) > _MOST_GAIN_DB:
        raise SpecError(
            f"--gain and --gain-at ask for {at_centre:g} dB at the centre of the band; "
            f"parts of {parts.LIMITS_TEXT} span ±{_MOST_GAIN_DB:g} dB"
        )
    return spec


def _alpha(value: object, preset: str | None) -> float:
    alpha = units.quantity("--alpha", value)
    if preset and alpha != 1:
        raise SpecError(f"--preset {preset} is a fixed 1/f filter, which --alpha contradicts")
    if not 0 <= alpha <= 2:
        nearest = "--alpha 2" if alpha > 2 else f"--alpha {min(-alpha, 2):g} --prewhiten, which rises"
        raise SpecError(
            f"--alpha must be from 0 to 2 for an RC ladder, not {alpha:g}: the nearest is {nearest}"
        )
    return alpha


def _percent(flags: Mapping[str, Any], key: str, series: str) -> float:
    return units.within(flag_of(key), flags.get(key, parts.usual_tolerance_percent(series)), 0, 80, "%")
