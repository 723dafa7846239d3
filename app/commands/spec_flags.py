"""The flags that describe the noise, shared by every command that takes a SPEC."""

import functools
import inspect
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from flickergen.design.errors import SpecError, flag_of
from flickergen.generators import FORMS, GENERATORS, PRESETS

if TYPE_CHECKING:
    from flickergen.design.design import Design

_Pair = tuple[str, str]
# For each panel of --help: each flag's type, the name of its value, and its help.
_PANELS: dict[str, dict[str, tuple[Any, str | None, str]]] = {
    "Noise": {
        "alpha": (str, "A", "The density falls as 1/f^alpha. Default: 1."),
        "rate": (str, "HZ", "Sample rate, such as 48k or 2.5MHz. Default: 48k, or the board's true rate."),
        "band": (_Pair, "LO HI", "Where the tolerance holds, in Hz. Default: 20 Hz to 20 kHz at 48k."),
        "tolerance": (
            str,
            "DB",
            "Largest deviation. Default: 0.05; on a core, 0.5 for a table, cut or signal.",
        ),
        "level": (str, "DB", "RMS relative to full scale. Default: -20."),
        "width": (str, "BITS", "Bits per sample, 8 to 32. Default for a core: 16."),
        "seed": (str, "N", "An integer, or 'random'. Default: 1."),
        "design": (Path, "FILE", "A saved design.json, in place of every flag of the noise but --seed."),
    },
    "Other spectra": {
        "knee": (str, "HZ", "The slope bends over to white above this frequency."),
        "corner": (str, "HZ", "Adds white noise that equals the slope at this frequency."),
        "term": (list[str], "ALPHA:H", "One part H/f^ALPHA of a sum. Repeat it for each."),
        "spectrum": (str, "TABLE", "A file of two columns, or pairs such as 20:0.01,80:0.04,2k:0.007."),
        "values": (str, "KIND", "What the table holds: psd, asd, db, or third-octave bands in dB."),
        "low_cut": (str, "HZ[:ORDER]", "A Butterworth cut below this frequency. Default order: 4."),
        "high_cut": (str, "HZ[:ORDER]", "Likewise, above."),
    },
    "Audio": {
        "signal": (str, "NAME", "Such as pink, brown or iec-60268. `flickergen signals` lists them."),
        "crest": (str, "DB", "Limit the peaks to this much above the RMS."),
        "period": (str, "N", "Repeat every N samples, with an exact spectrum. Floating point only."),
        "aes17": (bool, None, "--level counts a full-scale sine as 0 dB."),
    },
    "From a data sheet": {
        "phase_noise": (str, "TABLE", "An oscillator's offsets in Hz and dBc/Hz."),
        "allan": (str, "TABLE", "Averaging times in seconds and Allan deviations."),
        "carrier": (str, "HZ", "The oscillator's frequency."),
        "quantity": (str, "NAME", "What its samples are: frequency (fractional), seconds or radians."),
        "noise_density": (str, "N", "A sensor's white noise, such as 0.1deg/sqrt(h) or 60ug/sqrt(Hz)."),
        "bias_instability": (str, "B", "Its flicker noise, such as 3deg/h."),
        "random_walk": (str, "K", "Its rate random walk, such as 4e-6."),
        "psd": (str, "H", "A power law's level as the h of the one-sided density h/f^alpha."),
        "asd": (_Pair, "DENSITY HZ", "A power law's level as an amplitude per root hertz at a frequency."),
        "adev": (_Pair, "SIGMA TAU", "A power law's level as an Allan deviation at a time in seconds."),
        "full_scale": (str, "VALUE", "Your own units at a core's full scale."),
    },
    "Generator": {
        "generator": (
            str,
            "NAME",
            f"{', '.join(GENERATORS)}. Default: the first; gaussian for physical units.",
        ),
        "form": (str, "NAME", f"Hardware form of barnes-jarvis: {', '.join(FORMS)}. Default: the first."),
        "preset": (str, "NAME", f"A paper's own coefficients: {', '.join(PRESETS)}."),
        "lanes": (str, "P", "Consecutive samples on each clock: 2, 4, 8 or 16."),
        "tails": (str, "SIGMA", "Make a core's peaks as frequent as a Gaussian's, up to this many sigma."),
        "compensate_droop": (bool, None, "Meet the tolerance after a DAC that holds each sample."),
    },
}
_FLAGS = {name: (panel, *flag) for panel, flags in _PANELS.items() for name, flag in flags.items()}


@dataclass(frozen=True)
class SpecFlags:
    """What the user gave: a design file or keywords for `fit`."""

    file: Path | None
    keywords: dict[str, Any]

    def core_design(self, **defaults: Any) -> "Design":
        """The design for a command that needs hardware, where floating point is never the default."""
        named = self.keywords.keys() & {"generator", "form", "preset"}
        return self.design(**defaults | ({} if named else {"generator": GENERATORS[0]}))

    def design(self, **defaults: Any) -> "Design":
        """Load or fit the design. `defaults` are keywords for `fit` that the user's flags override."""
        import flickergen
        from flickergen.inputs.flags.spec_flags import parse_seed

        design: Design
        if self.file is None:
            design = flickergen.fit(**defaults | self.keywords)
        elif extra := [flag_of(name) for name in self.keywords if name != "seed"]:
            raise SpecError(f"--design holds the whole spec, which {' and '.join(extra)} would contradict")
        else:
            design = flickergen.load(self.file)
            if "seed" in self.keywords:
                design = replace(design, spec=replace(design.spec, seed=parse_seed(self.keywords["seed"])))
        if self.keywords.get("seed") == "random":
            print(f"seed: {design.spec.seed}", file=sys.stderr)
        return design


def takes_spec(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the SPEC flags. They reach it as its first argument, a SpecFlags."""

    @functools.wraps(command)
    def with_flags(**options: Any) -> None:
        given = {name: value for name in _FLAGS if (value := options.pop(name)) not in (None, False, [])}
        command(SpecFlags(given.pop("design", None), given), **options)

    own = list(inspect.signature(command).parameters.values())[1:]
    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in own] + [_parameter(name) for name in _FLAGS]
    with_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {p.name: p.annotation for p in parameters}
    return with_flags


def spec_option(name: str) -> Any:
    """One flag with its help, for a command that takes only some of them."""
    panel, _, metavar, text = _FLAGS[name]
    return typer.Option(flag_of(name), metavar=metavar, help=text, rich_help_panel=panel)


def _parameter(name: str) -> inspect.Parameter:
    kind, option = _FLAGS[name][1], spec_option(name)
    kind, default = (bool, False) if kind is bool else (kind | None, None)
    annotation = Annotated[kind, option]  # type: ignore[valid-type]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)
