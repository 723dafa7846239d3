"""The Barnes-Jarvis cascade in double precision, with free poles and zeros and a Gaussian input."""

from flickergen.design.design import Design
from flickergen.design.floating.fit import common, corners, lead_lag
from flickergen.design.floating.lead_lag import Parameters
from flickergen.design.spec import Spec


def fit(spec: Spec) -> Design[Parameters]:
    common.check_spec(spec)
    return corners.cheapest(spec, lambda found: lead_lag.cascade_design(spec, lead_lag.sections_at(*found)))
