"""The flags of a core's options, for `export` and `verify`."""

import inspect
from collections.abc import Callable

from flickergen.commands.shared_flags import flag_parameter
from flickergen.hardware.options import OPTIONS


def takes_core_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command a flag for each option, in place of its `**options`."""
    *own, _ = inspect.signature(command).parameters.values()
    listed = [flag_parameter(name, row.metavar, row.help, "The core") for name, row in OPTIONS.items()]
    command.__signature__ = inspect.Signature(own + listed)  # type: ignore[attr-defined]
    return command
