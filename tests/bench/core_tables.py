"""The benchmark's rows as the Markdown tables of docs/generators.md. A row's first cell is its name."""

import re

from bench.core_goals import GOALS, LANES, PINK, SHAPED

_ACCURACY = ["Predicted dB", "Measured dB"]
_ON_ICE40 = ["Logic cells", "RAMs", "MHz, UP5K / HX8K", "Clocks per sample"]
_CORE = ["Core", "Flags", *_ACCURACY, *_ON_ICE40, "Gaussian to"]
_TABLES = [
    (PINK, _CORE),
    (SHAPED, _CORE),
    (LANES, ["Core", "Flags", *_ACCURACY, "LUTs", "Flip-flops", "MHz", "Samples a second"]),
    (("kellet", "kellet-tuned"), ["Baseline", *_ACCURACY, *_ON_ICE40]),
]


def _joined(cells):
    return f"| {' | '.join(map(str, cells))} |"


def _flags(name):
    words = []
    for keyword, value in GOALS[name].flags.items():
        values = value if isinstance(value, tuple) else [value]
        words += [f"--{keyword.replace('_', '-')}", *(x if isinstance(x, str) else f"{x:g}" for x in values)]
    return f"`{' '.join(words)}`" if words else "none"


def line(name, row):
    placed, accuracy = row.placed, [f"±{db:.3g}" for db in (row.predicted_db, row.measured_db)]
    if name in LANES:
        (mhz,) = placed.mhz.values()
        sizes = [f"{placed.cells:,}", f"{placed.flip_flops:,}"]
        rate = f"{mhz * row.samples_per_clock / 1000:.2f}e9"
        return _joined([name, _flags(name), *accuracy, *sizes, f"{mhz:.0f}", rate])
    mhz = " / ".join(f"{each:.0f}" for each in placed.mhz.values())
    figures = [*accuracy, f"{placed.cells:,}", placed.rams, mhz, round(1 / row.samples_per_clock)]
    if name not in GOALS:
        return _joined([name, *figures])
    return _joined(
        [name, _flags(name), *figures, f"{row.gaussian_to:g} sigma" if row.gaussian_to else "no level"]
    )


def text(rows):
    tables = []
    for names, heading in _TABLES:
        if lines := [line(name, rows[name]) for name in names if name in rows]:
            tables.append("\n".join([_joined(heading), _joined(["---"] * len(heading)), *lines, ""]))
    return "\n".join(tables)


def with_rows(page, rows):
    """The page with these rows in place of those of the same names."""
    for name, row in rows.items():
        page, count = re.subn(rf"^\| {name} \|.*$", line(name, row), page, flags=re.M)
        if count != 1:
            raise ValueError(f"the page should have one row for {name}, and has {count}")
    return page


def cells_and_deviations(page):
    """By name, of the page's rows on iCE40: the logic cells and the measured deviation in dB."""
    found = re.findall(r"^\| ([\w-]+) \|.* ±([\d.]+) \| ([\d,]+) \| \d+ \| \d+ / \d+ \|", page, re.M)
    return {name: (int(cells.replace(",", "")), float(db)) for name, db, cells in found}
