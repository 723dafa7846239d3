"""A progress bar for long runs and a spinner for long waits, on stderr and only on a terminal."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

_QUIET_S = 0.5


def _is_watched() -> bool:
    return bool(sys.stderr and sys.stderr.isatty())


@contextmanager
def spinner(label: str) -> Iterator[None]:
    """For work that cannot tell how far it is. It counts the seconds."""
    if not _is_watched():
        yield
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TimeElapsedColumn

    columns = SpinnerColumn("line"), label, TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as shown:
        shown.add_task(label, total=None)
        yield


@contextmanager
def progress_bar(label: str, total: float) -> Iterator[Callable[[float], None]]:
    """Gives the function to call with each amount of work done. A short run shows nothing."""
    if not _is_watched():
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
