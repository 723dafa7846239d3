"""The gain of Kasdin's fractional differencing, which has nothing else to fit."""

import math

from flickergen.design.accept import deviation
from flickergen.design.design import Design
from flickergen.design.errors import SpecError, advise, arg
from flickergen.design.floating.fit import common
from flickergen.design.floating.kasdin import Parameters
from flickergen.design.spec import Spec
from flickergen.design.units import rounded_up


def fit(spec: Spec) -> Design[Parameters]:
    law = common.require(spec, -2, 4)
    if law.knee is not None:
        raise SpecError(f"{arg.generator('kasdin')} has no {arg.knee}: use {advise(generator='gaussian')}")
    alpha = law.alpha
    unit_psd = 2 / spec.rate * (spec.rate / (2 * math.pi)) ** alpha  # eq. 99
    unit_rms = math.sqrt(math.gamma(1 - alpha)) / math.gamma(1 - alpha / 2) if alpha < 1 else None  # eq. 111
    gain = common.gain_for_level(spec, unit_psd, unit_rms)
    parameters = Parameters(alpha, gain)
    deviation_db, _ = deviation(spec, parameters.density)
    if spec.tolerance is not None and deviation_db > spec.tolerance:
        advice = f", since its density rises towards half the rate\n{advise(generator='gaussian')} goes finer"
        raise common.unreachable(spec, rounded_up(deviation_db), advice)
    return Design(
        spec, parameters, deviation_db, spec.psd or unit_psd * gain**2, unit_rms and unit_rms * gain
    )
