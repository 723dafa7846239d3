"""The units of a table's two columns, from their headings and cells. What is not understood is reported."""

import itertools
import re
from collections import Counter
from decimal import Decimal
from functools import partial

from flickergen.design.errors import SpecError, advise, warn
from flickergen.design.units import EXPONENTS
from flickergen.inputs.tables.columns import FREQUENCY_WORDS, TIME_WORDS, unit_of_cell
from flickergen.inputs.tables.table_heading import (
    Heading,
    factor_in,
    last_bracket,
    other_convention,
    read_heading,
    unknown_words,
    without_factor,
)
from flickergen.inputs.text import cells, labels
from flickergen.inputs.text.column import Column
from flickergen.inputs.text.layout import TextLayout
from flickergen.inputs.unit_grammar import parse, size_in, size_of

_SAMPLE = 500
_MOST_TITLES = 20
_UNIT_IN_A_TITLE = re.compile(
    r"(?:[(\[]|\bin |[:=] ?|(?i:units?)[,;\t] *)([kKMG]Hz|mHz|ms|min(?:utes)?|hours|days|[cr]pm|cp[dh]"
    r"|cycles(?:/| per )\w+)\b"
)


def is_a_recording(name: str, why: str) -> SpecError:
    return SpecError(
        f"{name} {why}, where a table has two columns of numbers\n"
        "If it is a recording, `flickergen analyze FILE --save-spectrum TABLE` makes its table"
    )


def x_reader(layout: TextLayout, index: int, texts: list[str], x_unit: str) -> tuple[Column, str]:
    """The reader of the frequencies or times, and the unit in which they are written."""
    label, where = layout.labels[index], layout.describe(index)
    in_heading, unknown = _x_unit_in(label)
    in_cells = list(dict.fromkeys(filter(None, map(unit_of_cell, texts[:_SAMPLE]))))
    unit = in_heading or next(iter(in_cells), None)
    is_time = bool(size_in(unit, "s")) or (labels.has_word(f"{TIME_WORDS}|time", label) and not unit)
    is_frequency = bool(size_in(unit, "Hz")) or (labels.has_word(FREQUENCY_WORDS, label) and not unit)
    if unit and not (is_time or is_frequency):
        raise SpecError(f"{layout.name} has {where} in {unit}, where the table needs {x_unit}")
    if x_unit == "s" and is_frequency and not is_time:
        raise SpecError(
            f"{layout.name} has frequencies in {where}: give it as {advise(spectrum=...)} or "
            f"{advise(phase_noise=...)}"
        )
    if x_unit == "Hz" and is_time and not labels.has_word(r"period\w*", label):
        if labels.has_word(TIME_WORDS, label):
            raise SpecError(f"{layout.name} has averaging times in {where}: give it as {advise(allan=...)}")
        raise is_a_recording(layout.name, f"has times in {where} and no heading such as Period (s)")
    own_unit = "s" if is_time else x_unit
    if words := other_convention(label) or (re.match(r"(?i)log\b|log10", label) and "log"):
        raise SpecError(f"{layout.name} says {words!r} in {where}: give plain values in {own_unit}")
    for written in [in_heading, *in_cells]:
        if written and re.fullmatch("m(?i:hz)", written) and written != "mHz":
            warn(f"{layout.name}: the {written} of {where} is taken as millihertz; for megahertz, write MHz")
    if unknown:
        warn(
            f"{layout.name}: {_quoted(unknown)} in {where} is not understood, and it is read in "
            f"{unit or own_unit}"
        )
    if not unit and not unknown:
        _check_titles(layout, index, own_unit)
    elif unit and not in_heading and size_in(unit, own_unit) != 1 and _has_bare_numbers(texts):
        warn(f"{layout.name}: {where} starts in {unit}, but its numbers with no unit are read in {own_unit}")
    scale = _factor(layout, index) * Decimal(str(size_in(in_heading, own_unit) or 1))
    reader = Column(
        layout, index, own_unit, float(scale), size_of_unit=lambda typed: size_of(typed, own_unit)
    )
    return reader, in_heading or " and ".join(in_cells) or own_unit


