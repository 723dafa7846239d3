"""The rate from a time column or from a header, and the check that no sample is missing."""

import math
import re
from array import array
from collections.abc import Sequence
from datetime import datetime

import numpy as np

from flickergen.design.errors import FlickergenError, warn
from flickergen.design.text import cells, dialect
from flickergen.design.units import EXPONENTS, size_of

_TIME_WORDS = (
    r"t|time\w*|\w*stamp|date\w*|datum|\w*zeit\w*|temps|tiempo|tempo|tijd"
    r"|elapsed|epoch|unix|utc|m?jd|seconds?"
)
_COUNT_WORDS = r"i|k|n|nr|no|idx|index|samples?|sequence|seq|points?|count|row|reading"
_STAMP = re.compile(
    r"(?P<date>\d{1,4}[-/. ]+(?:\d\d?|[A-Za-z]{3,9})[-/. ]+\d{1,4}|[A-Za-z]{3,9} \d\d?,? \d{4})?,?[ T_]*"
    r"(?:(?P<h>\d+):(?P<m>\d\d)(?::(?P<s>\d\d(?:[.,]\d+)?)|(?P<tenths>[.,]\d+))? ?(?P<half>[AaPp][Mm])?"
    r" ?(?:Z|UTC|GMT|(?P<zone>[-+]\d\d):?(?P<zone_m>\d\d)?)?)?"
)
_DATE_ORDERS = ("Ymd", "dmY", "mdY", "dmy", "mdy", "ymd", "dbY", "dby", "Ybd", "bdY", "BdY", "dBY")
_RATE_KEY = r"(?P<rate>sampl\w*[ _]?(?:rate|freq\w*)|rate|fs|abtastrate)"
_STEP_KEY = (
    r"sampl\w*[ _]?(?:interval|period|time)|(?:x|time)?[ _]?(?:increment|interval|step)|dt|delta_?[tx]|tau0"
)
_KEY = rf"(?:{_RATE_KEY}|{_STEP_KEY})(?:[ _]*[(\[]?(?P<unit>[a-zµμ/]*(?:hz|s))[)\]]?)?"


def _has_word(words: str, label: str) -> bool:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", label)
    return re.search(rf"(?<![^\W\d])(?:{words})(?![^\W\d])", spaced, re.IGNORECASE) is not None


def unit_s(label: str) -> float | None:
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", label).lower())
    sizes = (size_of("d" if word in ("jd", "mjd") else word, "s") for word in words if word not in EXPONENTS)
    return next((float(size) for size in sizes if size), None)


def names_time(label: str) -> bool:
    return _has_word(_TIME_WORDS, label) or unit_s(label) is not None


def names_date(label: str) -> bool:
    return _has_word(r"date\w*|datum", label)


def names_count(label: str) -> bool:
    return _has_word(_COUNT_WORDS, label) and not names_time(label)


def is_stamp(cell: str) -> bool:
    match = _STAMP.fullmatch(cell)
    return bool(match and (match["date"] or match["h"])) and not cells.is_number(cell)


class Stamps:
    """Dates and clock times as seconds. The order of day and month is the one that makes them closest."""

    def __init__(self) -> None:
        self._dates: dict[str | None, int] = {}
        self._days, self._seconds = array("q"), array("d")

    def add(self, cell: str) -> bool:
        match = _STAMP.fullmatch(cell)
        if not match or not (match["date"] or match["h"]):
            return False
        hours, minutes, seconds, tenths, zone, zone_minutes = (
            float((match[part] or "0").replace(",", "."))
            for part in ("h", "m", "s", "tenths", "zone", "zone_m")
        )
        if match["tenths"]:  # a spreadsheet's mm:ss.0
            hours, minutes, seconds = 0, hours, minutes + tenths
        if match["half"]:
            hours = hours % 12 + 12 * (match["half"].lower() == "pm")
        minutes -= 60 * zone + math.copysign(zone_minutes, zone)
        self._seconds.append(3600 * hours + 60 * minutes + seconds)
        self._days.append(self._dates.setdefault(match["date"], len(self._dates)))
        return True

    def seconds(self, name: str) -> np.ndarray:
        clock = np.array(self._seconds)
        if list(self._dates) == [None]:
            return np.unwrap(clock, period=3600 if np.abs(clock).max() < 3600 else 86400)
        readings = []
        for order in _DATE_ORDERS:
            form = "%" + " %".join(order)
            try:
                days = [
                    datetime.strptime(re.sub(r"\W+", " ", d or ""), form).toordinal() for d in self._dates
                ]
            except ValueError:
                continue
            readings.append(np.array(days) - days[0])
        if not readings:
            raise FlickergenError(
                f"{name} has dates in no one known form, such as {next(iter(self._dates))!r}"
            )
        return clock + 86400 * min(readings, key=np.ptp)[np.array(self._days)]


