"""What the user asks for. Input is validated here, once; the code behind trusts a Spec."""

import contextlib
import math
import numbers
import secrets
from dataclasses import dataclass, replace

import numpy as np

from flickergen.design import levels, units
from flickergen.design.errors import SpecError

DEFAULT_RATE_HZ = 48_000.0
DEFAULT_TOLERANCE_DB = 0.05
DEFAULT_LEVEL_DB = -20.0
LOWEST_CORE_CYCLES = 4e-10  # per sample: a lower band would outgrow 64-bit accumulators
SEED_BITS = 8192

Number = float | str


@dataclass(frozen=True)
class Spec:
    """The flags of the same names. `None` means that the user left the choice to the generator."""

    generator: str
    form: str | None
    preset: str | None
    alpha: float
    rate: float
    band: tuple[float, float]
    tolerance: float | None
    width: int
    level: float | None
    psd: float | None
    knee: float | None
    compensate_droop: bool
    seed: int

    @property
    def tolerance_db(self) -> float:
        return DEFAULT_TOLERANCE_DB if self.tolerance is None else self.tolerance

    @property
    def level_db(self) -> float:
        """The RMS to reach, which applies only where `psd` is None."""
        return DEFAULT_LEVEL_DB if self.level is None else self.level

    @property
    def band_cycles(self) -> tuple[float, float]:
        """The band in cycles per sample."""
        return self.band[0] / self.rate, self.band[1] / self.rate

    def require_core_alpha(self) -> None:
        if not 0 <= self.alpha <= 2:
            raise SpecError(
                f"--alpha {self.alpha:g} is out of a core's reach, 0 to 2: the nearest is "
                f"--alpha {min(max(self.alpha, 0), 2):g}, and --generator gaussian takes -2 to 4"
            )

    def wanted(self, frequency_hz: np.ndarray) -> np.ndarray:
        """The one-sided density that the samples should have for h = 1."""
        density = frequency_hz**-self.alpha
        if self.knee is not None:
            density = density * (1 + (frequency_hz / self.knee) ** 2) ** (self.alpha / 2)
        if self.compensate_droop:
            density = density / np.sinc(frequency_hz / self.rate) ** 2
        return density


def make_spec(
    *,
    generator: str = "barnes-jarvis",
    form: str | None = None,
    preset: str | None = None,
    alpha: Number = 1.0,
    rate: Number = DEFAULT_RATE_HZ,
    band: tuple[Number, Number] | None = None,
    tolerance: Number | None = None,
    width: int = 16,
    level: Number | None = None,
    psd: Number | None = None,
    adev: tuple[Number, Number] | None = None,
    bias_instability: Number | None = None,
    asd: tuple[Number, Number] | None = None,
    knee: Number | None = None,
    compensate_droop: bool = False,
    seed: int | str = 1,
) -> Spec:
    """Check everything that does not depend on the generator."""
    given = {"level": level, "psd": psd, "adev": adev, "bias-instability": bias_instability, "asd": asd}
    if len(flags := [f"--{name}" for name, value in given.items() if value is not None]) > 1:
        raise SpecError(f"{' and '.join(flags)} each set the level: give only one")
    rate_hz = _within("--rate", units.positive("--rate", rate, "Hz"), 1e-12, 1e15)
    spec = Spec(
        generator=generator,
        form=form,
        preset=preset,
        alpha=_within("--alpha", units.quantity("--alpha", alpha), -10, 10),
        rate=rate_hz,
        band=_band(band, rate_hz),
        tolerance=None if tolerance is None else units.positive("--tolerance", tolerance, "dB"),
        width=units.whole("--width", width, 8, 32),
        level=None if level is None else _level(level),
        psd=None,
        knee=None if knee is None else _knee(knee, rate_hz),
        compensate_droop=bool(compensate_droop),
        seed=parse_seed(seed),
    )
    if psd is not None:
        h = units.positive("--psd", psd)
    elif adev is not None:
        deviation, tau = units.pair("--adev", adev, "the deviation and its averaging time")
        tau_s = _within("--adev's averaging time", units.positive("--adev", tau, "s"), 1e-15, 1e15)
        h = levels.psd_from_adev(units.positive("--adev", deviation), tau_s, spec.alpha)
    elif bias_instability is not None:
        instability = units.positive("--bias-instability", bias_instability)
        h = levels.psd_from_bias_instability(instability, spec.alpha)
    elif asd is not None:
        density, at = units.pair("--asd", asd, "the density and its frequency")
        at_hz = _within("--asd's frequency", units.positive("--asd", at, "Hz"), 1e-24, 1e15)
        amplitude = units.positive("--asd", density)
        h = amplitude * amplitude / float(replace(spec, compensate_droop=False).wanted(np.array(at_hz)))
    else:
        return spec
    return replace(spec, psd=_within(f"the density h that {flags[0]} sets", h, 1e-100, 1e100))


def parse_seed(seed: object) -> int:
    if isinstance(seed, str):
        if seed == "random":
            return secrets.randbits(48)
        with contextlib.suppress(ValueError):
            seed = int(seed)
    if not isinstance(seed, numbers.Integral) or isinstance(seed, bool):
        raise SpecError(f"--seed must be an integer or 'random', not {seed!r:.40}")
    if int(seed).bit_length() > SEED_BITS:
        raise SpecError(f"--seed may have at most {SEED_BITS} bits")
    return int(seed)


def _within(name: str, value: float, least: float, most: float) -> float:
    if not least <= value <= most:
        raise SpecError(f"{name} must be from {least:g} to {most:g}, not {value:g}")
    return value


def _band(band: object, rate_hz: float) -> tuple[float, float]:
    if band is None:
        return rate_hz / 2400, rate_hz * 10 / 24
    low, high = units.band_hz(band)
    if high > rate_hz / 2:
        raise SpecError(f"--band ends at {high:g} Hz, past half the rate ({rate_hz / 2:g} Hz)")
    return low, high


def _level(level: object) -> float:
    level_db = units.quantity("--level", level, "dB")
    if level_db >= 0:
        raise SpecError(f"--level {level_db:g} dB is at or above full scale: use -12 or less not to clip")
    return _within("--level", level_db, -1000, -math.ulp(0))


def _knee(knee: object, rate_hz: float) -> float:
    return _within("--knee", units.positive("--knee", knee, "Hz"), rate_hz * 1e-15, rate_hz * 1e6)
