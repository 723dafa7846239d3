import itertools
import re
import shlex
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from scipy import integrate, signal

import flickergen
from flickergen.design.cascade.section import Section, value
from support.cascades import cascade, each_varied
from support.expected import predicted_error_db


def gain_db(design, hz):
    """From scipy's response of the poles and zeros, not from the design's own prediction."""
    sections = design.parameters.sections
    zeros, poles = [float(s.zero) for s in sections], [float(value(s.pole)) for s in sections]
    return 20 * np.log10(np.abs(signal.freqz_zpk(zeros, poles, 1, hz, fs=design.rate)[1]))


@pytest.mark.parametrize(
    "flags",
    [
        {},
        {"alpha": 0.5, "band": (300, 24_000), "tolerance": 0.02},
        {"alpha": 1.6, "band": (2e-5, 0.01), "tolerance": 0.1},
        {"alpha": 2, "knee": 700},
        {"compensate_droop": True, "band": (500, 22_000)},
    ],
    ids=str,
)
def test_the_filter_follows_the_law_in_the_band_and_does_not_soar_outside(flags):
    design = cascade(**flags)
    hz = np.geomspace(*design.band, 5000)
    law = (1 + (hz / flags.get("knee", np.inf)) ** 2) ** (design.spec.alpha / 2) / hz**design.spec.alpha
    law /= np.sinc(hz / 48_000) ** 2 if flags.get("compensate_droop") else 1
    assert np.ptp(gain_db(design, hz) - 10 * np.log10(law)) / 2 <= design.deviation_db
    assert np.abs(predicted_error_db(design, hz)).max() <= design.deviation_db <= flags.get("tolerance", 0.05)
    assert predicted_error_db(design, np.geomspace(design.band[0] / 1000, 24_000, 1000)).max() < 3


def test_the_default_is_small_and_fitted_poles_take_one_adder():
    sections = cascade().parameters.sections
    assert len(sections) <= 7
    assert sum(len(section.gain) for section in sections) <= 14
    assert all(len(section.pole) <= 2 for section in sections)


def test_a_looser_tolerance_takes_fewer_stages():
    assert len(cascade(psd=3e-7, tolerance=0.5).parameters.sections) < len(cascade().parameters.sections)


def test_fitting_is_deterministic_and_the_seed_changes_no_coefficient():
    assert flickergen.fit(form="cascade", alpha=2, width=13) == cascade(alpha=2, width=13)
    assert cascade(alpha=2, width=13, seed=2).parameters == cascade(alpha=2, width=13).parameters


@each_varied
def test_a_design_survives_its_file(flags, tmp_path):
    flickergen.save(cascade(**flags), tmp_path / "design.json")
    assert flickergen.load(tmp_path / "design.json") == cascade(**flags)


@each_varied
def test_the_level_is_the_integral_of_the_density(flags):
    design = cascade(**flags)
    hz = np.geomspace(1e-11, 24_000, 6000)
    assert 10 * np.log10(integrate.simpson(design.psd(hz), x=hz)) == pytest.approx(-20, abs=0.01)


def test_a_density_sets_the_centre_line():
    design = cascade(psd=3e-7, tolerance=0.5)
    hz = np.geomspace(20, 20_000, 1000)
    errors = 10 * np.log10(design.psd(hz) * hz / 3e-7)
    assert (errors.max() + errors.min()) / 2 == pytest.approx(0, abs=0.02)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ({"alpha": 2, "width": 8}, "--width 8 is too small"),
        ({"level": -300, "band": (4000, 8000)}, "--width 16 is too small"),
        ({"psd": 1e-14, "band": (4000, 8000)}, "--width 16 is too small"),
        ({"psd": 9, "band": (4000, 8000)}, "above full scale"),
        ({"psd": 0.13, "preset": "nbs604"}, "above full scale"),
        ({"tolerance": 1e-6, "band": (100, 110)}, "--tolerance 1e-06 is out of"),
        ({"preset": "barnes-greenhall-4", "tolerance": 0.1}, "deviates by ±0.64 dB"),
        ({"preset": "nbs604", "level": -100}, "too small for this preset"),
    ],
    ids=str,
)
@pytest.mark.slow
def test_a_refusal_names_the_cause_and_a_spec_that_works(flags, cause):
    with pytest.raises(flickergen.SpecError, match=cause) as refusal:
        flickergen.fit(form="cascade", **flags)
    advice = shlex.split(re.search(r"nearest[a-z ]* is (--[^,\n]*)", str(refusal.value))[1])
    changes = {flag[2:]: number for flag, number in zip(advice[::2], advice[1::2], strict=True)}
    changes |= {"width": int(changes["width"])} if "width" in changes else {}
    design = flickergen.fit(form="cascade", **flags | changes)
    assert design.spec.preset or design.deviation_db <= design.spec.tolerance_db


