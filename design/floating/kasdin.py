"""Kasdin's fractional differencing: white noise through (1 - 1/z)^(-alpha/2), from rest (eq. 97)."""

import math
from dataclasses import dataclass

import numpy as np

from flickergen.design.design import Design, deviation
from flickergen.design.errors import SpecError
from flickergen.design.floating import common
from flickergen.design.spec import Spec
from flickergen.design.units import rounded_up

MAX_VALUES = 1 << 27  # samples times channels


@dataclass(frozen=True)
class Parameters:
    alpha: float
    gain: float
    """The RMS of the white input, the root of the paper's Q_d."""

    def density(self, cycles: np.ndarray) -> np.ndarray:
        """Eq. 98, which is two-sided, doubled."""
        return 2 * self.gain**2 / (2 * np.sin(np.pi * cycles)) ** self.alpha

    def summary(self) -> dict[str, str]:
        return {"record": f"held whole, up to {MAX_VALUES:,} samples over all channels", "start": "at rest"}

    def check_length(self, samples: int, channels: int) -> None:
        if samples * channels > MAX_VALUES:
            raise SpecError(
                f"--generator kasdin holds the whole record: at most {MAX_VALUES:,} samples in all, "
                f"not {samples * channels:,}\nAsk for fewer --samples, or stream with --generator gaussian"
            )


def fit(spec: Spec) -> Design[Parameters]:
    law = common.require(spec, -2, 4)
    if law.knee is not None:
        raise SpecError("--generator kasdin has no --knee: use --generator gaussian")
    alpha = law.alpha
    unit_psd = 2 / spec.rate * (spec.rate / (2 * math.pi)) ** alpha  # eq. 99
    unit_rms = math.sqrt(math.gamma(1 - alpha)) / math.gamma(1 - alpha / 2) if alpha < 1 else None  # eq. 111
    gain = common.gain_for_level(spec, unit_psd, unit_rms)
    parameters = Parameters(alpha, gain)
    deviation_db, _ = deviation(spec, parameters.density)
    if spec.tolerance is not None and deviation_db > spec.tolerance:
        advice = ", since its density rises towards half the rate\n--generator gaussian goes finer"
        raise common.unreachable(spec, rounded_up(deviation_db), advice)
    return Design(
        spec, parameters, deviation_db, spec.psd or unit_psd * gain**2, unit_rms and unit_rms * gain
    )
