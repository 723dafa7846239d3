"""From a design's unit to the angle by which `--rotate` turns."""

from flickergen.design.design import Design
from flickergen.design.errors import SpecError, advise, arg, warn
from flickergen.design.stages.rotate import ERROR_RADIANS, MOST_RADIANS
from flickergen.design.units import significant
from flickergen.records.impairing import radians_per_unit_of

_CLEAR_OF_THE_ERROR = 5  # at which the error adds 4% to the power


def radians_at_full_scale(design: Design, channels: int, takes_loads: bool) -> tuple[float, ...]:
    """Of each channel of the core."""
    targets = [design.channel(own).spec.target for own in range(design.channels)]
    own = [
        radians_per_unit_of(target) * scale for target, scale in zip(targets, design.full_scales, strict=True)
    ]
    if max(own) > MOST_RADIANS:
        raise SpecError(
            f"{arg.rotate} takes a full scale of up to {MOST_RADIANS:g} radians, and this design's is "
            f"{significant(max(own))}: a band that starts higher leaves out "
            "the slow wander that needs so much"
        )
    least = min((design.channel(index).rms or 0) * radians for index, radians in enumerate(own))
    if least < _CLEAR_OF_THE_ERROR * ERROR_RADIANS:
        warn(
            f"this noise has an RMS of {significant(least, 2)} radians, which pairs of 16 bits cannot carry "
            f"faithfully: their rounding and the rotation err by {ERROR_RADIANS:g} radians RMS, and a much "
            "smaller angle leaves them as they are. `flickergen generate` turns a file in floating point"
        )
    if takes_loads:
        warn(
            f"this core turns by {significant(own[0])} radians at full scale, whatever is loaded into it: "
            f"fit each load with {arg.full_scale(significant(design.full_scales[0]))}"
        )
    elif not any(target.quantity or target.unit for target in targets) and design.spec.full_scale is None:
        warn(
            f"this design has no unit, so its full scale is taken as 1 radian: "
            f"{advise(full_scale=...)} sets another"
        )
    return tuple(own * (channels // design.channels))
