"""Another design to load into a programmable core, so that a bench can tell the old from the new."""

from dataclasses import replace

from flickergen.design.design import Design
from flickergen.design.octaves.parameters import Parameters


def mirrored(design: Design[Parameters]) -> Design[Parameters]:
    """Other taps and another seed, with no fit: taps in reverse order have the same spectrum."""
    rows = tuple(replace(row, taps=row.taps[::-1]) for row in design.parameters.rows)
    spec = replace(design.spec, seed=design.spec.seed + 1)
    return replace(design, spec=spec, parameters=replace(design.parameters, rows=rows))
