"""One column's cells as floats, with their prefixes worked in and none of their digits lost."""

import itertools
import math
import re
import statistics
from collections import Counter
from collections.abc import Callable
from decimal import Decimal

import numpy as np

from flickergen.design.errors import warn
from flickergen.design.units import EXPONENTS
from flickergen.inputs.text import cells, labels
from flickergen.inputs.text.layout import TextLayout
from flickergen.inputs.text.rows import Batch, DamagedRow
from flickergen.inputs.unit_grammar import size_in, size_of, slope_ratio, without_prefix

_OVERLOADS = (9.9e37, -9.9e37, 9.91e37)  # SCPI's infinities and its not-a-number
_FLOAT_DIGITS = 15
_FINEST_CHANGE = Decimal("1e-9")  # of the value. A float keeps seven digits of a change this small
_UNIT_OR_PREFIX = {"K": ("kelvin", "kilo"), "G": ("gauss", "giga"), "m": ("metres", "milli")}


class Column:
    """Reads column `index` of a layout.

    `unit` is what the values are wanted in, such as `Hz`. Without it, they are in the cells' own unit less
    its prefix. `scale` is the size of a number that has no unit after it. With `keep_digits`, `offset` may be
    taken from every value. `size_of_unit` replaces the rule for the size of a unit in a cell.
    """

    def __init__(
        self,
        layout: TextLayout,
        index: int,
        unit: str | None = None,
        scale: float = 1,
        keep_digits: bool = False,
        size_of_unit: Callable[[str], Decimal | None] | None = None,
    ) -> None:
        self.layout, self.index, self._scale = layout, index, Decimal(str(scale))
        self._mark = layout.mark(index)
        sample = [found for cell in layout.sample(index)[:500] if (found := cells.parts(cell, self._mark))]
        self.unit = unit or self._own_unit(Counter(suffix for _, suffix in sample if not slope_ratio(suffix)))
        """Empty if the cells have none."""
        self._sizes: dict[str, Decimal | None] = {}
        self._size_of_unit = size_of_unit
        exact = [number * size for number, suffix in sample if (size := self._size(suffix))]
        self.offset = _offset(exact) if keep_digits else 0.0
        self._origin = Decimal(self.offset)

    def _own_unit(self, suffixes: Counter[str]) -> str:
        """A letter such as K may be a unit or a prefix. The heading or the other cells may show which."""
        for suffix, _ in suffixes.most_common():
            if suffix not in EXPONENTS:
                return "s" if size_in(suffix, "s") else without_prefix(suffix)[1]
        letter, count = suffixes.most_common(1)[0] if suffixes else ("", 0)
        if letter not in (*_UNIT_OR_PREFIX, "T") or suffixes.keys() - {"", letter}:
            return ""
        if heading := labels.unit_in(self.layout.labels[self.index]):
            return letter if heading == letter else ""
        example = next(cell for cell in self.layout.sample(self.index) if cells.is_number(cell))
        is_unit = count > 0.98 * suffixes.total() and not re.search(r"\dm", example)
        if letter != "T" and not (
            letter == "K" and labels.has_word(r"temp\w*", self.layout.labels[self.index])
        ):
            taken, other = _UNIT_OR_PREFIX[letter][:: 1 if is_unit else -1]
            warn(
                f"{self.layout.name}: the {letter} in {self.layout.describe(self.index)} is taken "
                f"for {taken}, not {other}. A unit in the heading settles it"
            )
        return letter if is_unit else ""

    def _size(self, suffix: str) -> Decimal | None:
        """What a number with this suffix is multiplied by. None if it is in another unit than the rest."""
        if suffix not in self._sizes:
            exponent, unit = without_prefix(suffix)
            if self._size_of_unit and suffix not in EXPONENTS:
                self._sizes[suffix] = self._size_of_unit(suffix)
            elif suffix and unit == self.unit:
                self._sizes[suffix] = Decimal(10) ** exponent
            elif suffix in EXPONENTS:
                self._sizes[suffix] = Decimal(10) ** EXPONENTS[suffix] * self._scale
            else:
                self._sizes[suffix] = size_of(suffix, self.unit) if self.unit in ("s", "Hz") else None
        return self._sizes[suffix]

    def read(self, texts: list[str]) -> np.ndarray:
        """NaN stands for each cell that is no number. `fault` says why."""
        values = self._all_plain(texts)
        if values is None:
            values = np.array([self._value(text.strip()) for text in texts], float)
        values[np.isin(values, _OVERLOADS) | (values == math.inf)] = math.nan
        return values

    def _all_plain(self, texts: list[str]) -> np.ndarray | None:
        joined = "\n".join(texts)
        if "_" in joined or (self._mark == "," and "." in joined):
            return None
        if self._mark == ",":
            texts = joined.replace(",", ".").split("\n")
        try:
            if self._origin or self._scale != 1:
                return np.array([float(Decimal(text) * self._scale - self._origin) for text in texts])
            return np.fromiter(map(float, texts), float, len(texts))
        except ValueError, ArithmeticError:
            return None

    def _value(self, text: str) -> float:
        found = cells.parts(text, self._mark)
        if found is None or (size := self._size(found[1])) is None:
            return -math.inf if text.lower() in ("-inf", "-infinity", "-∞") else math.nan
        return float(found[0] * size - self._origin)

    def fault(self, batch: Batch, row: int) -> DamagedRow:
        cell = batch.cells(self.index)[row].strip()
        found = cells.parts(cell, self._mark)
        if not cell:
            problem = "is empty"
        elif cells.is_missing(cell):
            problem = f"holds {cell!r:.40}, a NaN or missing value"
        elif found and float(found[0]) in _OVERLOADS:
            problem = f"holds {cell!r}, an instrument's mark for an overload or a NaN"
        elif found and self._size(found[1]) is None:
            problem = f"holds {cell!r:.40}, where the unit of the others is {self.unit or 'not written'}"
        elif not found and cells.is_number(cell):
            problem = f"holds {cell!r:.40}, where the decimal mark of the others is {self._mark!r}"
        else:
            problem = f"holds {cell!r:.40}, which is not a finite number"
        layout = self.layout
        return DamagedRow(f"{layout.name}, line {batch.lines[row]}: {layout.describe(self.index)} {problem}")


def _offset(sample: list[Decimal]) -> float:
    """A value to take from all, if they have more digits than a float and differ only in the last ones."""
    if len(sample) < 2 or max(len(number.as_tuple().digits) for number in sample) <= _FLOAT_DIGITS:
        return 0.0
    typical = statistics.median_low(sample)
    change = statistics.median_low(abs(b - a) for a, b in itertools.pairwise(sample))
    return float(typical) if change < _FINEST_CHANGE * abs(typical) < 1e290 else 0.0
