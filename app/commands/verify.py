from pathlib import Path
from typing import Annotated

import typer

from flickergen.commands.spec_flags import SpecFlags, takes_spec


@takes_spec
def command(
    spec: SpecFlags,
    stage: Annotated[str, typer.Option(metavar="NAME", help="rtl, proof, netlist or bitstream.")] = "rtl",
    board: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The board to build for, whose true rate is the default."),
    ] = None,
    samples: Annotated[
        str | None,
        typer.Option(metavar="N", help="How many to compare. Default: a few seconds of simulation."),
    ] = None,
    outputs: Annotated[str | None, typer.Option(metavar="LIST", help="As for `build`.")] = None,
    adjustable: Annotated[bool, typer.Option("--adjustable", help="As for `build`.")] = False,
    channels: Annotated[str, typer.Option(metavar="N", help="As for `export` and `build`.")] = "1",
    gain_port: Annotated[bool, typer.Option("--gain-port", help="As for `export`.")] = False,
    vcd: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the waveform of --stage rtl, up to any fault."),
    ] = None,
) -> None:
    """Compare the hardware with the golden model, bit for bit."""
    from flickergen.verifying import findings

    defaults = {}
    if board is not None:
        from flickergen.boards.catalog import find_board

        defaults["rate"] = find_board(board).rate_hz
    for line in findings(
        spec.core_design(**defaults),
        stage,
        board,
        samples,
        outputs=outputs,
        adjustable=adjustable,
        channels=channels,
        gain_port=gain_port,
        vcd=vcd,
    ):
        print(line, flush=True)
