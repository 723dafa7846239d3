"""The flags that describe the noise, shared by every command that takes a SPEC."""

import functools
import inspect
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from flickergen.advice import further_changes
from flickergen.commands.shared_flags import flag_parameter
from flickergen.design.errors import SpecError, arg, completing_advice
from flickergen.generators import FORMS, GENERATORS, PRESETS
from flickergen.inputs.flags.flag import Flag, Panel
from flickergen.inputs.flags.table import FLAGS, TargetKeywords

if TYPE_CHECKING:
    from flickergen.design.design import Design

_Command = Callable[..., None]
_DESIGN = Flag(
    Panel.NOISE,
    "FILE",
    "A saved design.json, in place of every flag of the noise but --seed.",
    example="--design design.json",
)


@dataclass(frozen=True)
class SpecFlags:
    """What the user gave: a design file or keywords for `fit`."""

    file: Path | None
    keywords: dict[str, Any]

    def core_design(self, **defaults: Any) -> Design:
        """The design for a command that needs hardware, where floating point is never the default."""
        named = self.keywords.keys() & {"generator", "form", "preset", "like", "combine"}
        try:
            return self.design(**defaults | ({} if named else {"generator": GENERATORS[0]}))
        except SpecError as refusal:
            if any(way.get("generator") == "gaussian" for way in refusal.advice):
                note = "Floating point has no core, so it is for `generate`"
                raise type(refusal)(f"{refusal.template}. {note}") from None
            raise

    def design(self, **defaults: Any) -> Design:
        """Load or fit the design. `defaults` are keywords for `fit` that the user's flags override."""
        import flickergen
        from flickergen.inputs.flags.spec_flags import parse_seed

        design: Design
        if self.file is None:
            design = flickergen.fit(**defaults | self.keywords)
        elif extra := [arg[name] for name in self.keywords if name != "seed"]:
            raise SpecError(
                f"{arg.design} holds the whole spec, which {' and '.join(extra)} would contradict"
            )
        else:
            design = flickergen.load(self.file)
            if "seed" in self.keywords:
                design = replace(design, spec=replace(design.spec, seed=parse_seed(self.keywords["seed"])))
        if self.keywords.get("seed") == "random":
            print(f"seed: {design.spec.seed}", file=sys.stderr)
        return design


def takes_spec(command: _Command) -> _Command:
    """Give a command every SPEC flag. They reach it as its first argument, a SpecFlags."""
    return _taking(FLAGS | {"design": _DESIGN}, command)


def takes_spec_keywords(command: _Command) -> _Command:
    """Likewise, but for --design, to which the command gives a meaning of its own."""
    return _taking(FLAGS, command)


def takes_target(command: _Command) -> _Command:
    """Likewise, with only the flags that describe a spectrum."""
    return _taking(
        {name: flag for name, flag in FLAGS.items() if name in TargetKeywords.__annotations__}, command
    )


def with_names(text: str) -> str:
    """A flag's help, with the names of the generators filled in."""
    names: dict[str, Iterable[str]] = {"generators": GENERATORS, "forms": FORMS, "presets": PRESETS}
    return text.format_map({key: ", ".join(values) for key, values in names.items()})


def _taking(flags: dict[str, Flag], command: _Command) -> _Command:
    @functools.wraps(command)
    def with_flags(**options: Any) -> None:
        given = {name: value for name in flags if (value := options.pop(name)) not in (None, False, [])}
        file = given.pop("design", None)
        try:
            with completing_advice(functools.partial(further_changes, given)):
                command(SpecFlags(None if file is None else Path(file), given), **options)
        except SpecError as refusal:
            if file is not None and any(way.keys() & FLAGS for way in refusal.advice):
                note = f"That takes a new design, since {arg.design} holds the whole spec"
                raise type(refusal)(f"{refusal.template}. {note}") from None
            raise

    own = list(inspect.signature(command).parameters.values())[1:]
    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in own] + [
        flag_parameter(name, flag.metavar, with_names(flag.help), flag.panel.value, flag.repeats)
        for name, flag in flags.items()
    ]
    with_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {p.name: p.annotation for p in parameters}
    return with_flags
