"""The octaves form at one sample on every clock. sim/octaves/model.py has the same steps.

The top row has an engine of its own. All lower rows share the other: each clock is a slot, which the Voss
scheduler gives to one row. That row's new sample goes into its window, and the window's copy and midpoint go
into a mailbox, from which the row above takes them for its next two samples.

After a reset, the starting state passes down the same pipeline, a word in each slot.
"""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data

from flickergen.design.design import Design
from flickergen.design.octaves import halfband, load
from flickergen.design.octaves.parameters import Parameters
from flickergen.design.octaves.start import LFSR_BITS
from flickergen.hdl.core import saturate
from flickergen.hdl.octaves.machine import Machine, due_row, stepped, working_memory
from flickergen.hdl.octaves.stages import MIDPOINT_CLOCKS, OUTPUT_CLOCKS, ShiftedTerm, Stages
from flickergen.hdl.octaves.tables import ENTRY, TABLE_TAPS, TableWriter, entries
from flickergen.hdl.table import look_up
from flickergen.hdl.voss_scheduler import VossScheduler

_SCHEDULING_CLOCKS = 2  # from the scheduler's counter to stage 0 of its slot
_ENTRIES_STAGE = 3  # a slot has read its row's LFSR, then the tables, and holds their entries
_SAMPLE_CLOCKS = 3  # from the filtered bits and the mailbox to a row's sample: shift, add, saturate


