import sys
from typing import Annotated

import typer

from flickergen.commands.spec_flags import SpecFlags, takes_spec


@takes_spec
def command(
    spec: SpecFlags,
    output: Annotated[
        str,
        typer.Option(
            "-o",
            "--output",
            metavar="FILE",
            help=".npy, .wav, .flac, .csv, .raw, .pwl, or - for raw on stdout.",
        ),
    ],
    samples: Annotated[
        str | None, typer.Option(metavar="N", help="Samples per channel, such as 1e6.")
    ] = None,
    duration: Annotated[
        str | None, typer.Option(metavar="TIME", help="In place of --samples: 30, 5min, 2h.")
    ] = None,
    channels: Annotated[str, typer.Option(metavar="N", help="Independent channels.")] = "1",
    first_channel: Annotated[
        str, typer.Option(metavar="N", help="Start at this channel, to split a run among machines.")
    ] = "0",
    threads: Annotated[
        str | None, typer.Option(metavar="N", help="For the channels. Default: one for each processor.")
    ] = None,
) -> None:
    """Write samples to a file. For a core, they are exactly the hardware's."""
    from flickergen.generating import generate

    design = spec.design()
    generate(
        design,
        output,
        samples=samples,
        duration=duration,
        channels=channels,
        first_channel=first_channel,
        threads=threads,
    )
    if sys.stderr.isatty():
        from flickergen.summary import one_line

        print(one_line(design), file=sys.stderr)
