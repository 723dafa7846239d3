"""What one column looks like, by its heading and by a sample of its cells."""

import math
import re
from functools import cached_property

import numpy as np

from flickergen.design.units import EXPONENTS
from flickergen.inputs.recordings.clocks import epoch_unit, heading_unit
from flickergen.inputs.recordings.recording import LARGEST_SAMPLE
from flickergen.inputs.text import cells, labels
from flickergen.inputs.text.layout import TextLayout
from flickergen.inputs.unit_grammar import size_in, without_prefix

_TIME_WORDS = (
    r"t|ts|time\w*|\w*stamp|date\w*|datum|\w*zeit\w*|temps|tiempo|tempo|tijd|uptime|elapsed|epoch|unix|utc"
    r"|m?jd|ticks?|clock|время|時間|时间"
)
_MEASURED_WORDS = r"err\w*|offset|interval|diff\w*|delay|deviation|phase|jitter|period|latency|bias|delta|tie"
_COUNT_WORDS = r"i|k|n|nr|no|idx|index|samples?|sequence|seq|points?|count|counter|row|reading"
_SINGLE_PRECISION = 2e-7  # loggers often keep their times in 32-bit floats


class ColumnProfile:
    """Of column `index`, which holds numbers."""

    def __init__(self, layout: TextLayout, index: int) -> None:
        self._layout, self.index, self.label = layout, index, layout.labels[index]

    @cached_property
    def cells(self) -> list[str]:
        return self._layout.sample(self.index)

    @cached_property
    def numbers(self) -> np.ndarray:
        """Roughly: they only show how the column moves."""
        try:
            values = np.array(self.cells, float)
        except ValueError:
            mark = cells.shown_mark(self.cells[:100]) or ("," if "," in self.cells[0] else ".")
            found = filter(None, (cells.parts(cell, mark) for cell in self.cells))
            sizes = ((number, EXPONENTS.get(unit) or without_prefix(unit)[0]) for number, unit in found)
            values = np.array([float(number) * 10.0**exponent for number, exponent in sizes])
        return values[np.abs(values) < LARGEST_SAMPLE]

    @cached_property
    def unit_s(self) -> float | None:
        return heading_unit(self._layout, self.index)

    @property
    def names_a_measurement(self) -> bool:
        """`Time error (ns)` is in seconds, but it is no clock."""
        return labels.has_word(_MEASURED_WORDS, self.label)

    @cached_property
    def names_time(self) -> bool:
        """By a word, or by nothing but a unit, as in `millis` or `x-axis second`."""
        unit, words = labels.unit_in(self.label), labels.words_of(self.label)
        if self.names_a_measurement or (unit and not size_in(unit, "s")):
            return False
        only_a_unit = all(word in ("x", "axis", "value") or size_in(word, "s") for word in words)
        return labels.has_word(_TIME_WORDS, self.label) or bool(self.unit_s and only_a_unit)

    @property
    def names_count(self) -> bool:
        return labels.has_word(_COUNT_WORDS, self.label) and not self.names_time

    @property
    def varies(self) -> bool:
        return len(set(self.cells)) > 1

    @property
    def is_whole(self) -> bool:
        values = self.numbers
        return len(values) > 1 and bool(np.all((values == np.round(values)) & (values >= 0)))

    @property
    def is_epoch(self) -> bool:
        """Whether it is Unix time or its like."""
        return self.is_one_way and epoch_unit(self.numbers[0]) is not None

    @cached_property
    def _steps(self) -> np.ndarray:
        """Mostly positive, even if the newest row comes first."""
        steps = np.diff(self.numbers)
        return -steps if np.sign(steps).sum() < 0 else steps

    @cached_property
    def is_one_way(self) -> bool:
        """Whether it keeps rising or keeps falling, but for a restart or two."""
        moves = np.sum(self._steps > 0)
        return bool(moves >= max(1, min(2, len(self._steps))) and np.sum(self._steps < 0) <= 0.05 * moves)

    @cached_property
    def is_even(self) -> bool:
        """Whether its steps are equal as far as its digits can show. A drifting signal's are not."""
        if not self.is_one_way:
            return False
        moves, largest = self._steps[self._steps > 0], np.abs(self.numbers).max()
        mantissas = (re.split("[eEdD ]", cell)[0] for cell in self.cells)
        digits = min(15, max(len(re.sub(r"\D", "", text).lstrip("0")) for text in mantissas))
        last_digit, step = 10.0 ** (math.floor(math.log10(largest)) + 1 - digits), np.median(moves)
        slack = max(1.01 * last_digit, min(_SINGLE_PRECISION * largest, step / 10))
        runs = np.diff(np.flatnonzero(self._steps > 0))  # rounded times repeat, but each about as often
        is_regular = len(runs) < 2 or np.mean(np.abs(runs - np.median(runs)) <= 1) > 0.9
        return bool(is_regular and np.mean(np.abs(moves - step) <= slack) > 0.9)

    @cached_property
    def is_count(self) -> bool:
        """Whether it numbers the rows."""
        if self.names_time or not self.is_even or self.is_epoch:
            return False
        are_small = all(re.fullmatch(r"[-+]?\d{1,8}", cell) for cell in self.cells)
        return self.names_count or bool(are_small and np.median(np.diff(self.numbers)) == 1)
