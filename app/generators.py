"""The one table from a generator's name to its fit, model and core, and what each of those must provide.

A row names modules. mypy checks them against the protocols below, and they are imported only when used, so
that a command which needs no hardware never loads Amaranth.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any, Generic, Protocol, TypeVar

from flickergen.design.errors import SpecError, unknown_name


class _Late:
    """Stands for a package or module, and imports it when a member of a protocol is asked for."""

    def __init__(self, path: str) -> None:
        self._path = path

    def __getattr__(self, name: str) -> Any:
        if name in ("fit", "start_state") or not name[0].islower():
            return getattr(import_module(self._path), name)
        return _Late(f"{self._path}.{name}")


if TYPE_CHECKING:
    import flickergen.design.cascade.fitting
    import flickergen.design.floating.gaussian
    import flickergen.design.floating.kasdin
    import flickergen.design.floating.mandelbrot
    import flickergen.design.floating.multirate_fitting
    import flickergen.design.floating.periodic
    import flickergen.design.floating.plaszczynski
    import flickergen.design.lanes.fitting
    import flickergen.design.parallel.fitting
    import flickergen.design.scheduled.robinson
    import flickergen.design.scheduled.trammell
    import flickergen.design.scheduled.voss
    import flickergen.design.scheduled.voss_smooth
    import flickergen.hdl.cascade.core
    import flickergen.hdl.lanes.core
    import flickergen.hdl.parallel.core
    import flickergen.hdl.parallel.serial
    import flickergen.hdl.scheduled.robinson
    import flickergen.hdl.scheduled.trammell
    import flickergen.hdl.scheduled.voss
    import flickergen.hdl.scheduled.voss_smooth
    import flickergen.sim.cascade.model
    import flickergen.sim.floating.gaussian
    import flickergen.sim.floating.kasdin
    import flickergen.sim.floating.mandelbrot
    import flickergen.sim.floating.multirate
    import flickergen.sim.floating.periodic
    import flickergen.sim.lanes.model
    import flickergen.sim.parallel.model
    import flickergen.sim.scheduled.robinson
    import flickergen.sim.scheduled.trammell
    import flickergen.sim.scheduled.voss
    import flickergen.sim.scheduled.voss_smooth
    from flickergen.design.design import Design, Parameters
    from flickergen.design.spec import Spec
    from flickergen.hdl.core import NoiseCore
    from flickergen.sim.model import Model
else:
    flickergen = _Late("flickergen")

P = TypeVar("P", bound="Parameters")
_Made = TypeVar("_Made", bound="Parameters", covariant=True)
_Taken = TypeVar("_Taken", bound="Parameters", contravariant=True)


class Fitter(Protocol[_Made]):
    """A generator's module in design/."""

    @property
    def Parameters(self) -> type[_Made]:
        """The frozen dataclass that design.json holds."""

    def fit(self, spec: Spec) -> Design[_Made]:
        """The cheapest design found. Raises SpecError for a spec beyond this generator."""


class CoreFitter(Fitter[P], Protocol):
    def start_state(self, design: Design[P], channels: range) -> object:
        """The registers at sample 0, which the model, the core and the C all start from."""


class Simulation(Protocol[_Taken]):
    """A generator's module in sim/. With `compiled` false, the model runs as plain Python."""

    def Model(self, design: Design[_Taken], channels: range, compiled: bool = True) -> Model: ...


class Hardware(Protocol[_Taken]):
    """A generator's module in hdl/."""

    def Core(self, design: Design[_Taken], channel: int = 0) -> NoiseCore: ...


@dataclass(frozen=True, kw_only=True)
class Method(Generic[P]):
    """A generator that gives samples.

    Among rows with the same names, the first whose `when` accepts a spec runs it. A saved design finds its
    row in the same way, so a released `when` must keep its answers.
    """

    generator: str
    form: str | None = None
    presets: tuple[str, ...] = ()
    when: Callable[[Spec], bool] | None = None
    design: Fitter[P]
    sim: Simulation[P]
    holds_record: bool = False
    """Whether its model keeps the whole record, and so must see all channels to limit its memory."""

    @property
    def has_core(self) -> bool:
        return isinstance(self, CoreMethod)


@dataclass(frozen=True, kw_only=True)
class CoreMethod(Method[P]):
    """A generator that also exists as hardware, and as the C of a template in firmware/c/."""

    design: CoreFitter[P]
    hdl: Hardware[P]
    c_template: str


def _suits_lead_lag(spec: Spec) -> bool:
    """Real poles and zeros follow any one power law, and any sum of those with an alpha from 0 to 2."""
    target = spec.target
    if spec.crest or target.has_cuts:
        return False
    laws = target.sum.terms if target.sum else (target.power_law,)
    return target.plain_law is not None or all(law and 0 <= law.alpha <= 2 for law in laws)


