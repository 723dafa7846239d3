"""Takes a new setting for an adjustable core, and switches to it only when all of it has arrived."""

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

from flickergen.firmware import protocol
from flickergen.firmware.instrument.frames import running_crc


class Upload(wiring.Component):
    """A transfer is the setting's description, which is kept here for the status, and then the core's image.

    Parameters
        image_bytes: the length of the core's image.

    Ports
        begin, write, commit (in): a pulse for each of the three upload requests.
        argument (in): the byte during `write`, and the CRC of the whole transfer during `commit`.
        image_write (out): pulses with `write` where the byte is the core's.
        complete (out): pulses with `commit` if the length and the CRC are right.
        index (in), setting (out): a place in the status frame, and a clock later the byte of the playing
            description that belongs there.
    """

    begin: In(1)
    write: In(1)
    commit: In(1)
    argument: In(16)
    image_write: Out(1)
    complete: Out(1)
    index: In(range(protocol.STATUS_BYTES))
    setting: Out(8)

    def __init__(self, image_bytes: int) -> None:
        self._length = protocol.SETTING_BYTES + image_bytes
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        # Counting from the description's place in the status lets one address serve both ports.
        image_start = protocol.STATUS_BYTES - protocol.CRC_BYTES
        first = image_start - protocol.SETTING_BYTES
        place = Signal(range(first + self._length + 1), reset_less=True)
        opened = Signal()
        bank = Signal(reset_less=True)  # as the core's own, it outlasts a reset
        full = place == first + self._length
        take = self.write & opened & ~full
        crc = running_crc(m, self.argument[:8], take, self.begin)

        m.submodules.descriptions = descriptions = memory.Memory(shape=8, depth=64, init=[])
        spare, playing = descriptions.write_port(), descriptions.read_port()
        m.d.comb += [
            spare.addr.eq(Cat(place[:5], ~bank)),
            spare.data.eq(self.argument[:8]),
            spare.en.eq(take & (place < image_start)),
            playing.addr.eq(Cat(self.index[:5], bank)),
            self.setting.eq(playing.data),
            self.image_write.eq(take & (place >= image_start)),
            self.complete.eq(self.commit & opened & full & (crc == self.argument)),
        ]
        with m.If(self.begin):
            m.d.sync += [opened.eq(1), place.eq(first)]
        with m.Elif(take):
            m.d.sync += place.eq(place + 1)
        with m.Elif(self.write | self.commit):
            m.d.sync += opened.eq(0)
        with m.If(self.complete):
            m.d.sync += bank.eq(~bank)
        return m
