"""The cascade's sections as a filter for any input: what its components and their models share.

Frozen: saved designs depend on it.
"""

from collections.abc import Iterable
from dataclasses import dataclass

from flickergen.design import checks
from flickergen.design.cascade.parameters import Parameters
from flickergen.design.cascade.section import Section, chain_bounds, signed_bits
from flickergen.design.design import Design
from flickergen.design.errors import SpecError

MOST_INPUT_BITS = 256

Sections = Design | Iterable[Section]


@dataclass(frozen=True)
class ChainPlan:
    sections: tuple[Section, ...]
    """In the order in which a sample meets them."""
    inverse: bool
    input_width: int
    state_bounds: tuple[int, ...]
    output_bounds: tuple[int, ...]

    @property
    def output_width(self) -> int:
        return signed_bits(self.output_bounds[-1]) if self.sections else self.input_width


def plan_chain(source: Sections, width: int, inverse: bool) -> ChainPlan:
    if isinstance(source, Design):
        if not isinstance(source.parameters, Parameters):
            raise SpecError('only a design fitted with form="cascade" has a filter for other signals')
        source = source.parameters.sections
    sections = tuple(source)[:: -1 if inverse else 1]
    if not all(isinstance(section, Section) for section in sections):
        raise SpecError("a cascade filter is made from a Design, or from a sequence of Section")
    width = checks.whole("the input's width", width, 2, MOST_INPUT_BITS)
    bounds = chain_bounds(sections, 1 << (width - 1), (0,) * len(sections), inverse)
    return ChainPlan(sections, inverse, width, *bounds)
