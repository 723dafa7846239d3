"""The flags that several commands have, apart from those of the noise."""

from pathlib import Path
from typing import Annotated, Any

import typer

Port = Annotated[
    str,
    typer.Option(
        "--port",
        metavar="PORT",
        help="The board's serial port, such as /dev/ttyUSB1 or COM4; sim is a simulated board.",
    ),
]
DesignFile = Annotated[
    Path | None,
    typer.Option(
        "--design",
        metavar="FILE",
        help="The design.json of the board's build, or the file from `control -o`. "
        "Default: what `build` makes with no spec, or what this computer sent.",
    ),
]
Baud = Annotated[
    str | None,
    typer.Option("--baud", metavar="N", help="The serial port's bits a second, as built. Default: 3M."),
]


def output_option(text: str, metavar: str = "FILE") -> Any:
    return typer.Option("-o", "--output", metavar=metavar, help=text)
