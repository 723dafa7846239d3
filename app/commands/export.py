from pathlib import Path
from typing import Annotated

import typer

from flickergen.commands.spec_flags import SpecFlags, takes_spec

EXAMPLES = ["export --alpha 0.5 --width 24 -o core.v", "export -o core.c"]


@takes_spec
def command(
    spec: SpecFlags,
    output: Annotated[
        Path,
        typer.Option(
            "-o",
            "--output",
            metavar="FILE",
            help="The file to write: core.v, core.sv, or core.c, which brings core.h.",
        ),
    ],
    name: Annotated[
        str,
        typer.Option(
            "--name", metavar="NAME", help="The prefix of the identifiers, so that cores can share a project."
        ),
    ] = "flickergen",
    channels: Annotated[
        str, typer.Option(metavar="N", help="Up to 8 independent channels, with channel 0 in the low bits.")
    ] = "1",
    gain_port: Annotated[
        bool, typer.Option("--gain-port", help="Add the 16-bit input `gain`, where 32768 is unity.")
    ] = False,
    testbench: Annotated[
        bool,
        typer.Option(
            "--testbench", help="Also write a bench, the samples that it expects, and a FuseSoC core."
        ),
    ] = False,
) -> None:
    """Write the core as a Verilog module with an AXI4-Stream port, or as C99."""
    from flickergen.exporting import export

    export(spec.core_design(), output, name=name, channels=channels, gain_port=gain_port, testbench=testbench)
