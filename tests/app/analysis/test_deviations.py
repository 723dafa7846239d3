import json

import allantools
import numpy as np
import pytest

import flickergen
from flickergen.analysis import deviations
from support.noise import shaped_noise

# NIST SP 1065, section 12.4, at 1, 10 and 100 s.
NIST = {
    "adev": (0.2922319, 0.09159953, 0.03241343),
    "mdev": (0.2922319, 0.06172376, 0.02170921),
    "hdev": (0.2943883, 0.09581083, 0.03237638),
    "tdev": (0.1687202, 0.3563623, 1.253382),
}
NIST_FREQUENCY = (
    np.array([1234567890 * pow(16807, n, 2147483647) % 2147483647 for n in range(1000)]) / 2147483647
)
NIST_PHASE = np.r_[0, np.cumsum(NIST_FREQUENCY)]
NBS_NINE = np.array([892, 809, 823, 798, 671, 644, 883, 903, 677.0])


@pytest.mark.parametrize(
    ("values", "flags", "scale"),
    [
        (NIST_FREQUENCY, "", 1),
        (NIST_PHASE, "--quantity seconds", 1),
        (NIST_PHASE * 2 * np.pi * 5e6, "--quantity radians --carrier 5M", 1),
        (10e6 + NIST_FREQUENCY, "--quantity frequency --carrier 10MHz", 1e-7),
    ],
    ids=["frequency", "seconds", "radians", "hertz"],
)
def test_nist_s_table(cli, values, flags, scale):
    np.savetxt("nist.txt", values)
    outcome = cli("analyze", "nist.txt", "--rate", 1, "--taus", "1,10,100", "--json", *flags.split())
    assert outcome.err == ""
    for name, expected in NIST.items():
        found = json.loads(outcome.out)[name]
        assert found["tau"] == [1, 10, 100]
        assert found["value"] == pytest.approx(np.multiply(expected, scale), rel=5e-7, abs=0)
        assert np.all(np.less(found["low"], found["value"]) & np.less(found["value"], found["high"]))


def test_phase_at_another_rate_gives_the_same_frequency():
    found = flickergen.analyze(NIST_PHASE / 50, rate=50, quantity="seconds", taus="20 ms, 0.2 2")
    assert found.adev.value == pytest.approx(NIST["adev"], rel=5e-7)
    assert found.tdev.value == pytest.approx(np.divide(NIST["tdev"], 50), rel=5e-7)


def test_nine_values_give_what_they_can(cli, tmp_path):
    """NIST SP 1065, section 12.3."""
    found = flickergen.analyze(NBS_NINE, rate=1, taus=[1, 2, 4])
    assert found.adev.value[:2] == pytest.approx((91.22945, 85.95287))
    assert found.mdev.value == pytest.approx((91.22945, 74.78849))
    assert found.hdev.value == pytest.approx((70.80607, 85.61487))
    assert found.tdev.value == pytest.approx((52.67135, 86.35831))
    assert (found.adev.tau, found.alpha, found.band) == ((1, 2, 4), None, None)
    np.save("nine.npy", NBS_NINE)
    outcome = cli("analyze", "nine.npy", "--rate", 1, "--taus", "0.1,1.2,4,5")
    assert "too short or too clean for a spectrum" in outcome.out
    assert "allows 1 to 4 s, so --taus leaves out 0.1, 5 s" in outcome.err
    assert "rounds 1.2 to 1 s" in outcome.err
    assert cli("analyze", "nine.npy", "--rate", 1).fails_naming("too short", "--taus")
    assert cli("analyze", "nine.npy", "--rate", 1, "--taus", 9).fails_naming("--taus", "1 to 4 s")


def test_pure_drift_has_an_allan_deviation_and_no_hadamard_one():
    found = flickergen.analyze(3e-12 * np.arange(1000), rate=1, taus=[1, 100])
    assert found.adev.value == pytest.approx(3e-12 * np.array([1, 100]) / np.sqrt(2), abs=0, rel=1e-9)
    assert found.hdev.value == pytest.approx((0, 0), abs=1e-20)
    assert found.drift == pytest.approx(3e-12, abs=0, rel=1e-9)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("scale", [1e-90, 1e90])
def test_the_size_of_the_numbers_does_not_matter(scale):
    plain, scaled = (flickergen.analyze(NIST_FREQUENCY * k, rate=1, terms=(0, 2)) for k in (1, scale))
    assert np.divide(scaled.adev.high, scale) == pytest.approx(plain.adev.high)
    assert scaled.noise_density / scale == pytest.approx(plain.noise_density)


def test_a_series_of_times():
    assert flickergen.analyze(NIST_FREQUENCY, rate=1, taus="decade").adev.tau == (
        1,
        2,
        4,
        10,
        20,
        40,
        100,
        200,
    )


@pytest.mark.parametrize("block", [1000, 99_999])
@pytest.mark.parametrize("alpha", [1, -2])
def test_a_record_in_pieces_is_that_of_allantools(monkeypatch, block, alpha):
    monkeypatch.setattr(deviations, "_HELD_WHOLE", 50_000)
    monkeypatch.setattr(deviations, "_ENOUGH_STEPS", 20_000)
    samples, spans = shaped_noise(200_001, alpha), [1, 2, 7, 63, 512, 1000, 1009, 32_768]
    pieces = deviations.Deviations(len(samples), spans)
    for start in range(0, len(samples), block):
        pieces.add(samples[start : start + block])
    for name, function in (("adev", allantools.oadev), ("mdev", allantools.mdev), ("hdev", allantools.ohdev)):
        points = pieces.points(name)
        assert [point.stride for point in points] == [1, 1, 1, 1, 8, 10, 1, 8]
        _, expected, _, terms = function(samples, data_type="freq", taus=np.array(spans))
        for point, value, count in zip(points, expected, terms, strict=True):
            assert point.terms == pytest.approx(count / point.stride, abs=0 if point.stride == 1 else 1.5)
            # Fewer terms of white phase noise are another draw, where those of flicker are nearly the same.
            assert point.value == pytest.approx(
                value, rel=1e-9 if point.stride == 1 else 0.003 if alpha > 0 else 0.03
            )


def test_a_span_with_no_divisor_is_rounded_only_where_it_would_fill_the_memory():
    assert deviations.nearest_span(1_000_003, 4_000_000) == 1_000_003
    assert deviations.nearest_span(1_000_003, 90_000_000) == 1_000_000
    assert deviations.nearest_span(1 << 22, 90_000_000) == 1 << 22