# No annotation: mypy then infers each row's Parameters, and checks that its modules agree on them.
_ROWS = (
    CoreMethod(
        generator="barnes-jarvis",
        form="parallel",
        when=lambda spec: spec.lanes is not None,
        design=flickergen.design.lanes.fitting,
        sim=flickergen.sim.lanes.model,
        hdl=flickergen.hdl.lanes.core,
        c_template="lanes.c.jinja",
    ),
    CoreMethod(
        generator="barnes-jarvis",
        form="parallel",
        design=flickergen.design.parallel.fitting,
        sim=flickergen.sim.parallel.model,
        hdl=flickergen.hdl.parallel.core,
        c_template="parallel.c.jinja",
    ),
    CoreMethod(
        generator="barnes-jarvis",
        form="cascade",
        presets=("nbs604", "barnes-greenhall-4", "barnes-greenhall-6", "barnes-greenhall-8"),
        design=flickergen.design.cascade.fitting,
        sim=flickergen.sim.cascade.model,
        hdl=flickergen.hdl.cascade.core,
        c_template="cascade.c.jinja",
    ),
    CoreMethod(
        generator="barnes-jarvis",
        form="serial",
        design=flickergen.design.parallel.fitting,
        sim=flickergen.sim.parallel.model,
        hdl=flickergen.hdl.parallel.serial,
        c_template="parallel.c.jinja",
    ),
    CoreMethod(
        generator="trammell",
        presets=("trammell-2006",),
        design=flickergen.design.scheduled.trammell,
        sim=flickergen.sim.scheduled.trammell,
        hdl=flickergen.hdl.scheduled.trammell,
        c_template="trammell.c.jinja",
    ),
    CoreMethod(
        generator="robinson",
        presets=("robinson-2006",),
        design=flickergen.design.scheduled.robinson,
        sim=flickergen.sim.scheduled.robinson,
        hdl=flickergen.hdl.scheduled.robinson,
        c_template="robinson.c.jinja",
    ),
    CoreMethod(
        generator="voss",
        presets=("voss-mccartney",),
        design=flickergen.design.scheduled.voss,
        sim=flickergen.sim.scheduled.voss,
        hdl=flickergen.hdl.scheduled.voss,
        c_template="voss.c.jinja",
    ),
    CoreMethod(
        generator="voss-smooth",
        design=flickergen.design.scheduled.voss_smooth,
        sim=flickergen.sim.scheduled.voss_smooth,
        hdl=flickergen.hdl.scheduled.voss_smooth,
        c_template="voss_smooth.c.jinja",
    ),
    Method(
        generator="gaussian",
        when=lambda spec: spec.period is None and not _suits_lead_lag(spec),
        design=flickergen.design.floating.multirate_fitting,
        sim=flickergen.sim.floating.multirate,
    ),
    Method(
        generator="gaussian",
        when=lambda spec: spec.period is not None,
        design=flickergen.design.floating.periodic,
        sim=flickergen.sim.floating.periodic,
        holds_record=True,
    ),
    Method(
        generator="gaussian", design=flickergen.design.floating.gaussian, sim=flickergen.sim.floating.gaussian
    ),
    Method(
        generator="mandelbrot",
        design=flickergen.design.floating.mandelbrot,
        sim=flickergen.sim.floating.mandelbrot,
    ),
    Method(
        generator="plaszczynski",
        design=flickergen.design.floating.plaszczynski,
        sim=flickergen.sim.floating.gaussian,
    ),
    Method(
        generator="kasdin",
        design=flickergen.design.floating.kasdin,
        sim=flickergen.sim.floating.kasdin,
        holds_record=True,
    ),
)
METHODS: tuple[Method[Any], ...] = _ROWS

GENERATORS = tuple(dict.fromkeys(method.generator for method in METHODS))
FORMS = tuple(dict.fromkeys(method.form for method in METHODS if method.form))
PRESETS = tuple(preset for method in METHODS for preset in method.presets)


def find_method(generator: str | None, form: str | None, preset: str | None) -> Method[Any]:
    """The first row that agrees with every name given."""
    flags = (("--generator", generator, GENERATORS), ("--form", form, FORMS), ("--preset", preset, PRESETS))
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


def method_of(spec: Spec) -> Method[Any]:
    """The row that runs a spec."""
    named = find_method(spec.generator, spec.form, spec.preset)
    rows = (row for row in METHODS if (row.generator, row.form) == (named.generator, named.form))
    return next(row for row in rows if row.when is None or row.when(spec))


def core_method_of(spec: Spec) -> CoreMethod[Any]:
    """The row that runs a spec, which must have hardware."""
    method = method_of(spec)
    if not isinstance(method, CoreMethod):
        raise SpecError(
            f"--generator {spec.generator} runs in floating point and has no core: "
            "use --generator barnes-jarvis"
        )
    return method


def sample_width(spec: Spec) -> int | None:
    """The bits of the samples, or None where they are floating point."""
    return spec.width if spec.integers or method_of(spec).has_core else None