def stated_rate(titles: Sequence[str]) -> float | None:
    """From a line such as `Sample rate: 1 kHz`, `Sample Interval,1e-6`, or a name with its value below."""
    rows = [dialect.split(text, next((s for s in ";\t|" if s in text), ",")) for text in titles]
    for text, row, below in zip(titles, rows, [*rows[1:], []], strict=False):
        for match in re.finditer(
            rf"(?:^|[,;\t|(])\W*{_KEY}\s*[:= ]\s*(?P<value>[^;\t|)]+)", text, re.IGNORECASE
        ):
            value = re.split(r",(?!\d)|\s\s", match["value"])[0].strip(' "')
            if rate := _rate_of(match, value):
                return rate
        for i, cell in enumerate(row):
            if key := re.fullmatch(rf"\W*{_KEY}\W*", cell, re.IGNORECASE):
                for value in (" ".join(row[i + 1 : i + 3]), *row[i + 1 : i + 2], *below[i : i + 1]):
                    if rate := _rate_of(key, value):
                        return rate
    return None


def _rate_of(key: re.Match[str], text: str) -> float | None:
    mark = cells.shown_mark([text])
    if mark is None and "," in text:
        return None
    value, unit = cells.number(text, mark or "."), key["unit"]
    if value is None or not 0 < value < math.inf:
        return None
    if unit and text[-1].isdigit():
        scale = cells.number("1" + unit.lower().replace("hz", "Hz"), ".")
        if key["rate"]:
            scale = {"k": 1e3, "M": 1e6, "G": 1e9, "m": None}.get(unit[0].replace("K", "k"), 1)
        if scale is None:
            return None
        value *= scale
    return float(f"{value if key['rate'] else 1 / value:.14g}")


def even_rate(name: str, times: np.ndarray, lines: Sequence[int], unit: str) -> float:
    """Samples per unit of the column. Rounded or jittery times pass; a missing or repeated row does not."""
    times = (times - times[0]) * (-1 if np.median(np.sign(np.diff(times))) < 0 else 1)
    steps = np.diff(times)
    step, reach = _typical_step(times)
    if step <= 0:
        raise FlickergenError(f"{name}, line {lines[1]}: the time column does not advance")

    def fault(i: int, what: str) -> FlickergenError:
        return FlickergenError(
            f"{name}, line {lines[i + 1]}: {what}, a step of {steps[i]:.6g}{unit} where the others are "
            f"{step:.6g}{unit}\nA spectrum needs evenly spaced samples: analyse the parts on either side"
        )

    # A late stamp is made up for by the next ones. After a gap, all of them stay late.
    lateness = np.pad(times - step * np.arange(len(times)), reach - 1, mode="edge")
    windows = np.lib.stride_tricks.sliding_window_view(lateness, reach)
    earliest, latest = windows.min(axis=1), windows.max(axis=1)
    late = (earliest[reach:] - latest[:-reach] > step / 2) & (steps > 1.25 * step)
    early = (earliest[:-reach] - latest[reach:] > step / 2) & (steps < 0.75 * step) | (steps < 0)
    for i in np.flatnonzero(late | early)[:1]:
        raise fault(i, "a gap in time" if late[i] else "time repeats or goes back")

    places = np.arange(len(times)) - (len(times) - 1) / 2
    step = float(places @ times / (places @ places))
    errors = np.abs(times - times.mean() - step * places)
    if errors.max() > max(2 * steps.max(), 1e-3 * times[-1]):
        raise FlickergenError(
            f"{name}, line {lines[errors.argmax()]}: the rate changes along the time column"
        )
    if np.abs(steps - step).max() > 0.6 * step:
        warn(
            f"{name} has times up to {errors.max():.3g}{unit} off an even grid: its samples are taken as even"
        )
    return _simplest_rate(step, errors.max() / times[-1] + 1e-13)


def _typical_step(times: np.ndarray) -> tuple[float, int]:
    """The step, and the number of samples within which rounding and jitter even out."""
    steps = np.diff(times)
    step = float(np.median(steps))
    if np.mean(np.abs(steps - step) < 0.1 * step) > 0.75 and np.sum(steps == 0) <= 10:
        return step, 2
    longest_tie = int(np.diff(np.flatnonzero(np.r_[True, steps != 0, True])).max())
    reach = min(max(4, longest_tie + 1), max(1, len(times) // 4))
    lag = max(1, min(64 * reach, len(times) // 4))
    return float(np.median(times[lag:] - times[:-lag])) / lag, reach


def _simplest_rate(step: float, precision: float) -> float:
    """The rate or the step with the fewest digits, as far as the column can tell."""
    for digits in range(15):
        for rate in (float(f"{1 / step:.{digits}e}"), 1 / float(f"{step:.{digits}e}")):
            if abs(rate * step - 1) <= precision:
                return rate
    return 1 / step
