"""A finished circuit, and every figure that is reported of it."""

from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any, Never

import numpy as np
from numpy.typing import ArrayLike

from flickergen.analog import designer, parts, reality
from flickergen.analog.parts import Part
from flickergen.analog.reality import Spread
from flickergen.analog.spec import CircuitSpec, centre_and_deviation, make_spec
from flickergen.analog.wiring import DB_PER_NEPER, IDEAL, OpAmp, Wiring
from flickergen.design.errors import UnreachableSpec, unknown_name, warn
from flickergen.design.spec import DEFAULT_TOLERANCE_DB
from flickergen.design.units import Number, engineering, rounded_up


@dataclass(frozen=True, eq=False)
class Circuit:
    """The result of `fit`. Every figure includes the op-amp given, unless it says otherwise."""

    spec: CircuitSpec
    wiring: Wiring = field(repr=False)
    values: np.ndarray = field(repr=False)
    exact_values: np.ndarray = field(repr=False)

    @property
    def topology(self) -> str:
        return self.wiring.topology

    @property
    def cells(self) -> int:
        return self.wiring.cells

    @property
    def parts(self) -> tuple[Part, ...]:
        """The resistors and capacitors."""
        spec, wiring = self.spec, self.wiring
        return tuple(
            Part(ref, float(value), role, spec.series(ref), spec.tolerance_percent(ref))
            for ref, value, role in zip(wiring.refs, self.values, wiring.roles, strict=True)
        )

    @property
    def opamps(self) -> tuple[str, ...]:
        return tuple(f"U{i + 1}" for i in range(len(self.wiring.stages)))

    def response(self, frequency_hz: ArrayLike) -> np.ndarray:
        """The complex gain from `in` to `out`, in the shape of the argument."""
        hz = np.asarray(frequency_hz, float)
        return self.wiring.response(self.values, hz.ravel(), self.spec.opamp).reshape(hz.shape)

    @property
    def deviation_db(self) -> float:
        """Half the peak-to-peak error from the power law over the band."""
        return self._measure(self.values, self.spec.opamp)[1]

    @property
    def exact_deviation_db(self) -> float:
        """The deviation before the values were rounded."""
        return self._measure(self.exact_values, self.spec.opamp)[1]

    @property
    def preset_error_db(self) -> float | None:
        """A preset's largest distance from its equation over the band, gain included."""
        if self.spec.preset is None:
            return None
        hz = self.spec.fine_frequencies()
        error = self.wiring.gain_db(self.values, hz, self.spec.opamp)
        return float(np.abs(error - self.wiring.gain_db(self.exact_values, hz, IDEAL)).max())

    @property
    def tolerance_db(self) -> float:
        """The limit for the yield and the op-amp. A preset given none has 0.05 dB over its own deviation."""
        own_db = round(self._measure(self.values, IDEAL)[1], 2)
        return self.spec.tolerance or round(own_db + DEFAULT_TOLERANCE_DB, 2)

    @property
    def gain_db(self) -> float:
        """The gain of the power law through the centre of the error, at `spec.gain_at`."""
        return self._measure(self.values, self.spec.opamp)[0]

    @property
    def gain_error_db(self) -> float:
        """`gain_db` less the gain aimed at. A cascade with no gain stage aims at none but its own."""
        if self.spec.preset:
            return self.gain_db - self._measure(self.exact_values, IDEAL)[0]
        if self.wiring.gain_part is None:
            return self.gain_db - self._measure(self.values, IDEAL)[0]
        return self.gain_db - (self.spec.gain or 0)

    @property
    def dc_gain(self) -> float:
        """In volts per volt, negative if the circuit inverts."""
        return self.wiring.dc_gains(self.values, self.spec.opamp)[0]

    @property
    def offset_gain(self) -> float:
        """The output's offset per volt of op-amp offset; with several op-amps, when all of them add."""
        return self.wiring.dc_gains(self.values, self.spec.opamp)[1]

    @property
    def noise_rms(self) -> float:
        """The resistors' thermal noise at the output, in volts over the band, at 27 °C."""
        return reality.noise_rms(self.spec, self.wiring, self.values)

    def noise_density(self, frequency_hz: ArrayLike) -> np.ndarray:
        """The same noise in V/√Hz."""
        hz = np.asarray(frequency_hz, float)
        return np.sqrt(self.wiring.noise_density(self.values, hz.ravel(), self.spec.opamp)).reshape(hz.shape)

    @cached_property
    def needed_opamp(self) -> OpAmp:
        return reality.needed_opamp(self.spec, self.wiring, self.values, self.tolerance_db)

    @cached_property
    def monte_carlo(self) -> Spread:
        return reality.monte_carlo(self.spec, self.wiring, self.values, self.tolerance_db)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        spec = self.spec
        figures = (
            "topology",
            "cells",
            "deviation_db",
            "exact_deviation_db",
            "preset_error_db",
            "tolerance_db",
        )
        figures_of_gain = ("gain_db", "gain_error_db", "dc_gain", "offset_gain", "noise_rms")
        return {
            **{name: getattr(spec, name) for name in ("preset", "alpha", "prewhiten", "gain_at")},
            "band": list(spec.band),
            **{name: getattr(self, name) for name in figures + figures_of_gain},
            "parts": [asdict(part) for part in self.parts],
            "opamps": list(self.opamps),
            "opamp": asdict(spec.opamp),
            "needed_opamp": asdict(self.needed_opamp),
            "monte_carlo": {k: v for k, v in asdict(self.monte_carlo).items() if k != "deviations_db"},
        }

    @property
    def title(self) -> str:
        spec = self.spec
        law = ("f" if spec.prewhiten else "1/f") + ("" if spec.alpha == 1 else f"^{spec.alpha:g}")
        low, high = (engineering(edge, "Hz") for edge in spec.band)
        name = f"{spec.preset}, " if spec.preset else ""
        return f"{name}{self.topology}: {law} in power from {low} to {high}, ±{self.deviation_db:.3g} dB"

    def _measure(self, values: np.ndarray, opamp: OpAmp) -> tuple[float, float]:
        hz = self.spec.fine_frequencies()
        centre, deviation = centre_and_deviation(
            self.wiring.gain_db(values, hz, opamp) - self.spec.law_db(hz)
        )
        return float(centre), float(deviation)


