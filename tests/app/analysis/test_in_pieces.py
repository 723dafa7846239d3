"""The estimators that run in bounded memory agree with those that hold the record."""

import allantools
import numpy as np
import pytest

from flickergen.analysis import allan
from flickergen.analysis.long_spectrum import LongSpectrum
from support.noise import shaped_noise


@pytest.mark.parametrize("block", [1000, 99_999])
def test_allan_deviation_by_pieces(monkeypatch, block):
    monkeypatch.setattr(allan, "_HELD_WHOLE", 50_000)
    samples = shaped_noise(200_001, 1)
    pieces = allan.Allan(len(samples))
    for start in range(0, len(samples), block):
        pieces.add(samples[start : start + block])
    spans, values = zip(*pieces.deviations().items(), strict=True)
    expected = allantools.oadev(samples, data_type="freq", taus=np.array(spans))[1]
    assert spans == tuple(2**k for k in range(16))
    assert values[:10] == pytest.approx(expected[:10], rel=1e-9)
    assert values[10:] == pytest.approx(expected[10:], rel=0.003)


@pytest.mark.parametrize("cycles", [3e-5, 5e-4, 2e-3, 0.3])
def test_a_tone_keeps_its_power_and_its_place_on_either_side_of_the_decimation(cycles):
    count = 1_000_000
    samples = np.sqrt(2) * np.sin(2 * np.pi * cycles * np.arange(count))
    spectrum = LongSpectrum(count, count / 4)
    for start in range(0, count, 77_777):
        spectrum.add(samples[start : start + 77_777])
    bins = spectrum.bins()
    power = bins.density * bins.width
    assert power.sum() == pytest.approx(1, rel=1e-3)
    assert power @ bins.cycles == pytest.approx(cycles, rel=2e-3)
    assert power[np.abs(np.log(bins.cycles / cycles)) > 2].sum() < 1e-7
