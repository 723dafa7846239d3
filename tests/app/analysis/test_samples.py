"""What the samples are: frequency, phase, and the phase noise that follows."""

import json

import numpy as np
import pytest

import flickergen
from support.designs import fitted
from support.noise import shaped_noise

CARRIER, RATE = 1e8, 1e5
# L(f) is -100 dBc/Hz at 100 Hz, and falls by 10 dB a decade.
PHASE = shaped_noise(100_000, 1, rate=RATE, psd=2e-8)
WHITE = np.random.default_rng(0).standard_normal(500)


def frequency_of(phase):
    """In Hz from the carrier: the phase's exact derivative."""
    hz = np.fft.rfftfreq(len(phase), 1 / RATE)
    return np.fft.irfft(1j * hz * np.fft.rfft(phase))


@pytest.mark.parametrize(
    ("quantity", "samples"),
    [
        ("radians", PHASE),
        ("seconds", PHASE / (2 * np.pi * CARRIER)),
        ("frequency", CARRIER + frequency_of(PHASE)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_phase_noise_and_jitter(quantity, samples):
    found = flickergen.analyze(
        samples, rate=RATE, quantity=quantity, carrier=CARRIER, band=(1e3, 4e4), taus=1e-3
    )
    levels = dict(zip(found.phase_noise.hz, found.phase_noise.dbc, strict=True))
    assert (levels[10_000], levels[25_000]) == pytest.approx((-120, -124), abs=0.25)
    assert found.jitter * 2 * np.pi * CARRIER == pytest.approx(np.sqrt(2e-8 * np.log(40)), rel=0.01)


def test_the_phase_noise_is_that_of_the_carrier_s_sideband():
    carrier = np.exp(1j * PHASE) * np.hanning(len(PHASE))
    power, hz = np.abs(np.fft.fft(carrier)) ** 2, np.fft.fftfreq(len(PHASE), 1 / RATE)
    sideband = power[(hz > 8913) & (hz < 11_220)].mean() / power.sum() * len(PHASE) / RATE
    found = flickergen.analyze(PHASE, rate=RATE, quantity="radians", carrier=CARRIER, taus=1e-3).phase_noise
    assert found.dbc[found.hz.index(10_000)] == pytest.approx(10 * np.log10(sideband), abs=0.25)


@pytest.mark.parametrize(
    ("heading", "values", "flags", "rms", "words"),
    [
        ("error (ns)", WHITE, "--quantity seconds", 1e-9, ""),
        ("angle (deg)", WHITE, "--quantity radians --carrier 1M", np.pi / 180, ""),
        ("reading (MHz)", 10 + 1e-6 * WHITE, "--carrier 10M", 1e-7, ""),
        ("reading", WHITE, "--quantity frequency --carrier 10M", 1e-7, "offsets from it in Hz"),
        (
            "reading",
            1e-11 * WHITE,
            "--quantity frequency --carrier 10M",
            1e-11,
            "fractional frequency already",
        ),
        ("reading", WHITE, "--quantity radians", 1, "no --carrier"),
        ("phase", WHITE, "", 1, "--quantity"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_units_are_converted_and_a_doubt_is_named(cli, heading, values, flags, rms, words):
    np.savetxt("clock.csv", values, header=heading, comments="")
    outcome = cli("analyze", "clock.csv", "--rate", 1, "--json", *flags.split())
    assert json.loads(outcome.out)["rms"] == pytest.approx(rms * WHITE.std(), rel=1e-6, abs=0)
    assert words in outcome.err if words else outcome.err == ""


def test_a_unit_that_contradicts_the_quantity_is_refused(cli):
    np.savetxt("clock.csv", WHITE, header="reading (Hz)", comments="")
    assert cli("analyze", "clock.csv", "--rate", 1, "--quantity", "seconds").fails_naming("--quantity", "Hz")


def test_a_design_says_what_its_samples_are_and_how_large():
    table = ((100, -100), (10_000, -120))
    design = fitted(
        phase_noise=table, carrier=CARRIER, rate=RATE, generator="gaussian", width=24, full_scale=0.01
    )
    found = flickergen.analyze(flickergen.stream(design).read(100_000), design=design, taus=1e-3)
    assert (found.quantity, found.unit, found.verdict.meets) == ("radians", "rad", True)
    assert found.phase_noise.rms == pytest.approx(np.sqrt(2e-8 * np.log(100)), rel=0.03)
