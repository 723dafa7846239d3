import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate

import flickergen
from flickergen.design.floating.fit import lead_lag, plaszczynski
from flickergen.design.floating.lead_lag import Section
from support.designs import fitted


def response(sections, cycles):
    """The product of |1 - theta/z|^2 / |1 - phi/z|^2, in complex numbers."""
    difference = -np.expm1(-2j * np.pi * cycles)
    power = np.ones(len(cycles))
    for s in sections:
        power *= (
            abs((difference + s.zero_leak * (1 - difference)) / (difference + s.pole_leak * (1 - difference)))
            ** 2
        )
    return power


def largest_error_db(design):
    spec, p = design.spec, design.parameters
    hz = np.r_[np.geomspace(*spec.band, 5000), np.linspace(*spec.band, 2000)]
    law = design.psd_1hz * hz**-spec.alpha * (1 + (hz / (spec.knee or np.inf)) ** 2) ** (spec.alpha / 2)
    hold = np.sinc(hz / spec.rate) ** 2 if spec.compensate_droop else 1
    return np.abs(
        10 * np.log10(2 * p.gain**2 * response(p.sections, hz / spec.rate) * hold / spec.rate / law)
    ).max()


@pytest.mark.parametrize("alpha", [-2, -1, -0.01, 0, 0.3, 1, 1.7, 2, 2.01, 3, 4])
def test_a_hundredth_of_a_decibel_over_twelve_decades(alpha):
    design = fitted(generator="gaussian", alpha=alpha, rate=10, band=(4e-12, 4), tolerance=0.01, psd=2.5)
    assert design.psd_1hz == 2.5
    assert largest_error_db(design) == pytest.approx(design.deviation_db, rel=0.005, abs=1e-9)
    assert design.deviation_db <= 0.01


@pytest.mark.filterwarnings("ignore:.*needs noise below")
@given(
    alpha=st.floats(-2, 4),
    top=st.sampled_from([0.5, 0.4, 0.01]),
    decades=st.floats(0.1, 8),
    knee=st.none() | st.sampled_from([1e-6, 1e-3, 0.3, 2.0]),
    droop=st.booleans(),
    tolerance=st.sampled_from([0.003, 0.05, 2.0]),
)
def test_any_spec_is_met(alpha, top, decades, knee, droop, tolerance):
    flags = {"band": (top / 10**decades, top), "knee": knee, "compensate_droop": droop}
    design = flickergen.fit(generator="gaussian", alpha=alpha, rate=1, tolerance=tolerance, **flags)
    assert largest_error_db(design) <= tolerance * 1.005


@pytest.mark.parametrize(("tolerance", "sections"), [(0.05, 5), (0.016, 6), (0.0045, 7), (0.0016, 8)])
def test_the_audio_band_takes_few_sections(tolerance, sections):
    assert len(fitted(generator="gaussian", tolerance=tolerance).parameters.sections) <= sections


@pytest.mark.parametrize("generator", ["gaussian", "mandelbrot", "plaszczynski"])
@pytest.mark.parametrize("alpha", [0.5, 1, 2])
def test_the_stationary_variance_is_the_integral_of_the_density(generator, alpha):
    design = fitted(generator=generator, alpha=alpha, rate=1, band=(4e-13, 0.4))
    hz = np.geomspace(1e-22, 0.5, 20_001)
    assert integrate.simpson(design.psd(hz) * hz, x=np.log(hz)) == pytest.approx(0.01, rel=1e-5)


def test_the_start_is_table_1_of_barnes_and_greenhall():
    """R = 3 and phi = 0.35. The paper's states are each section's output less its input."""
    knee, sections = 0.65 / np.sqrt(0.35), [Section(0.65, 1.0)]
    for _ in range(4):
        zero, knee = knee / 3, knee / 9
        sections.append(Section(*(w / 2 * (np.sqrt(w * w + 4) - w) for w in (knee, zero))))
    table = [
        [0.37363],
        [0.29450, 0.52478],
        [0.04720, 0.28356, 0.55965],
        [0.00548, 0.04290, 0.28232, 0.56381],
        [0.00061, 0.00495, 0.04239, 0.28218, 0.56428],
    ]
    for section, row in zip(lead_lag.with_start(sections)[0], table, strict=True):
        assert (section.zero_leak - section.pole_leak) * np.array(section.start) == pytest.approx(
            row, abs=1e-5
        )


