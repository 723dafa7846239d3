"""The one table from a generator's name to its frozen part, fit, model and core, and what each must provide.

A row names modules, which must follow the protocols below. They are imported only when used, so that a saved
design never loads a fit, and a command which needs no hardware never loads Amaranth.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any, Protocol

from flickergen.design.errors import SpecError, advise, arg, unknown_name

if TYPE_CHECKING:
    from flickergen.design.design import Design, Parameters
    from flickergen.design.spec import Spec
    from flickergen.hdl.core import NoiseCore
    from flickergen.sim.model import Model


@dataclass(frozen=True)
class _Late:
    """Stands for a dotted name, and imports its module when a class is asked for or a function is called."""

    _path: str

    def __getattr__(self, name: str) -> Any:
        if not name[0].islower():
            return getattr(import_module(self._path), name)
        return _Late(f"{self._path}.{name}")

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        module, function = self._path.rsplit(".", 1)
        return getattr(import_module(module), function)(*arguments, **keywords)


design: Any = _Late("flickergen.design")
hdl: Any = _Late("flickergen.hdl")
sim: Any = _Late("flickergen.sim")


class Frozen(Protocol):
    """A generator's frozen module in design/, which is all that a saved design needs from there."""

    @property
    def Parameters(self) -> type[Parameters]:
        """The frozen dataclass that design.json holds."""


class FrozenCore(Frozen, Protocol):
    def start_state(self, design: Design, channels: range) -> object:
        """The registers at sample 0, which the model, the core and the C all start from."""


class Simulation(Protocol):
    """A generator's golden model in sim/. With `compiled` false, it runs without numba."""

    def Model(self, design: Design, channels: range, compiled: bool = True) -> Model: ...


class FastSimulation(Protocol):
    """A second module in sim/, which gives the golden model's samples sooner."""

    def Model(self, design: Design, channels: range) -> Model: ...


class Hardware(Protocol):
    """A generator's module in hdl/."""

    def Core(self, design: Design, channel: int = 0) -> NoiseCore: ...


@dataclass(frozen=True)
class Method:
    """A generator that gives samples.

    Among rows with the same names, the first whose `when` accepts a spec runs it. A saved design finds its
    row in the same way, so a released `when` must keep its answers.
    """

    generator: str
    frozen: Frozen
    fit: Callable[[Spec], Design]
    """Gives the cheapest design found. Raises SpecError for a spec beyond this generator."""
    sim: Simulation
    _: KW_ONLY
    fast: FastSimulation | None = None
    form: str | None = None
    presets: tuple[str, ...] = ()
    when: Callable[[Spec], bool] | None = None
    holds_record: bool = False
    """Whether its model keeps the whole record, and so must see all channels to limit its memory."""

    @property
    def has_core(self) -> bool:
        return isinstance(self, CoreMethod)


@dataclass(frozen=True)
class CoreMethod(Method):
    """A generator that also exists as hardware, and as the C of a template in firmware/c/."""

    frozen: FrozenCore
    hdl: Hardware
    c_template: str


def _suits_lead_lag(spec: Spec) -> bool:
    """Real poles and zeros follow any one power law, and any sum of those with an alpha from 0 to 2."""
    target = spec.target
    if spec.crest or target.has_cuts:
        return False
    laws = target.sum.terms if target.sum else (target.power_law,)
    return target.plain_law is not None or all(law and 0 <= law.alpha <= 2 for law in laws)


