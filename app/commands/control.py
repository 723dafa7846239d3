import json
import math
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from flickergen.commands.port_flags import Alpha, Baud, DesignFile, Level, Port
from flickergen.design.errors import SpecError, arg
from flickergen.design.units import significant

if TYPE_CHECKING:
    from flickergen.design.design import Design
    from flickergen.firmware.protocol import Status

_SIMULATION = "With --port sim"

EXAMPLES = ["control --port sim --attenuate 6"]


def command(
    port: Port,
    start: Annotated[bool, typer.Option("--start", help="Play on from where the board stopped.")] = False,
    stop: Annotated[bool, typer.Option("--stop", help="Pause, with the outputs at zero.")] = False,
    restart: Annotated[bool, typer.Option("--restart", help="Play from sample 0.")] = False,
    attenuate: Annotated[
        str | None,
        typer.Option(
            metavar="DB", help="Play this far below the design's level: 0 to 90. Default: as it is."
        ),
    ] = None,
    alpha: Alpha = None,
    level: Level = None,
    design: DesignFile = None,
    baud: Baud = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the status as JSON.")] = False,
    serve: Annotated[
        Path | None,
        typer.Option(
            metavar="PATH",
            help="Keep the board powered as a serial port of this name, until Ctrl-C. Default: none.",
            rich_help_panel=_SIMULATION,
        ),
    ] = None,
    adjustable: Annotated[
        bool,
        typer.Option("--adjustable", help="Simulate `build --adjustable`.", rich_help_panel=_SIMULATION),
    ] = False,
) -> None:
    """Show a running board's status, after changing it if asked."""
    from flickergen.board.capturing import SIMULATED_PORT, connect, gain_of
    from flickergen.files.design_file import load

    retunes = alpha is not None or level is not None
    if stop and (start or restart):
        raise SpecError(f"{arg.stop} and {arg.start if start else arg.restart} contradict each other")
    if port != SIMULATED_PORT and (serve or adjustable):
        raise SpecError(f"{arg.serve if serve else arg.adjustable} is for {arg.port('sim')} only")
    if attenuate is not None:
        gain_of(attenuate)
    built = None if design is None else load(design)
    if serve:
        if start or stop or restart or retunes or as_json or attenuate is not None:
            raise SpecError(f"{arg.serve} only powers the board: give it commands with {arg.port(serve)}")
        return _serve(built, adjustable, serve)
    with connect(port, built, baud=baud, adjustable=adjustable or retunes) as board:
        if stop:
            board.stop()
        if retunes:
            board.retune(alpha, level)
        if attenuate is not None:
            board.attenuate(attenuate)
        status = board.restart() if restart else board.start() if start else board.status()
    print(_as_json(status) if as_json else _summary(status))


def _serve(design: "Design | None", adjustable: bool, link: Path) -> None:
    from flickergen.board.instruments import check_playable
    from flickergen.board.simulated import default_source, pseudo_terminal, serve, simulated_board

    if design is not None:
        check_playable(design)
    board = simulated_board(default_source(design, adjustable))
    with pseudo_terminal(link) as terminal:
        print(f"a simulated board is on --port {link}; Ctrl-C ends it", flush=True)
        serve(board, terminal)


def _as_json(status: "Status") -> str:
    muted = {"attenuation_db": None} if math.isinf(status.attenuation_db) else {}
    return json.dumps(asdict(status) | muted)


def _summary(status: "Status") -> str:
    rows = {
        "design": status.design + (", adjustable" if status.adjustable else ""),
        "samples": f"{status.width} bits at {significant(status.rate, 10)} Hz"
        + ", two channels" * (status.channels > 1),
        "state": "playing" if status.running else "stopped",
        "attenuation": f"{status.attenuation_db:.2f} dB",
    }
    if status.playing != status.design:
        setting = [] if status.alpha is None else [f"alpha {status.alpha:g}"]
        setting += [] if status.level is None else [f"level {status.level:g} dB"]
        rows["retuned"] = f"{', '.join(setting)} (design {status.playing})"
    return "\n".join(f"{name:13}{text}" for name, text in rows.items())
