"""The names of a board's pins: those that `--pin` takes, and those that `build` prints."""

import re

from flickergen.boards.board import Board
from flickergen.design.errors import SpecError, arg

# `PMOD1A:1`, `PMOD1A pin 1`, `pin 25`, or a bare name.
_NAME = re.compile(
    r"(?:(?P<connector>\w[\w ]*?) ?(?::| pin) ?|(?P<word>pin ))?(?P<pin>\w+[+-]?)", re.A | re.I
)


def parse_pins(board: Board, signal: str, text: str) -> list[str]:
    """A list of pins in Amaranth's spelling: `pmod_0:1` for a connector's, and `25` for the FPGA's own.

    After a connector's name as it is printed, bare numbers are more pins of it: `PMOD1B pin 1, 2, 3`.
    """
    names, carried = [], ""
    for typed in (name.strip() for name in text.split(",")):
        match = _NAME.fullmatch(board.aliases.get(typed.upper(), typed))
        if not match:
            raise SpecError(
                f"{arg.pin} {signal}={typed!r} is not a pin: give the FPGA's name for it, or CONNECTOR:PIN"
            )
        connector, pin = match["connector"], match["pin"]
        if connector:
            found = _connector(board, signal, typed, connector)
            carried = "" if typed.startswith(f"{found}:") or typed.upper() in board.aliases else found
            connector = found
        elif not match["word"] and pin[0].isdigit():
            connector = carried
        else:
            carried = ""
        if not connector and not pin[-1].isalnum():
            raise SpecError(
                f"{arg.pin} {signal}={typed!r} is not a pin: name its connector, as CONNECTOR:PIN"
            )
        names.append(f"{connector}:{pin}" if connector else pin)
    return names


def fpga_pin(board: Board, signal: str, name: str) -> str:
    """The FPGA's own name for a pin. A connector's pin may lead to another connector's."""
    connected = {key: pin for connector in board.platform().connectors.values() for key, pin in connector}
    while ":" in name:
        if name not in connected:
            connector = name.partition(":")[0]
            pins = [key.partition(":")[2] for key in connected if key.startswith(f"{connector}:")]
            raise SpecError(
                f"{arg.pin} {signal}: {label(board, name)} carries no signal. Those that do: "
                f"{', '.join(pins)}"
            )
        name = connected[name]
    return name


def label(board: Board, name: str) -> str:
    connector, _, pin = name.rpartition(":")
    return f"{board.labels.get(connector, connector)} pin {pin}".strip()


def _connector(board: Board, signal: str, typed: str, name: str) -> str:
    """Amaranth's name for a connector, from that or its label. Either word of `Pmod J2` will do."""
    keys = [f"{kind}_{number}" for kind, number in board.platform().connectors]
    for key in keys:
        printed = board.labels.get(key, key).lower()
        if name.lower() in (key.lower(), printed, *printed.split()):
            return key
    known = ", ".join(board.labels.get(key, key) for key in keys) or "none"
    raise SpecError(f"{arg.pin} {signal}={typed} names no connector of {board.name}. Connectors: {known}")