def fit(
    *,
    preset: str | None = None,
    alpha: Number | None = None,
    band: tuple[Number, Number] | None = None,
    tolerance: Number | None = None,
    topology: str | None = None,
    prewhiten: bool | None = None,
    resistors: str | None = None,
    capacitors: str | None = None,
    impedance: Number | None = None,
    gain: Number | None = None,
    gain_at: Number | None = None,
    opamp_gain: Number | None = None,
    opamp_gbw: Number | None = None,
    resistor_tolerance: Number | None = None,
    capacitor_tolerance: Number | None = None,
    trials: int | str | None = None,
    seed: int | str | None = None,
    **misspelt: Never,
) -> Circuit:
    """The circuit for a specification. The keywords are the flags of `flickergen analog`.

    preset: "nbs604", in place of a fit.
    alpha, band, tolerance: the power gain falls as 1/f^alpha over the band, within the tolerance in dB.
    topology, prewhiten: "foster1", "foster2" or "cascade"; a gain that rises instead.
    resistors, capacitors: a series from "E3" to "E192", or "exact".
    impedance, gain, gain_at: the level in ohms, and the gain in dB at a frequency.
    opamp_gain, opamp_gbw: the least open-loop gain in dB and gain-bandwidth product in Hz.
    resistor_tolerance, capacitor_tolerance, trials, seed: the Monte Carlo run, with tolerances in percent.

    Raises SpecError, with the nearest specification that can be met where there is one.
    """
    keywords = dict(locals())
    del keywords["misspelt"]
    if misspelt:
        raise unknown_name("The keyword", next(iter(misspelt)), keywords)
    spec = make_spec({keyword: value for keyword, value in keywords.items() if value is not None})
    circuit = _preset(spec) if spec.preset else _designed(spec)
    if abs(circuit.gain_error_db) > 1 + DB_PER_NEPER * parts.step(spec.resistors):
        warn(f"the op-amp or the range of the parts puts the gain off by {circuit.gain_error_db:+.1f} dB")
    return circuit


def _circuit(spec: CircuitSpec, candidate: designer.Candidate) -> Circuit:
    # At the limits of the parts, the search can come upon better values than the fit did.
    exact = candidate.exact if spec.preset or candidate.exact_db <= candidate.error_db else candidate.values
    return Circuit(spec, candidate.problem.wiring, candidate.values, exact)


def _preset(spec: CircuitSpec) -> Circuit:
    circuit = _circuit(spec, designer.preset(spec))
    if spec.tolerance is not None and circuit.deviation_db > spec.tolerance:
        nearest = rounded_up(circuit.deviation_db)
        raise UnreachableSpec(
            f"--tolerance {spec.tolerance:g} cannot be met by --preset {spec.preset}: the nearest that can "
            f"is --tolerance {nearest:g}\nWithout --preset, a ladder is fitted"
        )
    return circuit


def _designed(spec: CircuitSpec) -> Circuit:
    best = designer.fewest_cells(spec)
    if best.meets_tolerance:
        return _circuit(spec, best)
    nearest = rounded_up(best.error_db)
    raise UnreachableSpec(
        f"--tolerance {spec.tolerance:g} cannot be met with {spec.resistors} resistors and {spec.capacitors} "
        f"capacitors: the nearest that can is --tolerance {nearest:g}\n{_obstacle(spec, best)}"
    )


def _obstacle(spec: CircuitSpec, best: designer.Candidate) -> str:
    """What keeps the most accurate circuit from the tolerance."""
    if spec.opamp != IDEAL:
        spec = replace(spec, opamp=IDEAL)
        best = designer.fewest_cells(spec)
        if best.meets_tolerance:
            needed = _circuit(spec, best).needed_opamp
            gbw = engineering(needed.gbw_hz or 0).replace(" ", "")
            flags = f"--opamp-gain {needed.gain_db:g} --opamp-gbw {gbw}"
            return f"The op-amp sets that limit: the spec needs {flags}"
    if best.exact_db < best.error_db / 3:
        return "Rounding sets that limit: choose a finer series of --resistors or --capacitors"
    if not best.problem.at_limits(best.exact):
        return f"The designer stops at {designer.MAX_CELLS} cells, or near {designer.FINEST_DB:g} dB"
    changes = {
        "without --impedance": replace(spec, impedance=None),
        "without --gain": replace(spec, gain=None),
        "with --topology cascade": replace(spec, topology="cascade"),
    }
    for words, changed in changes.items():
        if changed != spec and designer.fewest_cells(changed).meets_tolerance:
            return f"Parts run from {parts.LIMITS_TEXT}; the spec can be met {words}"
    return f"Parts run from {parts.LIMITS_TEXT}: narrow the --band, or move it towards 1 kHz"
