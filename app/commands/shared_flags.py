"""The flags that several commands have, apart from those of the noise."""

import inspect
from pathlib import Path
from typing import Annotated, Any

import typer

from flickergen.design.errors import flag_of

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


def flag_parameter(
    name: str, metavar: str | None, help: str, panel: str, repeats: bool = False
) -> inspect.Parameter:
    """A flag with as many values as `metavar` has words.

    They stay text here, so that the library reads them as it does a Python caller's.
    """
    values = len((metavar or "").split())
    kind = list[str] | None if repeats else (bool, str | None, tuple[str, str] | None)[values]
    option = typer.Option(flag_of(name), metavar=metavar or None, help=help, rich_help_panel=panel)
    annotation = Annotated[kind, option]  # type: ignore[valid-type]
    default = None if values else False
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)
