"""Dates and times of day, as seconds."""

import math
import re
from array import array
from datetime import datetime

import numpy as np

from flickergen.design.errors import FlickergenError
from flickergen.inputs.text import cells

_STAMP = re.compile(
    r"(?P<date>\d{1,4}[-/. ]+(?:\d\d?|[A-Za-z]{3,9})[-/. ]+\d{1,4}|[A-Za-z]{3,9} \d\d?,? \d{4})?,?[ T_]*"
    r"(?:(?P<h>\d{1,6}):(?P<m>\d\d)(?::(?P<s>\d\d(?:[.,]\d+|:\d{3})?)|(?P<tenths>[.,]\d+))?"
    r" ?(?P<half>[AaPp][Mm])?"
    r" ?(?:Z|UTC|GMT|(?P<zone>[-+]\d\d):?(?P<zone_m>\d\d)?)?)?"
)
_DATE_ORDERS = ("Ymd", "dmY", "mdY", "dmy", "mdy", "ymd", "dbY", "dby", "Ybd", "bdY", "BdY", "dBY")


def is_stamp(cell: str) -> bool:
    match = _STAMP.fullmatch(cell)
    return bool(match and (match["date"] or match["h"])) and not cells.is_number(cell)


class Stamps:
    """Dates and clock times as seconds. The order of day and month is the one that makes them closest."""

    def __init__(self) -> None:
        self._dates: dict[str | None, int] = {}
        self._days, self._seconds = array("q"), array("d")

    def add(self, cell: str) -> bool:
        """Whether the cell is a time. If it is not, its place holds NaN."""
        match = _STAMP.fullmatch(cell)
        if not match or not (match["date"] or match["h"]):
            self._seconds.append(math.nan)
            self._days.append(0)
            return False
        hours, minutes, seconds, tenths, zone, zone_minutes = (
            float(re.sub("[,:]", ".", match[part] or "0"))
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

    def seconds(self, name: str, kept: np.ndarray) -> np.ndarray:
        """Of the rows that `kept` marks."""
        clock = np.array(self._seconds)[kept]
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
        return clock + 86400 * min(readings, key=np.ptp)[np.array(self._days)[kept]]