def test_a_density_that_no_width_could_hold_is_refused_with_ways_that_work():
    flags = {"form": "cascade", "psd": 1e-40, "band": (4000, 8000)}
    with pytest.raises(flickergen.SpecError, match="too little for a 16-bit core") as refusal:
        flickergen.fit(**flags)
    assert len(refusal.value.advice) == 2
    for way in refusal.value.advice:
        assert flickergen.fit(**flags | way).deviation_db <= 0.05


@pytest.mark.parametrize("alpha", [2.5, -1])
def test_a_slope_out_of_range_is_refused_with_the_range(alpha):
    with pytest.raises(flickergen.SpecError, match=f"--alpha must be from 0 to 2 .* not {alpha}: .*gaussian"):
        flickergen.fit(form="cascade", alpha=alpha)


def test_the_width_that_a_refusal_names_is_the_least():
    with pytest.raises(flickergen.SpecError, match="is --width 12"):
        flickergen.fit(form="cascade", alpha=2, width=11)


def nbs604_db(cycles):
    """Technical Note 604, eq. 36, as printed."""
    stages = [(4373 / 4374, 1457 / 4374), (485 / 486, 161 / 486), (53 / 54, 17 / 54), (5 / 6, 1 / 6)]
    return sum(20 * np.log10(np.abs(signal.freqz([1 / 3, -b], [1, -a], cycles, fs=1)[1])) for a, b in stages)


def barnes_greenhall_db(cycles, ratio, stages, phi):
    """Lines 230 to 290, and 500 to 540, of their programs."""
    w, theta, density = (1 - phi) / phi**0.5, 0, 2
    cosine = np.cos(2 * np.pi * cycles.astype(np.longdouble))
    for _ in range(stages):
        density *= ((1 - theta) ** 2 + 2 * theta * (1 - cosine)) / ((1 - phi) ** 2 + 2 * phi * (1 - cosine))
        theta, phi = (1 + 0.5 * v * (v - (v * v + 4) ** 0.5) for v in (w / ratio, w / ratio**2))
        w /= ratio**2
    return 10 * np.log10(density.astype(float))


@pytest.mark.parametrize(
    ("preset", "figure_2", "deviation_db"),
    [
        ("nbs604", None, 1.70),
        ("barnes-greenhall-4", (3, 4, 0.48), 0.64),
        ("barnes-greenhall-6", (3.1, 6, 0.38), 0.23),
        ("barnes-greenhall-8", (2.4, 8, 0.31), 0.15),
    ],
)
def test_a_preset_has_the_papers_shape_and_reports_its_own_deviation(preset, figure_2, deviation_db):
    design, cycles = flickergen.fit(preset=preset), np.geomspace(1e-7, 0.5, 3000)
    published = barnes_greenhall_db(cycles, *figure_2) if figure_2 else nbs604_db(cycles)
    assert np.ptp(10 * np.log10(design.psd(cycles * 48_000)) - published) < 0.01
    assert design.deviation_db == pytest.approx(deviation_db, abs=0.01)
    assert design.spec.form == "cascade"


def test_nbs604_over_its_own_band():
    assert flickergen.fit(preset="nbs604", band=(4.8, 4800)).deviation_db == pytest.approx(0.37, abs=0.01)


def test_the_nearest_section():
    section = Section.nearest(pole=0.875, zero=0.5)
    assert section == Section(((1, 0), (-1, 3)), ((1, 1), (-1, 3)))
    assert section.zero == Fraction(1, 2)
    errors = [abs(Section.nearest(0.9, 0.7, terms, terms).zero - 0.7) for terms in (2, 4, 8)]
    assert all(finer < coarser for coarser, finer in itertools.pairwise(errors))


@pytest.mark.parametrize(
    ("pole", "zero"), [(1, 0.5), (0.5, -1), (0.5, 0.5), (float("nan"), 0), (0.5, float("inf")), (7, 0)]
)
def test_an_unstable_or_empty_section_is_refused(pole, zero):
    with pytest.raises(flickergen.SpecError, match=r"pole|zero"):
        Section.nearest(pole, zero)


def test_a_summary_counts_one_term_in_the_singular():
    single = replace(cascade().parameters, sections=(Section(((1, 1),), ((1, 2),)),))
    assert single.summary()["Stages"] == "1, with 1 gain term"
