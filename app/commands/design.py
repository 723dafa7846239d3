import json
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from flickergen.commands.shared_flags import output_option
from flickergen.commands.spec_flags import SpecFlags, takes_spec
from flickergen.design.errors import arg

EXAMPLES = ["design --alpha 1.5 --band 10 10k -o design.json", "design --signal pink --report pink.html"]


@takes_spec
def command(
    spec: SpecFlags,
    output: Annotated[Path | None, output_option("Save the design, for --design.")] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the response and its error: .png, .svg or .pdf.")
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a data sheet: one .html page.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the summary as one JSON object.")] = False,
) -> None:
    """Fit the cheapest design for a spec, and summarise it."""
    from flickergen.files.atomic import require_own_files, whole_file
    from flickergen.files.design_file import design_json
    from flickergen.summary import summary_lines, summary_object

    require_own_files({"-o": output, arg.plot: plot, arg.report: report})
    with ExitStack() as files:  # bad paths fail before the fit, and no file is written alone
        scratch = output and files.enter_context(whole_file(output))
        if plot:
            from flickergen.files.plots import plot_file
            from flickergen.reports.design_plots import draw_response

            figure = files.enter_context(plot_file(plot))
        if report:
            from flickergen.reports.design_page import describe
            from flickergen.reports.page import page_file

            page = files.enter_context(page_file(report))
        design = spec.design()
        if scratch:
            scratch.write_bytes(design_json(design).encode())
        if plot:
            draw_response(figure, design)
        if report:
            describe(page, design)
    print(json.dumps(summary_object(design)) if as_json else "\n".join(summary_lines(design)))