METHODS: tuple[Method, ...] = (
    CoreMethod(
        "barnes-jarvis",
        design.lanes.start,
        design.lanes.fit.fitting.fit,
        sim.lanes.model,
        hdl.lanes.core,
        "lanes.c.jinja",
        fast=sim.lanes.fast,
        form="parallel",
        when=lambda spec: spec.lanes is not None,
    ),
    CoreMethod(
        "barnes-jarvis",
        design.parallel.start,
        design.parallel.fit.fitting.fit,
        sim.parallel.model,
        hdl.parallel.core,
        "parallel.c.jinja",
        fast=sim.parallel.fast,
        form="parallel",
    ),
    CoreMethod(
        "barnes-jarvis",
        design.cascade.start,
        design.cascade.fit.fitting.fit,
        sim.cascade.model,
        hdl.cascade.core,
        "cascade.c.jinja",
        form="cascade",
        presets=("nbs604", "barnes-greenhall-4", "barnes-greenhall-6", "barnes-greenhall-8"),
    ),
    CoreMethod(
        "barnes-jarvis",
        design.parallel.start,
        design.parallel.fit.fitting.fit,
        sim.parallel.model,
        hdl.parallel.serial,
        "parallel.c.jinja",
        fast=sim.parallel.fast,
        form="serial",
    ),
    CoreMethod(
        "barnes-jarvis",
        design.octaves.start,
        design.octaves.fit.fitting.fit,
        sim.octaves.model,
        hdl.octaves.core,
        "octaves.c.jinja",
        fast=sim.octaves.fast,
        form="octaves",
    ),
    CoreMethod(
        "trammell",
        design.scheduled.trammell,
        design.scheduled.fit.trammell.fit,
        sim.scheduled.trammell,
        hdl.scheduled.trammell,
        "trammell.c.jinja",
        presets=("trammell-2006",),
    ),
    CoreMethod(
        "robinson",
        design.scheduled.robinson,
        design.scheduled.fit.robinson.fit,
        sim.scheduled.robinson,
        hdl.scheduled.robinson,
        "robinson.c.jinja",
        presets=("robinson-2006",),
    ),
    CoreMethod(
        "voss",
        design.scheduled.voss,
        design.scheduled.fit.voss.fit,
        sim.scheduled.voss,
        hdl.scheduled.voss,
        "voss.c.jinja",
        presets=("voss-mccartney",),
    ),
    CoreMethod(
        "voss-smooth",
        design.scheduled.voss_smooth,
        design.scheduled.fit.voss_smooth.fit,
        sim.scheduled.voss_smooth,
        hdl.scheduled.voss_smooth,
        "voss_smooth.c.jinja",
    ),
    Method(
        "gaussian",
        design.floating.multirate,
        design.floating.fit.multirate.fit,
        sim.floating.multirate,
        when=lambda spec: spec.period is None and (not _suits_lead_lag(spec)),
    ),
    Method(
        "gaussian",
        design.floating.periodic,
        design.floating.fit.periodic.fit,
        sim.floating.periodic,
        when=lambda spec: spec.period is not None,
        holds_record=True,
    ),
    Method("gaussian", design.floating.lead_lag, design.floating.fit.gaussian.fit, sim.floating.gaussian),
    Method(
        "mandelbrot", design.floating.mandelbrot, design.floating.fit.mandelbrot.fit, sim.floating.mandelbrot
    ),
    Method(
        "plaszczynski", design.floating.lead_lag, design.floating.fit.plaszczynski.fit, sim.floating.gaussian
    ),
    Method(
        "kasdin",
        design.floating.kasdin,
        design.floating.fit.kasdin.fit,
        sim.floating.kasdin,
        holds_record=True,
    ),
)

GENERATORS = tuple(dict.fromkeys(method.generator for method in METHODS))
FORMS = tuple(dict.fromkeys(method.form for method in METHODS if method.form))
PRESETS = tuple(preset for method in METHODS for preset in method.presets)


def find_method(generator: str | None, form: str | None, preset: str | None) -> Method:
    """The first row that agrees with every name given."""
    flags = ((arg.generator, generator, GENERATORS), (arg.form, form, FORMS), (arg.preset, preset, PRESETS))
    for flag, name, choices in flags:
        if name is not None and name not in choices:
            raise unknown_name(flag, name, choices)
    for method in METHODS:
        named = generator in (None, method.generator) and form in (None, method.form)
        if named and preset in (None, *method.presets):
            return method
    given = " and ".join(f"{flag} {name}" for flag, name, _ in flags if name is not None)
    if preset is None:
        raise SpecError(f"{given} contradict each other: only barnes-jarvis has forms")
    owner = find_method(None, None, preset)
    runs_as = f"{owner.generator} in {owner.form} form" if owner.form else owner.generator
    raise SpecError(f"{given} contradict each other: that preset runs as {runs_as}")


def method_of(spec: Spec) -> Method:
    """The row that runs a spec."""
    named = find_method(spec.generator, spec.form, spec.preset)
    rows = (row for row in METHODS if (row.generator, row.form) == (named.generator, named.form))
    return next(row for row in rows if row.when is None or row.when(spec))


def core_method_of(spec: Spec) -> CoreMethod:
    """The row that runs a spec, which must have hardware."""
    method = method_of(spec)
    if not isinstance(method, CoreMethod):
        raise SpecError(
            f"{arg.generator(spec.generator)} runs in floating point and has no core: fit it with "
            f"{advise(generator='barnes-jarvis')}"
        )
    return method


def sample_width(spec: Spec) -> int | None:
    """The bits of the samples, or None where they are floating point."""
    return spec.width if spec.integers or method_of(spec).has_core else None
