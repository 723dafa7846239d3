"""A progress bar for long runs and a spinner for long waits, on stderr and only on a terminal."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext

_QUIET_S = 0.5


def is_watched() -> bool:
    return bool(sys.stderr and sys.stderr.isatty())


def spinner(label: str) -> AbstractContextManager[object]:
    """For work that cannot tell how far it is."""
    if not is_watched():
        return nullcontext()
    from rich.console import Console

    return Console(stderr=True).status(label)


@contextmanager
def progress_bar(label: str, total: float) -> Iterator[Callable[[float], None]]:
    """Gives the function to call with each amount of work done. A short run shows nothing."""
    if not is_watched():
        yield lambda amount: None
        return
    # Imported before the work starts: a board does not wait, so a pause in a capture loses samples.
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
    task = bar.add_task(escape(label), total=total)
    bar.console.render_lines(bar)  # rich imports more on its first drawing
    shows_at = time.monotonic() + _QUIET_S

    def advance(amount: float) -> None:
        bar.advance(task, amount)
        if not bar.live.is_started and time.monotonic() > shows_at:
            stack.enter_context(bar)

    with ExitStack() as stack:
        yield advance
