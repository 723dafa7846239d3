"""What the user asks of a circuit. Input is validated here, once."""

import math
from dataclasses import dataclass

import numpy as np

from flickergen.analog import parts
from flickergen.analog.synthesis import NBS604_BAND_HZ, NBS604_OHMS
from flickergen.analog.wiring import TOPOLOGIES, OpAmp
from flickergen.design import units
from flickergen.design.errors import SpecError, unknown_name
from flickergen.design.spec import DEFAULT_TOLERANCE_DB
from flickergen.design.stating.spec_flags import parse_seed
from flickergen.design.units import Number

PRESETS = ("nbs604",)
MAX_TRIALS = 100_000
OPAMP_GAIN_DB = (0.0, 300.0)
OPAMP_GBW_HZ = (1e-6, 1e21)
_AUDIO_BAND_HZ = (20.0, 20_000.0)
_FREQUENCIES_HZ = (1e-9, 1e12)
_MOST_GAIN_DB = 120.0
_POINTS_PER_DECADE = 100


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
        return low * (high / low) ** (even - 0.8 * np.sin(2 * np.pi * even) / (2 * np.pi))

    def fine_frequencies(self) -> np.ndarray:
        """For the figures that are promised: a ripple is measured to 0.01%."""
        return self.frequencies(10 * len(self.frequencies()))


def centre_and_deviation(error_db: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The centre line of an error and half its peak-to-peak, along the last axis."""
    top, bottom = error_db.max(axis=-1), error_db.min(axis=-1)
    return (top + bottom) / 2, (top - bottom) / 2


def make_spec(
    *,
    preset: str | None = None,
    alpha: Number = 1.0,
    band: tuple[Number, Number] | None = None,
    tolerance: Number | None = None,
    topology: str | None = None,
    prewhiten: bool = False,
    resistors: str | None = None,
    capacitors: str | None = None,
    impedance: Number | None = None,
    gain: Number | None = None,
    gain_at: Number | None = None,
    opamp_gain: Number | None = None,
    opamp_gbw: Number | None = None,
    resistor_tolerance: Number | None = None,
    capacitor_tolerance: Number | None = None,
    trials: Number = 1000,
    seed: int | str = 1,
) -> CircuitSpec:
    for flag, name, choices in (("--preset", preset, PRESETS), ("--topology", topology, TOPOLOGIES)):
        if name is not None and name not in choices:
            raise unknown_name(flag, name, choices)
    band_hz = units.band_hz((NBS604_BAND_HZ if preset else _AUDIO_BAND_HZ) if band is None else band)
    for edge in band_hz:
        _within("--band", edge, "Hz", *_FREQUENCIES_HZ)
    if gain_at is None:
        gain_at = math.sqrt(band_hz[0] * band_hz[1])
    if tolerance is None and not preset:
        tolerance = DEFAULT_TOLERANCE_DB
    if impedance is None and preset:
        impedance = NBS604_OHMS
    resistors = _series("--resistors", resistors, parts.EXACT if preset else "E96")
    capacitors = _series("--capacitors", capacitors, parts.EXACT if preset else "E12")
    spec = CircuitSpec(
        preset=preset,
        alpha=_alpha(alpha, preset),
        band=band_hz,
        tolerance=None if tolerance is None else units.positive("--tolerance", tolerance, "dB"),
        topology=topology,
        prewhiten=bool(prewhiten),
        resistors=resistors,
        capacitors=capacitors,
        impedance=None if impedance is None else _impedance(impedance),
        gain=None if gain is None else units.quantity("--gain", gain, "dB"),
        gain_at=_within("--gain-at", gain_at, "Hz", *_FREQUENCIES_HZ),
        opamp=OpAmp(
            None if opamp_gain is None else _within("--opamp-gain", opamp_gain, "dB", *OPAMP_GAIN_DB),
            None if opamp_gbw is None else _within("--opamp-gbw", opamp_gbw, "Hz", *OPAMP_GBW_HZ),
        ),
        resistor_tolerance=_percent("--resistor-tolerance", resistor_tolerance, resistors),
        capacitor_tolerance=_percent("--capacitor-tolerance", capacitor_tolerance, capacitors),
        trials=units.whole("--trials", trials, 1, MAX_TRIALS),
        seed=parse_seed(seed),
    )
    if abs(at_centre := spec.target_db(np.sqrt(np.prod(band_hz)))) > _MOST_GAIN_DB:
        raise SpecError(
            f"--gain and --gain-at ask for {at_centre:g} dB at the centre of the band; "
            f"parts of {parts.LIMITS_TEXT} span ±{_MOST_GAIN_DB:g} dB"
        )
    return spec


def _within(flag: str, value: object, unit: str, least: float, most: float) -> float:
    number = units.quantity(flag, value, unit)
    if not least <= number <= most:
        raise SpecError(f"{flag} must be from {least:g} to {most:g} {unit}, not {number:g}")
    return number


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


def _series(flag: str, name: object, default: str) -> str:
    return default if name is None else parts.series_named(flag, name)


def _impedance(value: object) -> float:
    if isinstance(value, str):
        value = value.removesuffix("Ω")
    return _within("--impedance", value, "ohm", *parts.LIMITS["R"])


def _percent(flag: str, value: object, series: str) -> float:
    return parts.usual_tolerance_percent(series) if value is None else _within(flag, value, "%", 0, 80)
