"""What `analyze` returns. The fields are the keys of `flickergen analyze --json`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Verdict:
    meets: bool
    """No part of the band is out of tolerance by more than chance explains, once in a thousand records."""
    shape_meets: bool
    """The same, at the gain that suits the recording best."""
    tolerance_db: float
    level_error_db: float
    worst_error_db: float
    worst_hz: float
    resolution_db: tuple[float, float]
    """What chance may hide, where the record tells most and where it tells least."""


@dataclass(frozen=True)
class Uncertainty:
    """One standard deviation of each figure. For `deviation_db`, what an exact power law shows by chance."""

    rms: float
    alpha: float
    psd_1hz: float
    deviation_db: float


@dataclass(frozen=True)
class AllanDeviation:
    tau: tuple[float, ...]
    value: tuple[float, ...]
    uncertainty: tuple[float, ...]


@dataclass(frozen=True)
class Analysis:
    rate: float
    samples: int
    band: tuple[float, float]
    units: str
    """Of the figures below: "full scales", "counts" or "the file's units"."""
    mean: float
    rms: float
    """About the mean."""
    alpha: float
    psd_1hz: float
    deviation_db: float
    uncertainty: Uncertainty
    adev: AllanDeviation
    verdict: Verdict | None
