"""The three flags that take a TABLE, each checked against what the table's heading says that it holds."""

import math
from typing import Any

import numpy as np

from flickergen.design.errors import SpecError, advise, arg, unknown_name, warn
from flickergen.design.shapes import Table
from flickergen.inputs.tables import points
from flickergen.inputs.tables.table_file import RawTable

VALUES = ("psd", "asd", "db", "bands")
_IN_DB = ("db", "bands")
_FLAG_OF_KIND = dict.fromkeys(VALUES, arg.spectrum) | {
    "dbc": arg.phase_noise,
    "adev": arg.allan,
    "avar": arg.allan,
}
_NAME_OF_KIND = {"dbc": "phase noise in dBc/Hz", "adev": "Allan deviations", "avar": "Allan variances"}


def spectrum_table(source: Any, kind: str | None, band: tuple[float, float]) -> tuple[Table, str | None]:
    """The table and the samples' unit. `kind` is `--values`. A function is sampled over `band`."""
    if kind is not None and kind not in VALUES:
        raise unknown_name(arg.values, kind, VALUES)
    if callable(source):
        given, kind = points.sampled(source, band, kind in _IN_DB), kind or "psd"
    else:
        given = points.given_table(arg.spectrum, source, "Hz")
        kind = _settled(source, given, kind)
    return Table(kind, *points.clean_points(arg.spectrum, given, "Hz", kind in _IN_DB)), given.heading.unit


def _settled(source: Any, given: RawTable, kind: str | None) -> str:
    """`--values` goes before a word in the heading, but may not contradict a unit there."""
    heading = given.heading
    if kind is not None:
        if heading.is_proved and heading.kind != kind and (heading.kind, kind) != ("dbc", "db"):
            raise SpecError(
                f"{arg.values(kind)} contradicts the heading of {source}, which says {heading.kind}"
            )
        if heading.in_db and kind not in _IN_DB:
            raise SpecError(f"{arg.values(kind)} contradicts the heading of {source}, which says dB")
        return kind
    if heading.kind is None:
        raise SpecError(
            f"{arg.spectrum} does not say what its values are: add {advise(values='psd')} (power per Hz), "
            "asd (amplitude per root Hz), db (dB of power per Hz) or bands (third-octave dB)"
        )
    _refuse_another_kind(arg.spectrum, source, heading.kind)
    if heading.kind == "asd" and not heading.is_proved:
        warn(
            f"{source} is read as amplitude per root Hz. If its ASD is a shaker's g²/Hz, add "
            f"{advise(values='psd')}"
        )
    return heading.kind


def _refuse_another_kind(flag: str, source: Any, kind: str | None) -> None:
    if kind == "other deviation":
        raise SpecError(f"{source} holds another statistic than the Allan deviation, which {arg.allan} needs")
    if kind and _FLAG_OF_KIND[kind] != flag:
        what = _NAME_OF_KIND.get(kind, f"a density ({kind})")
        raise SpecError(f"{source} holds {what}, its heading says: give it as {_FLAG_OF_KIND[kind]}")


def phase_noise_table(source: Any) -> Table:
    flag = arg.phase_noise
    given = points.given_table(flag, source, "Hz")
    if given.heading.kind == "db" and given.heading.unit == "rad":
        warn(f"{source} holds the density of the phase in dB rad²/Hz: L(f) is taken as 3.01 dB less")
        given = given._replace(y=given.y - 10 * math.log10(2))
    elif given.heading.kind != "db" or given.heading.unit:
        _refuse_another_kind(flag, source, given.heading.kind)
    if len(given.y) and np.all(given.y > 0):
        raise SpecError(f"{given.place(0)}: phase noise in dBc/Hz is negative, and every value is positive")
    return Table("dbc", *points.clean_points(flag, given, "Hz", in_db=True))


def allan_table(source: Any) -> tuple[tuple[float, ...], tuple[float, ...], str | None]:
    """The averaging times, the Allan deviations, and their unit."""
    given = points.given_table(arg.allan, source, "s")
    _refuse_another_kind(arg.allan, source, given.heading.kind)
    if given.heading.in_db:
        raise SpecError(f"{source} is in dB, its heading says: {arg.allan} takes plain deviations")
    taus, values = points.clean_points(arg.allan, given, "s", in_db=False, fewest=1)
    if given.heading.kind == "avar":
        return taus, tuple(map(math.sqrt, values)), None
    return taus, values, given.heading.unit
