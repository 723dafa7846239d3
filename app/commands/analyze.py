import json
import math
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from flickergen.design.units import engineering

if TYPE_CHECKING:
    from flickergen.analysis.results import Analysis, Verdict


def _reading(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Reading the file")


def command(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="WAV, FLAC, .npy, .raw, CSV or text; - is stdin.")
    ],
    rate: Annotated[
        str | None, typer.Option(metavar="HZ", help="Sample rate. Default: the file's, or the design's.")
    ] = None,
    band: Annotated[
        tuple[str, str] | None,
        typer.Option(metavar="LO HI", help="Where to fit, in Hz. Default: what the record resolves."),
    ] = None,
    design: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Say whether the recording meets this design.json.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the spectrum, Allan deviation and histogram.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    channel: Annotated[str | None, _reading("N", "The channel, counted from 0. Default: 0.")] = None,
    column: Annotated[
        str | None, _reading("NAME", "A text file's column: its name, or its place from 1.")
    ] = None,
    width: Annotated[
        str | None, _reading("BITS", "Bits of integer samples, to report in full scales.")
    ] = None,
    dtype: Annotated[str | None, _reading("TYPE", "Of raw samples, such as float64. Default: int16.")] = None,
    channels: Annotated[str | None, _reading("N", "Channels interleaved in a raw file. Default: 1.")] = None,
    decimal: Annotated[str | None, _reading("MARK", "point or comma, where the text leaves it open.")] = None,
) -> None:
    """Measure a recording's slope, density, RMS and Allan deviation."""
    import flickergen

    analysis = flickergen.analyze(
        file,
        rate=rate,
        band=band,
        design=flickergen.load(design) if design else None,
        channel=channel,
        column=column,
        width=width,
        dtype=dtype,
        channels=channels,
        decimal=decimal,
        plot=plot,
    )
    print(json.dumps(asdict(analysis)) if as_json else "\n".join(_lines(analysis)))


def _lines(a: "Analysis") -> list[str]:
    low, high = (engineering(edge, "Hz", 4) for edge in a.band)
    level = f" ({20 * math.log10(a.rms):.2f} dB)" if a.units == "full scales" else ""
    hint = "; --width gives full scales" if a.units == "counts" else ""
    mean, chance = _rounded(a.mean, a.rms / 100), a.uncertainty.deviation_db
    rows = {
        "Samples": f"{a.samples:,} at {engineering(a.rate, 'Hz', 8)}, in {a.units}{hint}",
        "Band": f"{low} to {high}",
        "Alpha": _measured(a.alpha, a.uncertainty.alpha),
        "Density": f"h = {_measured(a.psd_1hz, a.uncertainty.psd_1hz)} (one-sided, at 1 Hz)",
        "Deviation": f"±{a.deviation_db:.3g} dB, where chance alone gives ±{chance:.2g} dB",
        "RMS": f"{_measured(a.rms, a.uncertainty.rms)}{level}, about a mean of {mean}",
    }
    if a.verdict:
        rows["Design"] = _verdict(a.verdict)
    lines = [f"{name:9}  {text}" for name, text in rows.items()]
    lines += ["", f"{'Tau':>10}  Overlapping Allan deviation"]
    for tau, value, uncertainty in zip(a.adev.tau, a.adev.value, a.adev.uncertainty, strict=True):
        shown = engineering(tau, "s", 4) if tau < 1 else f"{tau:.4g} s" if tau < 1000 else f"{tau:,.0f} s"
        lines.append(f"{shown:>10}  {_measured(value, uncertainty)}")
    return lines


def _verdict(verdict: "Verdict") -> str:
    meets = f"{'meets' if verdict.meets else 'does not meet'} its ±{verdict.tolerance_db:.3g} dB"
    if verdict.meets:
        finest, coarsest = verdict.resolution_db
        return f"{meets}, as far as this length can tell (it resolves {finest:.2g} to {coarsest:.2g} dB)"
    if verdict.shape_meets:
        return f"{meets}: the shape agrees, but the level is {verdict.level_error_db:+.2f} dB off"
    return f"{meets}: it is {verdict.worst_error_db:+.2f} dB off at {engineering(verdict.worst_hz, 'Hz', 3)}"


def _measured(value: float, uncertainty: float) -> str:
    return f"{_rounded(value, uncertainty)} ± {uncertainty:.2g}"


def _rounded(value: float, uncertainty: float) -> str:
    """To the second digit of its uncertainty."""
    if not value or not uncertainty:
        return f"{value:g}"
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(uncertainty)) + 2
    return f"{value:#.{min(max(digits, 2), 17)}g}".replace(".e", "e").rstrip(".")
