from pathlib import Path
from typing import Annotated

import typer

from flickergen.commands.spec_flags import SpecFlags, takes_spec


@takes_spec
def command(
    spec: SpecFlags,
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="FILE", help="core.v, or core.c, which brings core.h.")
    ],
    name: Annotated[
        str,
        typer.Option(
            "--name", metavar="NAME", help="Begins the identifiers, so that cores can share a project."
        ),
    ] = "flickergen",
) -> None:
    """Write the core as a Verilog module with an AXI4-Stream port, or as C99."""
    from flickergen.exporting import export

    export(spec.core_design(), output, name=name)
