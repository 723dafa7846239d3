"""One self-contained HTML page, made of sections. The template escapes every text that it is given."""

import base64
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path

import jinja2
from matplotlib.figure import Figure

from flickergen.design.errors import SpecError, arg
from flickergen.files.atomic import whole_file
from flickergen.files.plots import svg_of


@dataclass
class PageSection:
    """Whichever of these it has are shown under its heading, in this order."""

    heading: str
    text: str = ""
    facts: Mapping[str, str] = field(default_factory=dict)
    svg: bytes = b""
    table: Sequence[Sequence[str]] = ()
    """The first row is the headings."""
    code: str = ""
    wav: bytes = b""


@dataclass
class Page:
    title: str = ""
    lead: str = ""
    """One sentence that says how it came out."""
    passed: bool | None = None
    sections: list[PageSection] = field(default_factory=list)


@contextmanager
def page_file(path: str | os.PathLike[str]) -> Iterator[Page]:
    """A page to fill in, which is written whole when the block ends. The path is checked on entry."""
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise SpecError(f"{arg.report} writes a web page: end {path} in .html")
    with whole_file(path) as scratch:
        page = Page()
        yield page
        # A file's name may hold bytes that are no text in any encoding.
        scratch.write_bytes(_html(page).encode(errors="replace"))


def drawn(draw: Callable[[Figure], None], size: tuple[float, float] = (8, 5.5)) -> bytes:
    """What `draw` puts on a figure, as SVG."""
    figure = Figure(figsize=size, layout="constrained")
    draw(figure)
    return svg_of(figure)


def templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
    return environment


def _html(page: Page) -> str:
    return templates().get_template("page.html.jinja").render(page=page, version=version("flickergen"))
