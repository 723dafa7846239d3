"""The words of a heading, and the unit among them."""

import re

from flickergen.inputs.unit_grammar import is_unit, plain


def words_of(label: str) -> list[str]:
    """`header.stampNs` gives `header`, `stamp` and `ns`."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=\b[a-z])(?=[A-Z][a-z]{2})(?!Hz)", " ", plain(label))
    return [word.lower() for word in re.findall(r"[^\W\d_]+", spaced)]


def has_word(words: str, label: str) -> bool:
    """`words` is a regular expression in lower case."""
    return any(re.fullmatch(words, word) for word in words_of(label))


def unit_in(label: str) -> str | None:
    """The unit that ends a heading: `Time (ms)`, `time_ms`, `t/ms`, `time in ms`, or only `millis`."""
    label = plain(label).strip()[-200:]
    starts = [match.end() for match in re.finditer(r"[\s_(\[/.,:]|(?<=[a-z]{2})(?=[A-Z])", label)]
    for start in [0, *starts]:
        if start == 0 and len(label) == 1:  # a column called T or s is named, not measured
            continue
        unit, opener = label[start:].strip(), label[start - 1 : start] if start else ""
        if opener in ("(", "["):
            unit = unit[:-1].strip() if unit.endswith((")", "]")) else ""
        elif unit.count(")") > unit.count("("):  # as in `Level (peak V)`
            unit = unit.removesuffix(")") * (opener != "/")  # but `(beats/min)` is not in minutes
        # In `Channel A` and `Phase C` the letter is a name, and `V(a)` is a circuit's node.
        is_a_name = unit in ("A", "C", "F", "G", "H") and opener not in ("(", "[", "/")
        is_a_node = opener == "(" and re.search(r"(?<![^\W_])[VvIi]$", label[: start - 1]) and len(unit) < 3
        divides_a_name = opener == " " and unit.startswith("/ ")  # as in `f / kHz`
        if is_unit(unit) and not (is_a_name or is_a_node or divides_a_name):
            inner = re.fullmatch(r"[(\[]([^()]*)[)\]]", unit)
            return inner[1] if inner else unit
    return None
