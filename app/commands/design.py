import json
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from flickergen.commands.spec_flags import SpecFlags, takes_spec
from flickergen.design.errors import SpecError


@takes_spec
def command(
    spec: SpecFlags,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="FILE", help="Save the design, for --design.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the response and its error: .png, .svg or .pdf.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the summary as one JSON object.")] = False,
) -> None:
    """Fit the cheapest design for a spec, and summarise it."""
    from flickergen.files.atomic import whole_file
    from flickergen.files.design_file import design_json
    from flickergen.summary import summary_lines, summary_object

    if output == Path("-"):
        raise SpecError("-o takes a file here; --json prints a summary on stdout")
    if output and plot and output.resolve() == plot.resolve():
        raise SpecError(f"-o and --plot both name {output}")
    with ExitStack() as files:  # bad paths fail before the fit, and neither file is written alone
        scratch = output and files.enter_context(whole_file(output))
        if plot:
            from flickergen.files import plots

            figure = files.enter_context(plots.plot_file(plot))
        design = spec.design()
        if scratch:
            scratch.write_bytes(design_json(design).encode())
        if plot:
            plots.draw_response(figure, design)
    print(json.dumps(summary_object(design)) if as_json else "\n".join(summary_lines(design)))