def _x_unit_in(label: str) -> tuple[str | None, tuple[str, ...]]:
    """The unit of a heading such as `Offset (kHz) from carrier`, and the words with it that are not known."""
    label = re.sub(r"^F ?/", "f/", without_factor(label)[-200:].replace("_", " ").strip())  # no farad
    inside, last = last_bracket(label), labels.unit_in(label)
    if inside in ("k", "K", "M"):
        return f"{inside}Hz", ()
    if last and (not inside or last == inside):
        return last, tuple(re.findall(rf"(\w+) per {re.escape(last)}$", label))  # as in `beats per min`
    for text in (inside, label):
        words = re.split(r"[ ,;]+", text)
        for first, count in itertools.product(range(len(words)), (3, 2, 1)):
            phrase = " ".join(words[first : first + count])
            # Outside brackets, `min` and `second` are ordinary words.
            if size_in(phrase, "Hz") or (text is inside and size_in(phrase, "s")):
                return phrase, unknown_words(inside.replace(phrase, " "))
    return last, unknown_words(inside or " ".join(re.findall(r"\bin \w+$|\w+(?:/| per )\w+", label)))


def value_reader(layout: TextLayout, index: int, texts: list[str]) -> tuple[Column, Heading]:
    """The reader of the values, and what they are. A unit in the cells goes before the heading's."""
    label, where = layout.labels[index], layout.describe(index)
    if words := other_convention(label):
        raise SpecError(
            f"{layout.name} says {words!r} in {where}: convert the values to a one-sided density per Hz, or "
            "to its dB"
        )
    typed = Counter(filter(None, map(unit_of_cell, texts[:_SAMPLE]))).most_common(1)
    heading = read_heading(label)
    if not heading.written and not typed:
        if labels.has_word("coherence", label) and not heading.unknown:  # it has no unit to look for
            return Column(layout, index, scale=float(_factor(layout, index))), heading
        heading = _from_neighbours(layout, index, heading)
    scale = float(_factor(layout, index) * Decimal(10) ** heading.exponent)
    if heading.exponent > 0 and (label.isupper() or re.search(r"\bM[AVavgG]", heading.written)):
        warn(f"{layout.name}: {where} has a prefix in capitals, which is read as written")
    if typed:
        in_cells = read_heading(f"({typed[0][0]})")
        if _has_bare_numbers(texts) and not _serves_for(in_cells, heading):
            raise SpecError(
                f"{layout.name}: only some cells of {where} say {typed[0][0]}: give each its unit"
            )
        reader = Column(layout, index, in_cells.written, scale, size_of_unit=partial(_size_among, in_cells))
        if heading.kind and not in_cells.kind:  # as in cells of `5 ppb` under `ADEV`
            heading = heading._replace(unit=in_cells.unit, written=in_cells.written, crest=in_cells.crest)
        else:
            heading = in_cells._replace(unknown=heading.unknown + in_cells.unknown)
    else:
        reader = Column(layout, index, scale=scale)
        heading = heading._replace(unit=reader.unit or heading.unit)  # a lone letter, such as K
    _report(layout, index, heading)
    return reader, heading


def _serves_for(in_cells: Heading, heading: Heading) -> bool:
    """Whether numbers with no unit of their own can stand among cells that have this one."""
    if not heading.written:
        return not in_cells.exponent
    return in_cells.in_db == heading.in_db and in_cells.unit in (heading.unit, None)


def _size_among(usual: Heading, typed: str) -> Decimal | None:
    """The size of a cell's unit, if it differs from the usual one by no more than its prefix."""
    own = read_heading(f"({typed})")
    is_alike = own._replace(exponent=usual.exponent, written=usual.written) == usual
    return Decimal(10) ** own.exponent if is_alike else None


