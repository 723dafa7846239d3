import json
from pathlib import Path
from typing import Annotated, Any

import typer

from flickergen.commands.spec_flags import SpecFlags, takes_target
from flickergen.progress import spinner

EXAMPLES = ["analog --band 20 20k --tolerance 0.3 --spice pink.cir", "analog --source resistor --kicad pink"]


def _option(panel: str, metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel=panel)


def _figure(metavar: str, name: str) -> Any:
    return _option(_OPAMP, metavar, f"The op-amp's {name}. Default: that of --opamp.")


_Text = str | None
_File = Path | None
_REAL = "Real parts"
_OUTPUTS = ("spice", "bom", "schematic", "plot", "bench", "report", "kicad", "as_json")
_OPAMP = "Op-amp"


@takes_target
def command(
    target: SpecFlags,
    preset: Annotated[
        _Text,
        _option(
            "Spec",
            "NAME",
            "A paper's circuit in place of a fit: nbs604, from NBS Technical Note 604. Default: none.",
        ),
    ] = None,
    alpha: Annotated[
        _Text, _option("Spec", "A", "Power gain falls as 1/f^alpha, 0 to 2. Default: 1.")
    ] = None,
    band: Annotated[
        tuple[str, str] | None,
        _option(
            "Spec",
            "LO HI",
            "Where the tolerance holds, in Hz. Default: 20 20k, or a table's range; the preset's is 1 4k.",
        ),
    ] = None,
    tolerance: Annotated[
        _Text,
        _option(
            "Spec",
            "DB",
            "Largest deviation, with the parts at their nominal values. Default: 0.05; a table, 0.5.",
        ),
    ] = None,
    prewhiten: Annotated[
        bool,
        typer.Option(
            "--prewhiten", help="Design the inverse filter, whose gain rises.", rich_help_panel="Spec"
        ),
    ] = False,
    source: Annotated[
        _Text,
        _option(
            "Spec",
            "NAME",
            "The noise that you feed in, white or pink; or resistor, for a whole generator. Default: white.",
        ),
    ] = None,
    output_rms: Annotated[
        _Text, _option("Spec", "VOLTS", "A generator's level in the band. Default: 0.1.")
    ] = None,
    topology: Annotated[
        _Text,
        _option(
            "Circuit",
            "NAME",
            "The circuit: foster1, foster2 or cascade. Default: the better Foster form; foster1 for the "
            "preset.",
        ),
    ] = None,
    resistors: Annotated[
        _Text,
        _option(
            "Circuit",
            "SERIES",
            "The resistors' series: E3 to E192, or exact. Default: E96; exact for the preset.",
        ),
    ] = None,
    capacitors: Annotated[
        _Text,
        _option(
            "Circuit",
            "SERIES",
            "The capacitors' series: E3 to E192, or exact. Default: E12; exact for the preset.",
        ),
    ] = None,
    pairs: Annotated[
        bool,
        typer.Option(
            "--pairs",
            help="A resistor may be two standard ones, in series or parallel.",
            rich_help_panel="Circuit",
        ),
    ] = False,
    measured_capacitors: Annotated[
        _Text,
        _option(
            "Circuit",
            "LIST",
            "Fit only resistors, to C1, C2... as measured, such as 152n,118.3n. Default: none.",
        ),
    ] = None,
    impedance: Annotated[
        _Text,
        _option("Circuit", "OHMS", "The ladder's impedance level. Default: near 10k; 20k for the preset."),
    ] = None,
    gain: Annotated[
        _Text,
        _option(
            "Circuit", "DB", "Gain at --gain-at. Default: 0; the preset and the cascade have unit gain at DC."
        ),
    ] = None,
    gain_at: Annotated[
        _Text, _option("Circuit", "HZ", "Where the gain is stated. Default: the band's geometric centre.")
    ] = None,
    opamp: Annotated[
        _Text,
        _option(
            _OPAMP,
            "NAME",
            "A real op-amp: opa1642, opa1656, opa2134, tl072, lm4562, ne5532, or any other with its figures. "
            "Default: opa1642 in a generator, and an ideal one in a filter.",
        ),
    ] = None,
    supply: Annotated[_Text, _option(_OPAMP, "VOLTS", "Each rail of the supply. Default: 12.")] = None,
    opamp_gain: Annotated[_Text, _figure("DB", "open-loop gain")] = None,
    opamp_gbw: Annotated[_Text, _figure("HZ", "gain-bandwidth product")] = None,
    opamp_noise: Annotated[
        _Text, _figure("VOLTS[:HZ]", "voltage noise per root hertz, and its corner")
    ] = None,
    opamp_current_noise: Annotated[
        _Text, _figure("AMPS[:HZ]", "current noise per root hertz, and its corner")
    ] = None,
    opamp_capacitance: Annotated[
        _Text, _figure("F[:F]", "input capacitance: common-mode, then differential")
    ] = None,
    opamp_offset: Annotated[_Text, _figure("VOLTS", "largest offset voltage")] = None,
    opamp_bias: Annotated[_Text, _figure("AMPS", "largest bias current")] = None,
    opamp_margin: Annotated[
        _Text, _figure("VOLTS", "least distance from a rail, at its inputs and output")
    ] = None,
    opamp_current: Annotated[_Text, _figure("AMPS", "supply current, for each amplifier")] = None,
    resistor_tolerance: Annotated[
        _Text,
        _option(
            _REAL,
            "PERCENT",
            "The resistors' tolerance in the Monte Carlo run. Default: the series' own, 1 for E96.",
        ),
    ] = None,
    capacitor_tolerance: Annotated[
        _Text,
        _option(
            _REAL,
            "PERCENT",
            "The capacitors' tolerance in the Monte Carlo run. Default: the series' own, 10 for E12; "
            "5 in a generator; or the meter's error, 0.5.",
        ),
    ] = None,
    trials: Annotated[_Text, _option(_REAL, "N", "Monte Carlo trials, up to 100k. Default: 1000.")] = None,
    seed: Annotated[
        _Text, _option(_REAL, "N", "The Monte Carlo run's seed: an integer, or 'random'. Default: 1.")
    ] = None,
    spice: Annotated[
        _File,
        _option(
            "Output", "FILE", "Write a SPICE subcircuit: flickergen_filter in out, or flickergen_source out."
        ),
    ] = None,
    bench: Annotated[
        _File, _option("Output", "FILE", "Write a deck for `ngspice -b`, which prints the deviation.")
    ] = None,
    bom: Annotated[_File, _option("Output", "FILE", "Write the bill of materials as CSV.")] = None,
    schematic: Annotated[_File, _option("Output", "FILE", "Draw the circuit: .svg, .png or .pdf.")] = None,
    plot: Annotated[
        _File, _option("Output", "FILE", "Draw the response, error and spread: .svg, .png or .pdf.")
    ] = None,
    report: Annotated[_File, _option("Output", "FILE", "Write a data sheet: one .html page.")] = None,
    kicad: Annotated[
        _File, _option("Output", "FOLDER", "Write a KiCad project, with a routed board. Default: none.")
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print one JSON object, not the table.", rich_help_panel="Output")
    ] = False,
) -> None:
    """Design an RC filter that shapes white noise, or a whole generator, from parts that can be bought."""
    flags = {name: value for name, value in locals().items() if name not in ("target", *_OUTPUTS)}

    from flickergen.analog import fit
    from flickergen.circuit.files import circuit_files
    from flickergen.circuit.summary import circuit_lines

    with (
        circuit_files(spice, bom, schematic, plot, bench, report, kicad) as write,
        spinner("Searching the parts"),
    ):
        circuit = fit(**flags, **target.keywords)
        text = json.dumps(circuit.to_dict()) if as_json else "\n".join(circuit_lines(circuit))
        write(circuit)
    print(text)
