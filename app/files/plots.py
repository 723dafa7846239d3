"""Plot files that appear whole, and repeat byte for byte."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from flickergen.design.errors import SpecError, arg
from flickergen.files.atomic import whole_file

# Without a date, the same plot gives the same file.
_METADATA: dict[str, dict[str, None]] = {
    ".png": {},
    ".svg": {"Date": None},
    ".pdf": {"CreationDate": None},
    ".jpg": {},
    ".jpeg": {},
}
_REPEATABLE: Any = {"svg.hashsalt": "flickergen"}


@contextmanager
def plot_file(path: str | os.PathLike[str], size: tuple[float, float] = (8, 5.5)) -> Iterator[Figure]:
    """A figure to draw on, which is saved whole when the block ends. The path is checked on entry."""
    suffix = Path(path).suffix.lower()
    if suffix not in _METADATA:
        raise SpecError(f"{arg.plot} cannot tell the format of {path}: end it in {', '.join(_METADATA)}")
    with whole_file(path) as scratch, matplotlib.rc_context(_REPEATABLE):
        figure = Figure(figsize=size, dpi=110, layout="constrained")
        yield figure
        figure.savefig(scratch, format=suffix[1:], metadata=_METADATA[suffix] or None)


def svg_of(figure: Figure) -> bytes:
    file = io.BytesIO()
    with matplotlib.rc_context(_REPEATABLE):
        figure.savefig(file, format="svg", metadata=_METADATA[".svg"])
    return file.getvalue()


def as_text(label: str) -> str:
    """Matplotlib would take what stands between two dollar signs for a formula."""
    return label.replace("$", r"\$")
