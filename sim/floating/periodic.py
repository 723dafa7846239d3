"""The periods of design/floating/periodic.py, each made once and then repeated."""

import numpy as np

from flickergen.design.design import Design
from flickergen.design.errors import SpecError, advise, arg
from flickergen.design.floating.packing import unpacked
from flickergen.design.floating.periodic import Parameters, warn_of_missed_crest
from flickergen.design.floating.phases import crest_db, find_phases, waveform

MAX_VALUES = 1 << 28  # the period times the channels: 2 GB


class Model:
    def __init__(self, design: Design[Parameters], channels: range, compiled: bool = True) -> None:
        p, spec = design.parameters, design.spec
        if len(channels) > (most := MAX_VALUES // p.period):
            raise SpecError(
                f"each channel holds its whole period, so {arg.period(p.period)} allows {most:,} channels "
                f"at a time: give {advise(channels=most)}, and {arg.first_channel} for the next ones"
            )
        magnitudes = p.magnitudes()
        self._periods, self._position = np.empty((p.period, len(channels))), 0
        for samples, channel in zip(self._periods.T, channels, strict=True):
            if p.search and (p.search.seed, 0) == (spec.seed, channel):
                samples[:] = waveform(magnitudes, unpacked(p.search.phases, "<u2"), p.period)
                continue
            phases = find_phases(magnitudes, p.period, spec.crest, spec.seed, channel)
            samples[:] = waveform(magnitudes, phases, p.period)
            if spec.crest:
                warn_of_missed_crest(spec.crest, crest_db(samples), channel)

    def read(self, count: int) -> np.ndarray:
        places = np.arange(self._position, self._position + count) % len(self._periods)
        self._position = (self._position + count) % len(self._periods)
        return self._periods.take(places, axis=0)
