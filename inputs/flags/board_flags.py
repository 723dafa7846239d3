"""The flags that say how a board is wired."""

from collections.abc import Iterable

from flickergen.design.errors import SpecError, arg


def parse_pins(flags: list[str]) -> dict[str, str]:
    pins: dict[str, str] = {}
    for flag in flags:
        signal, equals, names = flag.partition("=")
        if not equals:
            raise SpecError(f"{arg.pin} takes SIGNAL=PIN, such as sigma-delta=PMOD1A:7, not {flag!r}")
        if signal in pins:
            raise SpecError(f"{arg.pin} {signal} is given twice")
        pins[signal] = names
    return pins


def split_outputs(outputs: str | Iterable[str]) -> list[str]:
    return [name.strip() for name in (outputs.split(",") if isinstance(outputs, str) else outputs)]
