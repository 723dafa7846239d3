"""An analog circuit on the terminal."""

import math

from flickergen.analog import Circuit
from flickergen.analog.wiring import IDEAL, OpAmp
from flickergen.design.units import counted, decibels, engineering, significant

_TOPOLOGIES = {
    "foster1": "parallel RC cells in series",
    "foster2": "series RC cells in parallel",
    "cascade": "buffered lead-lag sections",
}
_MOST_SENSITIVE = 4


def part_rows(circuit: Circuit) -> list[tuple[str, str, str, str]]:
    """The parts list, below a row of headings."""
    rows = [(p.ref, p.label, f"{p.series} ±{p.tolerance_percent:g}%", p.role) for p in circuit.parts]
    return [("part", "value", "series", "role"), *rows]


def figure_rows(circuit: Circuit) -> dict[str, str]:
    """The figures of the nominal circuit, by name."""
    spec, opamps = circuit.spec, len(circuit.opamps)
    deviation = f"±{decibels(circuit.deviation_db)} dB"
    if spec.tolerance is not None:
        deviation += f", of ±{spec.tolerance:g} dB allowed"
    if spec.step("R") or spec.step("C"):
        deviation += f"; ±{decibels(circuit.exact_deviation_db)} dB with exact values"
    rows = {
        "circuit": f"{circuit.cells} × {_TOPOLOGIES[circuit.topology]}, {counted(opamps, 'op-amp')}",
        **({"table": spec.target.origin} if spec.target.origin else {}),
        "deviation": deviation,
    }
    if circuit.preset_error_db is not None:
        rows["from eq. 16"] = f"at most {circuit.preset_error_db:.3f} dB, gain included"
    at = engineering(spec.gain_at, "Hz", 4)
    density = engineering(float(circuit.noise_density(spec.gain_at)), "V/√Hz", 3)
    if spec.source_alpha or spec.ladder_alpha is None:
        rows["feed it"] = "the target's own noise" if spec.prewhiten else f"{spec.source} noise"
    if circuit.source_density:
        rows["feed it"] += (
            f"; {significant(circuit.source_density, 3)} per √Hz at {at} gives the target's own level"
        )
    dc_db = 20 * math.log10(abs(circuit.dc_gain))
    return rows | {
        "gain": f"{circuit.gain_db:+z.2f} dB at {at}; gain error {circuit.gain_error_db:+z.2f} dB",
        "gain at DC": f"{significant(circuit.dc_gain, 4)} ({dc_db:+z.1f} dB); "
        f"op-amp offset × {significant(circuit.offset_gain, 4)} at the output",
        "resistor noise": f"{engineering(circuit.noise_rms, 'V', 3)} RMS at the output; {density} at {at}",
        "op-amp": "ideal" if spec.opamp == IDEAL else opamp_text(spec.opamp),
        "op-amp needed": f"{opamp_text(circuit.needed_opamp)}, for ±{circuit.tolerance_db:g} dB",
    }


def circuit_lines(circuit: Circuit) -> list[str]:
    table = part_rows(circuit)
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    parts = [
        f"{ref:{widths[0]}}  {value:>{widths[1]}}  {series:{widths[2]}}  {role}"
        for ref, value, series, role in table
    ]
    figures = figure_rows(circuit) | spread_rows(circuit)
    column = max(map(len, figures))
    return [circuit.title, "", *parts, "", *(f"{name:{column}}  {text}" for name, text in figures.items())]


def opamp_text(opamp: OpAmp) -> str:
    gain = "unlimited gain" if opamp.gain_db is None else f"{opamp.gain_db:g} dB open-loop gain"
    return f"{gain} and {'unlimited' if opamp.gbw_hz is None else engineering(opamp.gbw_hz, 'Hz')} GBW"


def spread_rows(circuit: Circuit) -> dict[str, str]:
    """The figures of the circuit as built from real parts, by name."""
    spread = circuit.monte_carlo
    low, median, high = spread.deviation_db
    spec = circuit.spec
    meter = f", a meter within ±{spec.capacitor_tolerance:g}%" if spec.measured_capacitors else ""
    least, _, most = spread.gain_db
    worst = list(spread.sensitive_parts.items())[:_MOST_SENSITIVE]
    return {
        "as built": (
            f"median ±{decibels(median)} dB; 90% of builds from ±{significant(low, 3)} to ±{decibels(high)} "
            "dB"
        ),
        "gain as built": f"90% of builds from {least:+z.2f} to {most:+z.2f} dB of nominal",
        "yield": f"{spread.yield_fraction:.1%} within ±{circuit.tolerance_db:g} dB "
        f"({counted(spread.trials, 'trial')}, seed {spread.seed}{meter})",
        "matter most": ", ".join(f"{ref} (±{decibels(effect_db, 2)} dB)" for ref, effect_db in worst),
    } | ({"to mend it": circuit.advice} if circuit.advice else {})