def test_plaszczynski_s_own_corners_and_coefficients():
    """Figure 1's bounds at alpha = 1, one section a decade: poles at 10^0.25 and zeros at 10^0.75 of each."""
    for section, decade in zip(
        plaszczynski.sections_between(1, 1e-4, 0.1, 3), (1e-2, 1e-3, 1e-4), strict=True
    ):
        r0, r1 = np.pi * decade * 10**0.25, np.pi * decade * 10**0.75
        assert 1 - section.pole_leak == pytest.approx((1 - r0) / (1 + r0))  # b1 of eq. 20
        assert 1 - section.zero_leak == pytest.approx((1 - r1) / (1 + r1))  # -a1 / a0


@pytest.mark.parametrize(
    ("alpha", "rate", "f_min", "count"), [(1, 1, 1e-4, 5), (2, 1, 1e-4, 5), (1.7, 200, 1e-5, 6)]
)
def test_a_loose_tolerance_gives_the_paper_s_filter_which_follows_eq_33(alpha, rate, f_min, count):
    design = fitted(
        generator="plaszczynski", alpha=alpha, rate=rate, band=(f_min, 0.1), knee=0.1, tolerance=2
    )
    assert len(design.parameters.sections) == count
    hz = np.geomspace(f_min / 100, rate / 2.001, 2000)
    warped = np.tan(np.pi * hz / rate) * rate / np.pi
    shape = (
        design.psd(hz) / design.psd(rate / 2) / ((warped**2 + 0.01) / (warped**2 + f_min**2)) ** (alpha / 2)
    )
    assert np.abs(shape - 1).max() < (1e-9 if alpha == 2 else 0.035)


@pytest.mark.parametrize("generator", ["gaussian", "mandelbrot", "plaszczynski", "kasdin"])
def test_the_nearest_tolerance_is_accepted(generator):
    with pytest.raises(flickergen.SpecError, match="--tolerance 1e-06") as refusal:
        flickergen.fit(generator=generator, tolerance=1e-6)
    nearest = float(re.search(r"nearest.* is --tolerance ([\d.e-]+)", str(refusal.value))[1])
    assert nearest / 3 < flickergen.fit(generator=generator, tolerance=nearest).deviation_db <= nearest


def test_kasdin_s_h_is_its_low_frequency_asymptote():
    design = fitted(generator="kasdin", psd=3)
    assert design.psd(1e-3) == pytest.approx(3e3)
    assert design.deviation_db == pytest.approx(0.66, abs=0.005)


@pytest.mark.parametrize("flags", [{"generator": "kasdin"}, {"generator": "gaussian", "alpha": 2.5}], ids=str)
def test_without_a_finite_variance_h_is_one_and_a_level_is_refused(flags):
    assert (fitted(**flags).psd_1hz, fitted(**flags).rms) == (pytest.approx(1), None)
    with pytest.raises(flickergen.SpecError, match=r"--level.*--psd"):
        flickergen.fit(level=-20, **flags)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("design --generator gaussian --alpha 4.1", ["--alpha", "-2 to 4"]),
        ("design --generator mandelbrot --alpha 3", ["--alpha", "gaussian"]),
        ("design --generator plaszczynski --alpha -1", ["--alpha", "gaussian"]),
        ("design --generator plaszczynski --compensate-droop", ["--compensate-droop", "gaussian"]),
        ("design --generator kasdin --knee 100", ["--knee", "gaussian"]),
        ("design --generator gaussian --band 1e-12 1", ["--band", "4.8e-11 Hz"]),
        ("export --generator gaussian -o core.v", ["barnes-jarvis"]),
        ("build --generator kasdin --board icebreaker", ["barnes-jarvis"]),
    ],
)
def test_refusals(cli, arguments, words):
    assert cli(*arguments.split()).fails_naming(*words)
