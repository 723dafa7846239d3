"""The audio signals in floating point, measured on the written file in ideal third octaves."""

import numpy as np
import pytest
import soundfile

import flickergen
from flickergen import FlickergenWarning
from support.designs import fitted
from support.noise import error_db

# IEC 60268-1, from 20 Hz to 20 kHz.
IEC_DB = [-13.5, -10.2, -7.4, -5.2, -3.5, -2.3, -1.4, -0.9, -0.5, -0.2, -0.1, *[0] * 6]
IEC_DB += [-0.1, -0.3, -0.6, -1.0, -1.6, -2.5, -3.7, -5.1, -7.0, -9.4, -11.9, -14.8, -18.2, -21.6]
IEC_LIMITS_DB = [3, 2, 1, 1, 1, 1, 1, 0.8, 0.6, *[0.5] * 8, 0.6, 0.7, 0.8, *[1] * 8, 1.5, 2, 3]


@pytest.fixture
def written(cli):
    def samples(flags):
        outcome = cli("generate", *flags.split(), "-o", "a.wav")
        assert (outcome.status, outcome.err) == (0, "")
        assert soundfile.info("a.wav").subtype == "PCM_24"
        return soundfile.read("a.wav")

    return samples


def third_octaves_db(x, rate, octave=2.0):
    """The 31 bands from 20 Hz to 20 kHz."""
    edges = 1000 * octave ** ((np.arange(-17, 15) - 0.5) / 3)
    powers = 2 * np.abs(np.fft.rfft(x) / len(x)) ** 2
    return 10 * np.log10(np.histogram(np.fft.rfftfreq(len(x), 1 / rate), edges, weights=powers)[0])


def crest_db(x):
    return 20 * np.log10(np.abs(x).max() / x.std())


@pytest.mark.parametrize(("rate", "period"), [(48_000, 1 << 19), (96_000, 1 << 20)])
def test_smpte_2095(written, rate, period):
    x, _ = written(f"--signal smpte-2095 --rate {rate} --samples {period + 100}")
    assert np.array_equal(x[:100], x[period:])
    x = x[:period]
    assert 20 * np.log10(x.std() * np.sqrt(2)) == pytest.approx(-18.5, abs=0.05)
    assert 11.5 <= crest_db(x) <= 12
    for octave in (2, 10**0.3):
        assert third_octaves_db(x * np.sqrt(2), rate, octave)[:-1] == pytest.approx(-33.74, abs=0.1)


@pytest.mark.parametrize("crest", ["none", 6])
def test_iec_60268_is_inside_every_limit(written, crest):
    x, rate = written(f"--signal iec-60268 --crest {crest} --samples {1 << 21}")
    errors = third_octaves_db(x, rate) - IEC_DB
    assert (errors - IEC_LIMITS_DB).max() < (errors + IEC_LIMITS_DB).min()
    assert 20 * np.log10(x.std()) == pytest.approx(-20, abs=0.05)
    assert crest_db(x) == pytest.approx(6, abs=0.1) if crest == 6 else crest_db(x) > 12


@pytest.mark.parametrize("rate", [44_100, 384_000])
@pytest.mark.parametrize(
    ("name", "alpha"), [("white", 0), ("pink", 1), ("brown", 2), ("blue", -1), ("violet", -2)]
)
def test_a_colour_holds_from_20_hz_to_20_khz(name, alpha, rate):
    design, hz = fitted(signal=name, rate=rate), np.geomspace(20, 20_000, 1000)
    assert np.ptp(10 * np.log10(design.psd(hz) * hz**alpha)) < 0.1
    assert design.psd(10) * 10.0**alpha / (design.psd(1e3) * 1e3**alpha) == pytest.approx(0.5, rel=0.02)


@pytest.mark.parametrize(
    ("flags", "edges", "law"),
    [
        ({"signal": "blue"}, [100, 1000, 20_000], lambda f: f),
        ({"signal": "usasi"}, [30, 300, 3000, 20_000], lambda f: f**2 / (f**2 + 100**2) / (f**2 + 320**2)),
        (
            {"signal": "aes2", "band": (300, 3000)},
            [150, 300, 3000, 7000],
            lambda f: 1 / f / (1 + (300 / f) ** 8) / (1 + (f / 3000) ** 8),
        ),
        (
            {"signal": "eia-426b"},
            [50, 1000, 5000, 14_000],
            lambda f: np.minimum(1 / f, 1000 / f**2) / (1 + (40 / f) ** 12) / (1 + (f / 1e4) ** 8),
        ),
    ],
    ids=["blue", "usasi", "aes2", "eia-426b"],
)
@pytest.mark.filterwarnings("ignore:limiting")
def test_the_other_signals_have_their_shapes(flags, edges, law):
    x = flickergen.stream(fitted(**flags)).read(1 << 20)
    assert np.ptp(error_db(x, 48_000, law, edges, 1 << 14)) < 0.2
    assert x.std() == pytest.approx(0.1, rel=0.01)
    if crest := {"aes2": 12, "eia-426b": 6}.get(flags["signal"]):
        assert crest_db(x) == pytest.approx(crest, abs=0.1)


def test_limiting_is_corrected_for_and_keeps_a_table_s_own_level():
    design = fitted(spectrum="50:1,24k:0.01", values="psd", crest=5)
    x = flickergen.stream(design).read(1 << 21)
    errors = error_db(
        x, 48_000, lambda f: (f / 50) ** (np.log(0.01) / np.log(480)), [200, 2000, 10_000, 23_900]
    )
    assert np.abs(errors).max() < 0.06
    assert crest_db(x) == pytest.approx(5, abs=0.02)


def test_distortion_that_breaks_the_tolerance_is_predicted_and_named():
    with pytest.warns(
        FlickergenWarning, match=r"(?s)--crest 4 adds distortion.*deviation is ±\d.*holds from"
    ):
        design = flickergen.fit(generator="gaussian", low_cut=500, high_cut=2000, crest=4)
    x = flickergen.stream(design).read(1 << 20)
    assert np.abs(error_db(x, 48_000, design.psd, [30, 200, 500, 2000, 5000, 10_000, 23_000])).max() < 0.25
    assert (x.std(), crest_db(x)) == (pytest.approx(0.1, rel=0.005), pytest.approx(4, abs=0.03))