def head_starts(rows: int, latency: int) -> list[int]:
    """For each lower row, from row 1 down, the clocks for which it lets the rows below it run ahead.

    In Voss's order, row r - 1 needs row r's sample 2^(r - 2) clocks after it is begun. Where the pipeline
    takes longer, row r - 1 leaves out its first few slots, and the same order then serves.
    """
    waits = [0]
    for r in range(rows - 1, 1, -1):
        period, slack = 2 ** (r - 1), 2 ** (r - 2)
        waits.insert(0, waits[0] + period * max(0, -((slack - latency) // period)))
    return waits


class Pipelined(Machine):
    def __init__(self, design: Design[Parameters], channels: range, loadable: bool) -> None:
        super().__init__(design, channels, loadable)
        self._tables = self._size.taps // TABLE_TAPS
        self._tree_clocks = (self._tables - 1).bit_length()
        # The stages at which a slot reads a mailbox, has its sample, and writes a mailbox.
        self._reading = _ENTRIES_STAGE + self._tree_clocks
        self._sampled = self._reading + _SAMPLE_CLOCKS
        self._posting = self._sampled + 1 + MIDPOINT_CLOCKS
        self._word = signed(self._size.word_bits)
        self._mail = data.StructLayout({"copy": self._word, "midpoint": self._word})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        # A stall must reach thousands of registers, so it is registered, and a skid buffer covers the lag.
        self._advance = Signal(init=1, name="advance")
        self._stages = Stages(m, self._advance)
        self._writer = TableWriter(m, self.setting, self._tables) if self._loadable else None
        self._schedule(m)
        self._address = self._start_address(m, self._advance & self._starting[self._sampled - 3])
        self._offer(m, Cat(self._channel(m, channel) for channel in range(self.channels)))
        self.invariants = self._stages.claims | (self._writer.claims if self._writer else {})
        return m

    def _flags(self, m: Module, flag: Value, clocks: int, name: str) -> Value:
        """Bit k is `flag` as it was k clocks ago, or low if that was before a reset."""
        line = Signal(clocks, name=name)
        with m.If(self._advance):
            m.d.sync += line.eq(Cat(flag, line))
        return Cat(flag, line)

    def _schedule(self, m: Module) -> None:
        """Decide what each slot does. Each of the lines that this leaves has an entry for every stage."""
        rows, stages = self._size.octaves, self._stages
        running = Signal()
        start_row, field = Signal(range(rows), init=rows - 1), Signal(range(load.ROW_WORDS))
        with m.If(self._advance & ~running):
            m.d.sync += field.eq(field + 1)
            with m.If(field == load.ROW_WORDS - 1):
                m.d.sync += [field.eq(0), start_row.eq(start_row - 1), running.eq(start_row == 0)]

        waits = head_starts(rows, latency=self._posting + 1 - self._reading)
        # The top row takes its first midpoint on the last clock before row 1 replaces it.
        top_wait = waits[0] + _SCHEDULING_CLOCKS + self._posting - (1 + self._tree_clocks)
        age = Signal(range(top_wait))
        awake = Signal(rows, init=sum((wait == 0) << r for r, wait in enumerate([top_wait, *waits])))
        due, odd_rows = Signal(rows - 1), Signal(rows - 1)
        m.submodules.scheduler = scheduler = VossScheduler(rows - 1)
        m.d.comb += scheduler.o.ready.eq(self._advance & running)
        with m.If(scheduler.o.ready):
            m.d.sync += [
                age.eq(age + 1),
                due.eq(scheduler.o.payload & awake[1:]),
                odd_rows.eq(odd_rows ^ due),
            ]
            for r, wait in enumerate([top_wait, *waits]):
                with m.If(age == wait - 1 if wait else 0):
                    m.d.sync += awake[r].eq(1)

        def line(value: Value, name: str) -> list[Value]:
            return stages.delays(value, 1 + self._posting, name)[1:]

        self._row = line(Mux(running, due_row(due), start_row), "row")
        self._live = line(~running | due.any(), "live")
        self._odd = line((due & odd_rows).any(), "odd")
        self._field = line(field, "field")
        self._starting = self._flags(m, ~running, 1 + self._sampled, "starting")[1:]
        self._top_running = self._flags(
            m, awake[0], 1 + self._tree_clocks + _SAMPLE_CLOCKS + OUTPUT_CLOCKS, "valid"
        )

    def _channel(self, m: Module, channel: int) -> Value:
        stages, size, at = self._stages, self._size, self._sampled - 1
        word = stages.hold(self._start_word(m, channel, self._address, self._advance), "start_word")
        brings_shift = stages.hold(self._starting[at - 1] & (self._field[at - 1] == 0), "brings_shift")
        brings_lfsr = self._starting[at - 1] & self._field[at - 1].matches(*range(1, 1 + load.LFSR_WORDS))

        # The top row's registers also gather each lower row's starting state. Its own comes last.
        lfsr, shift = Signal(LFSR_BITS, reset_less=True), Signal(size.shift_bits, reset_less=True)
        brings_lfsr = stages.hold(brings_lfsr, "brings_lfsr")
        with m.If(self._advance & (brings_lfsr | self._top_running[0])):
            m.d.sync += lfsr.eq(Mux(brings_lfsr, Cat(lfsr[load.WORD_BITS :], word), stepped(lfsr)))
        with m.If(self._advance & brings_shift):
            m.d.sync += shift.eq(word)

        lower_entries, mail = self._lower_rows(m, channel, word, lfsr, shift)
        odd = Signal(name="top_odd")
        with m.If(self._advance & self._top_running[1 + self._tree_clocks]):
            m.d.sync += odd.eq(~odd)
        top_entries = [
            stages.hold(self._top_entry(m, channel, table, lfsr, lower_entries[table]), "top_entry")
            for table in range(self._tables)
        ]
        sample = stages.compute(self._sample(top_entries, shift, mail, odd), "sample", size.word_bits)
        return stages.hold(stages.round_and_limit(sample, size, self.setting.limit), "output")

    def _lower_rows(
        self, m: Module, channel: int, word: Value, start_lfsr: Value, start_shift: Value
    ) -> tuple[list[Value], Any]:
        """The shared engine. Gives its tables' entries, and the top row's mailbox."""
        stages, size, row, starting = self._stages, self._size, self._row, self._starting

        def row_state(name: str, shape: Any, stage: int, new: Value, write: Value) -> Value:
            writing = row[stage], new, self._advance & write
            return working_memory(m, f"{name}_{channel}", shape, row[stage], writing)

        new_lfsr = Signal(LFSR_BITS)
        lfsr = row_state("lfsrs", LFSR_BITS, 0, new_lfsr, self._live[0])
        m.d.comb += new_lfsr.eq(Mux(starting[0], start_lfsr, stepped(lfsr)))
        every_entry = self._field[0][:TABLE_TAPS].replicate(
            self._tables
        )  # for the top row's copy of its tables
        bits = stages.hold(Mux(starting[0] & self._loadable, every_entry, lfsr[: size.taps]), "bits")
        table_entries = [
            stages.hold(self._lower_entry(m, channel, table, bits), "entry") for table in range(self._tables)
        ]

        shift = row_state(
            "shifts", size.shift_bits, self._reading - 1, start_shift, starting[self._reading - 1]
        )
        posted, at = Signal(self._mail), self._posting
        is_posting = stages.hold(self._live[at - 1] & (row[at - 1] != 0), "is_posting")
        above = stages.hold(row[at - 1] - 1, "row_above", len(row[0]))
        posting = above, posted, self._advance & is_posting
        mail = working_memory(m, f"mailboxes_{channel}", self._mail, row[self._reading], posting)
        made = self._sample(table_entries, stages.hold(shift, "shift"), mail, self._odd[self._reading])
        given = word[: size.word_bits].as_signed()
        sample = stages.compute(Mux(starting[self._sampled - 1], given, made), "sample", size.word_bits)

        window = Signal(data.ArrayLayout(self._word, halfband.WINDOW))
        newest = window.as_value()[size.word_bits :]
        past = row_state("windows", len(newest), self._sampled, newest, self._live[self._sampled])
        m.d.comb += window.eq(Cat(past, sample))
        held = [stages.hold(value, "window") for value in window]
        m.d.comb += posted.midpoint.eq(stages.midpoint(held))
        m.d.comb += posted.copy.eq(stages.delays(held[halfband.COPY], MIDPOINT_CLOCKS, "copy")[-1])
        top_mail = Signal(self._mail, reset_less=True)
        with m.If(self._advance & is_posting & (above == 0)):
            m.d.sync += top_mail.eq(posted)
        return table_entries, top_mail

    def _lower_entry(self, m: Module, channel: int, table: int, bits: Value) -> Value:
        address, w = Cat(bits.word_select(table, TABLE_TAPS), self._row[1]), self._writer
        write = (w.address, w.entry, w.write & (w.table == table)) if w else None
        built = entries(self._p.rows, table)
        return self._loaded_memory(m, f"table_{channel}_{table}", ENTRY, built, address, self._advance, write)

    def _top_entry(self, m: Module, channel: int, table: int, lfsr: Value, lower_entry: Value) -> Value:
        bits = lfsr.word_select(table, TABLE_TAPS)
        if not self._loadable:
            return look_up(entries(self._p.rows[:1], table), bits)
        is_copying = self._advance & self._starting[_ENTRIES_STAGE]
        copying = self._field[_ENTRIES_STAGE][:TABLE_TAPS], lower_entry, is_copying
        return working_memory(m, f"top_table_{channel}_{table}", ENTRY, bits, copying)

    def _sample(self, table_entries: list[Value], shift: Value, mail: Any, odd: Value) -> Value:
        """The other arguments come when the adder tree has its sum. The result is for the third clock on."""
        stages = self._stages
        filtered = stages.add_up([ShiftedTerm(entry) for entry in table_entries], "filtered").value
        below = stages.hold(Mux(odd, mail.copy, mail.midpoint), "below")
        total = stages.compute(stages.compute(filtered << shift, "shifted") + below, "total")
        return saturate(total, self._size.word_bits)

    def _offer(self, m: Module, outputs: Value) -> None:
        skid, is_valid = Signal.like(outputs, name="skid", reset_less=True), self._top_running[-1]
        m.d.comb += [
            self.o.valid.eq(is_valid | ~self._advance),
            self.o.payload.eq(Mux(self._advance, outputs, skid)),
        ]
        m.d.sync += self._advance.eq(self.o.ready | ~self.o.valid)
        with m.If(self._advance):
            m.d.sync += skid.eq(outputs)