def _from_neighbours(layout: TextLayout, index: int, own: Heading) -> Heading:
    """One unit may serve several columns, as above `X`, `Y` and `Z`, or in `Typ`, `Max (dBc/Hz)`."""
    above = [layout.dialect.cells(text) for _, text in layout.titles[: -len(layout.headings)][-1:]]
    spanning = [cell for row in above for cell in row[1 : index + 1] if cell and not cells.is_number(cell)]
    beside = [read_heading(layout.labels[column]) for column in layout.numeric if column != index]
    found = {heading for heading in map(read_heading, spanning[-1:]) if heading.written}
    found = found or {heading for heading in beside if heading.written and (heading.kind or heading.in_db)}
    if len(found) == 1 and any(layout.labels) and own.kind in (None, (heading := found.pop()).kind):
        warn(
            f"{layout.name}: {layout.describe(index)} names no unit, and is read in the {heading.written} "
            "near it"
        )
        return heading._replace(unknown=heading.unknown + own.unknown)
    return own


def _factor(layout: TextLayout, index: int) -> Decimal:
    if exponent := factor_in(layout.labels[index]):
        warn(f"{layout.name}: the values of {layout.describe(index)} are multiplied by 1e{exponent}")
    return Decimal(10) ** exponent


def _has_bare_numbers(texts: list[str]) -> bool:
    found = (cells.parts_by_either_mark(text.strip()) for text in texts[:_SAMPLE])
    return any(parts and parts[0] and not parts[1] for parts in found)


def _quoted(words: tuple[str, ...]) -> str:
    return f"{' '.join(words)!r:.60}"


def _report(layout: TextLayout, index: int, heading: Heading) -> None:
    """A word that is not understood is passed over with a warning, unless it could hide a prefix."""
    where = f"{layout.describe(index)} of {layout.name}"
    for word in heading.unknown:
        if word in ("pa", "PA"):
            raise SpecError(f"the {word} in {where} could be pA or Pa: write it in its own case")
        unit = parse(word, any_case=True)
        if (unit and unit.exponent and not heading.unit) or (word in EXPONENTS and word.islower()):
            raise SpecError(
                f"the unit of {where} is not understood, at {_quoted(heading.unknown)}: write it as in nV/√Hz"
            )
    if heading.unknown:
        read = f"in {heading.written}" if heading.unit else "as they stand, with no unit"
        warn(f"{_quoted(heading.unknown)} in {where} is not understood, and the values are read {read}")
    if "·" in (heading.unit or "") and "·" not in heading.written:  # `N V` may be nV, typed apart
        warn(f"the {heading.written} of {where} is read as a product, so the samples are in {heading.unit}")
    if heading.crest != 1:
        kind, divisor = ("peak", "√2") if heading.crest < 2 else ("peak-to-peak", "2√2")
        warn(f"{where} holds {kind} (pk) values: as an analyser's, they are divided by {divisor} for the RMS")
    per_hz = [line for line in layout.titles if re.search(r"(?i)(/|per).{0,8}hz|hz\W?-", line[1])]
    for number, text in [] if heading.written else per_hz[-_MOST_TITLES:]:
        if (in_title := read_heading(text)).is_proved and (in_title.exponent or in_title.reference):
            warn(
                f"{layout.name}, line {number} speaks of {in_title.written}, but {layout.describe(index)} "
                f"is read with no unit: its unit belongs in its heading, as in `y ({in_title.written})`"
            )


def _check_titles(layout: TextLayout, index: int, own_unit: str) -> None:
    """A unit that is not above its column would else be passed over in silence."""
    for number, text in layout.titles:
        if unit := _UNIT_IN_A_TITLE.search(text):
            warn(
                f"{layout.name}, line {number} speaks of {unit[1]}, but {layout.describe(index)} is read "
                f"in {own_unit}: its unit belongs in its heading, as in `x ({unit[1]})`"
            )
