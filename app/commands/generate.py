import sys
from typing import Annotated

import typer

from flickergen.commands.shared_flags import output_option
from flickergen.commands.spec_flags import SpecFlags, takes_spec
from flickergen.progress import is_watched

EXAMPLES = [
    "generate --signal pink --duration 10 -o pink.wav",
    "generate --alpha 2 --samples 1e5 --channels 4 -o walks.npy",
    "generate --level -40 --inject pink.wav -o noisy.wav",
]


@takes_spec
def command(
    spec: SpecFlags,
    output: Annotated[
        str,
        output_option(
            "The file to write: .npy, .wav, .flac, .csv, .raw, .pwl, .mem, .sigmf-meta, or - for raw on "
            "stdout, which with no length plays until its reader stops."
        ),
    ],
    samples: Annotated[
        str | None,
        typer.Option(metavar="N", help="Samples per channel, such as 1e6. Give this or --duration."),
    ] = None,
    duration: Annotated[
        str | None,
        typer.Option(
            metavar="TIME", help="The length in time, such as 30, 5min or 2h. Give this or --samples."
        ),
    ] = None,
    channels: Annotated[
        str | None, typer.Option(metavar="N", help="The number of channels. Default: the design's own.")
    ] = None,
    first_channel: Annotated[
        str, typer.Option(metavar="N", help="Start at this channel, to split a run among machines.")
    ] = "0",
    threads: Annotated[
        str | None,
        typer.Option(metavar="N", help="Threads that share the channels. Default: one for each processor."),
    ] = None,
    inject: Annotated[
        str | None,
        typer.Option(
            metavar="FILE", help="Add the noise to this recording, which gives the length. Default: none."
        ),
    ] = None,
    rotate: Annotated[
        str | None,
        typer.Option(
            metavar="FILE",
            help="Turn this recording's complex samples by the noise, which is in radians. Default: none.",
        ),
    ] = None,
    dtype: Annotated[
        str | None,
        typer.Option(
            metavar="TYPE",
            help="The type of that recording's raw samples, such as complex64. Default: the design's own.",
        ),
    ] = None,
) -> None:
    """Write samples to a file. For a core, they are exactly the hardware's."""
    from flickergen.generating import generate

    design = spec.design(**_rate_of(inject or rotate, spec))
    generate(
        design,
        output,
        samples=samples,
        duration=duration,
        channels=channels,
        first_channel=first_channel,
        threads=threads,
        inject=inject,
        rotate=rotate,
        dtype=dtype,
    )
    if is_watched():
        from flickergen.summary import one_line

        print(one_line(design), file=sys.stderr)


def _rate_of(recording: str | None, spec: SpecFlags) -> dict[str, float]:
    """A recording's rate, as the default of a spec that is still to be fitted."""
    if recording is None or spec.file or spec.keywords.keys() & {"rate", "combine"}:
        return {}
    from flickergen.records.impaired_recording import stated_rate

    rate_hz = stated_rate(recording)
    return {"rate": rate_hz} if rate_hz else {}
