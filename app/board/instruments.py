"""From a design to the gateware that plays it, on a real board or a simulated one."""

from collections.abc import Mapping
from dataclasses import dataclass

from amaranth import Fragment
from amaranth.lib import io

from flickergen.design.design import Design
from flickergen.design.errors import SpecError, advise, arg
from flickergen.design.parallel.serial import image
from flickergen.firmware.clocking import Clocking
from flickergen.firmware.instrument.top import Instrument
from flickergen.generators import core_method_of
from flickergen.hdl.core import NoiseCore
from flickergen.hdl.parallel.serial import AdjustableCore
from flickergen.sources import core


@dataclass(frozen=True)
class Source:
    """A design, whether the host may retune it, and 1 or 2 channels. Each call makes new gateware."""

    design: Design
    adjustable: bool = False
    channels: int = 1

    def __post_init__(self) -> None:
        if self.adjustable and self.channels > 1:
            raise SpecError(
                f"an {arg.adjustable} board has one channel: leave out either that or "
                f"{advise(channels=None)} 2"
            )

    def core(self) -> NoiseCore:
        return AdjustableCore(self.design) if self.adjustable else core(self.design, self.channels)

    def clocks_per_sample(self) -> int:
        probe = self.core()
        Fragment.get(probe, None)  # Amaranth warns of a component that is never elaborated
        return probe.clocks_per_sample

    def instrument(self, clocks: Clocking, ports: Mapping[str, io.PortLike]) -> Instrument:
        image_bytes = len(image(self.design, self.design)) if self.adjustable else None
        return Instrument(self.core(), self.design, clocks, ports, image_bytes)

    @property
    def ways_to_shrink(self) -> str:
        spec = self.design.spec
        has_serial_form = spec.form in ("parallel", "cascade") and not (spec.tails or spec.crest)
        serial = f" {arg.form('serial')}," if has_serial_form else ""
        return f"fewer {arg.outputs} (the uart is the largest),{serial} or a looser {arg.tolerance}"


def check_playable(design: Design) -> None:
    """Refuse a design that no board can have been built from."""
    core_method_of(design.spec)
    if lanes := design.spec.lanes:
        raise SpecError(
            f"a board plays at most one sample per clock, and this design has {arg.lanes(lanes)}\n"
            f"Fit it without {advise(lanes=None)}, or `export` it into a design of your own"
        )
