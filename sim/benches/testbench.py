"""The bench that goes into a user's project: plain Verilog, its expected samples, and a FuseSoC core."""

import re
from collections.abc import Callable
from pathlib import Path

import jinja2
import numpy as np

from flickergen.hdl.core import Ports
from flickergen.sim.benches.scoreboard import TELLING_GAINS, in_transfers, patience
from flickergen.sim.gain import scaled

_CLOCKS = 32_768  # of one channel and one lane, in all runs together: a second or two in Icarus
_FEWEST_TRANSFERS, _MOST_TRANSFERS = 32, 8192  # in one run


def bench_files(
    core_file: Path, module: str, ports: Ports, read_model: Callable[[int], np.ndarray]
) -> dict[str, str]:
    """The names and texts of the files that belong beside `core_file`, which holds `module`.

    read_model: gives the first so many samples, before any gain.
    """
    stem = core_file.stem
    gains = TELLING_GAINS if ports.has_gain else ()
    runs = len(gains) or 2
    affordable = _CLOCKS // (runs * ports.clocks_per_sample * ports.samples_per_transfer)
    count = min(max(affordable, _FEWEST_TRANSFERS), _MOST_TRANSFERS)
    transfers = in_transfers(read_model(count * ports.lanes), ports)
    expected = np.vstack([scaled(transfers, gain, ports.width) for gain in gains] or [transfers])

    names = {"bench_file": f"{stem}_tb{core_file.suffix}", "samples_file": f"{stem}_tb.hex"}
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.globals.update(
        names,
        stem=stem,
        core_file=core_file.name,
        module=module,
        bench=re.sub(r"\W|^(?=\d)", "_", f"{stem}_tb"),
        ports=ports,
        gains=gains,
        runs=runs,
        transfers=count,
        patience=patience(ports.clocks_per_sample),
    )
    return {
        names["bench_file"]: environment.get_template("testbench.v.jinja").render(),
        names["samples_file"]: _hex_lines(expected, ports),
        f"{stem}.core": environment.get_template("fusesoc.core.jinja").render(),
    }


def _hex_lines(transfers: np.ndarray, ports: Ports) -> str:
    """Each transfer as the value of `m_axis_tdata`, so with its first sample at the right."""
    size = ports.sample_bytes
    rows = (b"".join(x.to_bytes(size, "big", signed=True) for x in row[::-1]) for row in transfers.tolist())
    return "".join(f"{row.hex()}\n" for row in rows)
