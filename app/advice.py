"""A fit gives its advice without knowing which flags were typed. This adds what must change along with it."""

from collections.abc import Mapping
from typing import Any

from flickergen.generators import find_method
from flickergen.inputs.flags.flag import Role
from flickergen.inputs.flags.signals import SIGNALS
from flickergen.inputs.flags.table import FLAGS, having


def further_changes(given: Mapping[str, Any], way: Mapping[str, Any]) -> dict[str, Any]:
    """What else must change for a way out to work with the `given` flags. None is a flag to drop."""
    changes: dict[str, Any] = {}
    if way.get("generator") or way.get("form"):
        changes |= _for_another_method(given, way)
    if way.get("level") is not None or way.get("psd") is not None:
        is_sum = any(FLAGS[keyword].shape == "sum" for keyword in given)  # where B is a term, and no level
        rivals = [key for key in having(Role.LEVEL) if not (is_sum and Role.SENSOR in FLAGS[key].roles)]
        changes |= {keyword: None for keyword in (*rivals, "aes17") if keyword in given}
    if shape := next((FLAGS[key].shape for key in way if key in FLAGS and way[key] is not None), None):
        replaced = {keyword for keyword in given if FLAGS[keyword].shape not in (None, shape)}
        for keyword in given:
            companions = set(FLAGS[keyword].goes_with)
            if keyword in replaced or (companions & replaced and not companions & way.keys()):
                changes[keyword] = None
    if "width" in way and way["width"] is None and "full_scale" in given:
        changes["full_scale"] = None
    return {keyword: value for keyword, value in changes.items() if keyword not in way}


def _for_another_method(given: Mapping[str, Any], way: Mapping[str, Any]) -> dict[str, Any]:
    method = find_method(way.get("generator"), way.get("form"), None)
    changes: dict[str, Any] = {}
    for keyword, name in (("generator", method.generator), ("form", method.form), ("preset", None)):
        if given.get(keyword, name) != name:
            changes[keyword] = name
    brought = signal.flags if (signal := SIGNALS.get(str(given.get("signal")).lower())) else {}
    for keyword in (*given, *brought):
        if (methods := FLAGS[keyword].only_for) and (method.generator, method.form) not in methods:
            changes[keyword] = "none" if keyword in brought else None
    if not method.has_core and "full_scale" in given and "width" not in given:
        changes["full_scale"] = None
    return changes
