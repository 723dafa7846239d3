"""What parts that are not ideal do to a circuit: their tolerances, and the op-amp's limits."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from flickergen.analog import pairs
from flickergen.analog.spec import OPAMP_GAIN_DB, OPAMP_GBW_HZ, CircuitSpec, centre_and_deviation
from flickergen.analog.wiring import IDEAL, OpAmp, Wiring
from flickergen.design.units import rounded_up

_BATCH = 100  # trials in memory at once
_PERCENTILES = (5, 50, 95)
_GAIN_LOSS_DB = 1.0
GOOD_YIELD = 0.9
_ADVICE_TRIALS = 300
# Tolerances of (resistors, capacitors) in percent that can be bought, the easiest first.
_GRADES = ((1, 5), (1, 2), (0.1, 2), (1, 1), (0.5, 1), (0.1, 1))


@dataclass(frozen=True)
class Spread:
    """A Monte Carlo run, with each part drawn uniformly within its tolerance.

    The two triples are the 5th, 50th and 95th percentiles; `gain_db` is the change from the nominal
    circuit. `yield_fraction` is the share of trials within the circuit's `tolerance_db`. `sensitive_parts`
    gives, largest first, the deviation from nominal that each part alone causes at the end of its tolerance.
    """

    trials: int
    seed: int
    deviation_db: tuple[float, ...]
    gain_db: tuple[float, ...]
    yield_fraction: float
    sensitive_parts: dict[str, float]
    deviations_db: np.ndarray = field(repr=False, compare=False)


def trial_errors_db(spec: CircuitSpec, wiring: Wiring, values: np.ndarray, trials: int) -> np.ndarray:
    """The first trials' errors from the power law, as (trial, frequency)."""
    return _errors_db(spec, wiring, _draw(spec, wiring, values, trials))


def monte_carlo(spec: CircuitSpec, wiring: Wiring, values: np.ndarray, tolerance_db: float) -> Spread:
    drawn = _draw(spec, wiring, values, spec.trials)
    batches = np.split(drawn, range(_BATCH, len(drawn), _BATCH))
    centres, deviations = np.hstack([centre_and_deviation(_errors_db(spec, wiring, b)) for b in batches])
    nominal = _errors_db(spec, wiring, values)
    perturbations = np.diag(_tolerances(spec, wiring))
    one_off = _errors_db(spec, wiring, values * (1 + np.array([perturbations, -perturbations])))
    effects = centre_and_deviation(one_off - nominal)[1].max(axis=0)
    return Spread(
        trials=spec.trials,
        seed=spec.seed,
        deviation_db=tuple(np.percentile(deviations, _PERCENTILES).tolist()),
        gain_db=tuple(np.percentile(centres - centre_and_deviation(nominal)[0], _PERCENTILES).tolist()),
        yield_fraction=float(np.mean(deviations <= tolerance_db)),
        sensitive_parts={wiring.refs[i]: float(effects[i]) for i in np.argsort(-effects, kind="stable")},
        deviations_db=deviations,
    )


def better_parts(
    spec: CircuitSpec, wiring: Wiring, values: np.ndarray, tolerance_db: float
) -> tuple[CircuitSpec, float] | None:
    """The spec with the easiest tolerances that give these values a good yield, and that yield."""
    for resistors, capacitors in _GRADES:
        better = replace(
            spec,
            resistor_tolerance=min(resistors, spec.resistor_tolerance),
            capacitor_tolerance=min(capacitors, spec.capacitor_tolerance),
            trials=_ADVICE_TRIALS,
        )
        if (share := monte_carlo(better, wiring, values, tolerance_db).yield_fraction) >= GOOD_YIELD:
            return better, share
    return None


def needed_opamp(spec: CircuitSpec, wiring: Wiring, values: np.ndarray, tolerance_db: float) -> OpAmp:
    """The least op-amp that keeps the circuit within the tolerance, and moves its gain by at most 1 dB.

    Each limit is first found with the other one ideal, and then both are raised until they work together.
    """
    hz = spec.fine_frequencies()
    ideal_centre = centre_and_deviation(wiring.gain_db(values, hz, IDEAL) - spec.law_db(hz))[0]

    def works(opamp: OpAmp) -> bool:
        centre, deviation = centre_and_deviation(wiring.gain_db(values, hz, opamp) - spec.law_db(hz))
        return bool(deviation <= tolerance_db and abs(centre - ideal_centre) <= _GAIN_LOSS_DB)

    gain_db = _least(lambda db: works(OpAmp(gain_db=db)), *OPAMP_GAIN_DB)
    gbw_db = _least(lambda db: works(OpAmp(gbw_hz=10 ** (db / 20))), *20 * np.log10(OPAMP_GBW_HZ))
    for extra_db in range(1, 21):
        opamp = OpAmp(
            min(float(np.ceil(gain_db + extra_db)), OPAMP_GAIN_DB[1]),
            min(rounded_up(10 ** ((gbw_db + extra_db) / 20)), OPAMP_GBW_HZ[1]),
        )
        if all(map(works, opamp.corners())):
            break
    return opamp


def _least(works: Callable[[float], bool], low_db: float, high_db: float) -> float:
    """Walk down from the top in ever smaller steps: a poor op-amp can work by accident."""
    for step_db in (6, 1, 0.2):
        while high_db - step_db >= low_db and works(high_db - step_db):
            high_db -= step_db
    return high_db


def _errors_db(spec: CircuitSpec, wiring: Wiring, values: np.ndarray) -> np.ndarray:
    hz = spec.frequencies()
    return wiring.gain_db(values, hz, spec.opamp) - spec.law_db(hz)


def _tolerances(spec: CircuitSpec, wiring: Wiring) -> np.ndarray:
    return np.array([spec.tolerance_percent(ref) / 100 for ref in wiring.refs])


def _draw(spec: CircuitSpec, wiring: Wiring, values: np.ndarray, trials: int) -> np.ndarray:
    random = np.random.default_rng([int(spec.seed < 0), abs(spec.seed)])
    factors = 1 + _tolerances(spec, wiring) * random.uniform(-1, 1, (trials, len(values)))
    drawn = values * factors
    for part, ref in enumerate(wiring.refs):
        if pair := spec.split(ref, values[part]):  # its two resistors err independently
            trims = pair.trim * (1 + spec.resistor_tolerance / 100 * random.uniform(-1, 1, trials))
            drawn[:, part] = pairs.joined(pair.main * factors[:, part], trims, pair.in_series)
    return drawn
