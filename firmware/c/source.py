"""A core's generator as C99, from its template beside this file."""

import re
import textwrap
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import jinja2

from flickergen.design.design import Design
from flickergen.design.numerics import lfsr

_COLUMNS = 100


class CFiles(NamedTuple):
    source: str
    header: str


def c_files(
    design: Design,
    template_name: str,
    start: object,
    header_name: str = "core.h",
    name: str = "flickergen",
    banner: str = "",
) -> CFiles:
    """Fill a template, whose registers begin at `start`.

    `name` begins every public identifier, and `banner` opens both files.
    """

    def lfsr_start(exponents: lfsr.Exponents, words: int) -> list[str]:
        (state,) = lfsr.start_states(exponents, design.spec.seed, range(1))
        return [f"0x{state >> 32 * word & 0xFFFF_FFFF:08x}" for word in range(words)]

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(braces=_braces, body=_body)
    environment.globals.update(DEGREE_127=lfsr.DEGREE_127)
    template = environment.get_template(template_name)
    context = {"design": design, "p": design.parameters, "start": start, "lfsr_start": lfsr_start}
    source, header = (
        _rename(template.render(context, part=part, header_name=header_name, banner=banner), name)
        for part in CFiles._fields
    )
    return CFiles(source, header)


def _rename(text: str, name: str) -> str:
    text = re.sub(r'(?<!#include ")\bflickergen_(?=(state|init|next)\b)', f"{name}_", text)
    return text.replace("FLICKERGEN_NOISE_H", f"{name.upper()}_NOISE_H").lstrip()


def _braces(values: Iterable[Any]) -> str:
    """An initialiser for an array of any depth."""
    items = list(values)
    if items and isinstance(items[0], Iterable) and not isinstance(items[0], str):
        lines = [f"{_braces(row)}," for row in items]
    elif len(line := ", ".join(map(str, items))) <= _COLUMNS:
        return f"{{{line}}}"
    else:
        lines = textwrap.wrap(line, _COLUMNS)
    return "{\n" + textwrap.indent("\n".join(lines), "    ") + "\n}"


def _body(block: str, indent: int = 4) -> str:
    """A template's block at the given indentation, however it was typed."""
    return textwrap.indent(textwrap.dedent(block).strip("\n").rstrip(), " " * indent)
