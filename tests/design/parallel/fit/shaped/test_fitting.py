import itertools
import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

import flickergen
from flickergen.design import nearest, progress
from flickergen.design.numerics.phase import minimum_phase
from flickergen.design.parallel.fit import fitting
from flickergen.design.parallel.fit.shaped import fitting as shaped
from flickergen.design.parallel.fit.shaped.all_pass import AllPass
from flickergen.inputs.flags.signals import SIGNALS
from support.designs import fitted
from support.statistics import assert_gaussian, assert_measures_as_predicted, assert_stationary_from_sample_0
from support.targets import CAESIUM, ERASYNTH, NAVMAT, measured_table, random_target, resonant_density

slow = pytest.mark.slow
SHAKER = NAVMAT | {"level": -20}
BAND_PASS = {"low_cut": 500, "high_cut": 2000}
IEC = {"signal": "iec-60268", "form": "parallel"}


def samples_of(design, count):
    """In the user's units."""
    step = (design.spec.full_scale or 1) / 2 ** (design.spec.width - 1)
    return flickergen.stream(design).read(count) * step


def band_errors_db(design, density, edges_hz, count=1 << 21, segment=1 << 13):
    """scipy's periodogram over a density that the test itself states, in bands."""
    hz, measured = signal.welch(
        samples_of(design, count), design.rate, ("kaiser", 20), segment, detrend=False
    )
    sums, bins = (
        np.histogram(hz[1:], edges_hz, weights=w)[0] for w in (measured[1:] / density(hz[1:]), None)
    )
    return 10 * np.log10(sums / bins)


def lines(points):
    hz, values = np.log(points).T
    return lambda at: np.exp(np.interp(np.log(at), hz, values))


@pytest.mark.parametrize(
    ("flags", "tolerance_db"),
    [
        (SHAKER, 0.5),
        (IEC, 0.4),
        (BAND_PASS, 0.5),
        (ERASYNTH | {"level": -20, "tolerance": 1}, 1),
        pytest.param({"alpha": -1}, 0.05, marks=slow),
        pytest.param({"alpha": -2, "width": 20}, 0.05, marks=slow),
        pytest.param({"corner": 300, "compensate_droop": True}, 0.05, marks=slow),
        ({"alpha": 3, "width": 24}, 0.05),
        pytest.param({"alpha": 4, "width": 32}, 0.05, marks=slow),
    ],
    ids=["navmat", "iec", "band-pass", "erasynth", "blue", "violet", "corner", "alpha-3", "alpha-4"],
)
def test_the_tolerance_holds_on_the_integer_output(flags, tolerance_db):
    design = fitted(**flags)
    assert design.deviation_db <= tolerance_db
    assert_measures_as_predicted(design, 1 << 19)


@pytest.mark.parametrize("seed", [1, 9, *(pytest.param(seed, marks=slow) for seed in range(100, 112))])
def test_random_targets_measure_within_their_prediction(seed):
    design = fitted(**random_target(seed))
    assert design.deviation_db <= design.spec.tolerance
    assert_measures_as_predicted(design, 1 << 20, 1 << 15)


def test_the_measurement_notices_a_resonator_that_is_mistuned():
    design = fitted(**BAND_PASS)
    first, *others = design.parameters.resonators
    tuning = replace(first.tuning, spring_shift=first.tuning.spring_shift + 1)
    mistuned = replace(design.parameters, resonators=(replace(first, tuning=tuning), *others))
    with pytest.raises(AssertionError):
        assert_measures_as_predicted(replace(design, parameters=mistuned), 1 << 18)


def test_a_table_keeps_its_own_level_and_stays_low_outside():
    design = fitted(**NAVMAT, full_scale=60)
    table = lines([(20, 0.01), (80, 0.04), (350, 0.04), (2000, 0.007)])
    below, *inside, above = band_errors_db(design, table, [3, *np.geomspace(20, 2000, 14), 4000])
    assert np.abs(inside).max() <= design.deviation_db + 0.1 <= 0.6
    assert max(below, above) < 3


def test_cuts_hold_to_30_db_down_and_stay_down():
    def butterworth(hz):
        return 1 / hz / (1 + (500 / hz) ** 8) / (1 + (hz / 2000) ** 8)

    design = fitted(**BAND_PASS)
    errors = band_errors_db(design, lambda hz: design.psd_1hz * butterworth(hz), np.geomspace(211, 4740, 20))
    assert np.abs(errors).max() <= 0.6
    for edges in (np.geomspace(30, 205, 5), np.geomspace(4800, 23_900, 9)):
        assert band_errors_db(design, lambda hz: design.psd_1hz / hz, edges, 1 << 20).max() < -29.4


@pytest.mark.parametrize("flags", [SHAKER, pytest.param(BAND_PASS, marks=slow)], ids=["navmat", "band-pass"])
def test_the_samples_are_gaussian_and_stationary_from_sample_0(flags):
    assert_gaussian(fitted(**flags), 1 << 20)
    assert_stationary_from_sample_0(fitted(**flags))


@slow
@pytest.mark.parametrize("flags", [{"alpha": -1}, {"signal": "white"}, {"signal": "violet"}], ids=str)
def test_noise_that_one_draw_would_dominate_is_gaussian_too(flags):
    design = fitted(form="parallel", **flags)
    assert_gaussian(design)
    assert_stationary_from_sample_0(design)


@pytest.mark.parametrize("rate", [48_000, *(pytest.param(r, marks=slow) for r in (44_100, 46_875, 96_000))])
def test_programme_noise_is_inside_every_published_limit(rate):
    design = fitted(**IEC) if rate == 48_000 else fitted(**IEC, rate=rate)
    x = samples_of(design, 1 << 22)
    powers, hz = np.abs(np.fft.rfft(x)) ** 2, np.fft.rfftfreq(len(x), 1 / rate)
    edges = 1000 * 10 ** ((np.arange(-17, 15) - 0.5) / 10)
    _, published_db, within_db = np.array(SIGNALS["iec-60268"].limits).T
    errors = 10 * np.log10(np.histogram(hz, edges, weights=powers)[0]) - published_db
    assert np.max(errors - within_db) <= np.min(errors + within_db)  # so one offset suits every band


@slow
@pytest.mark.filterwarnings("ignore::flickergen.FlickergenWarning")
@pytest.mark.parametrize("rate", [44_100, 384_000])
@pytest.mark.parametrize("name", SIGNALS)
def test_every_signal_fits_a_core_with_no_further_flags(name, rate):
    more = {"aes2": {"band": (100, 1000)}, "eia-426b": {"tolerance": 3}}.get(name, {})  # its limiter bends it
    design = fitted(signal=name, form="parallel", rate=rate, **more)
    if design.spec.crest is None:
        assert design.deviation_db <= 0.5
        assert_measures_as_predicted(design, 1 << 21, 1 << 19 if rate > 96_000 else 1 << 17)


@slow
@pytest.mark.filterwarnings("ignore:an RMS of")
def test_a_clocks_allan_table_comes_back():
    design = fitted(**CAESIUM, form="parallel")
    phase = np.cumsum(samples_of(design, 1 << 23))
    for tau, deviation in [(1, 5e-12), (10, 3.5e-12), (100, 8.5e-13), (1000, 2.7e-13)]:
        m = round(tau * design.rate)
        measured = np.sqrt(np.mean((phase[2 * m :] - 2 * phase[m:-m] + phase[: -2 * m]) ** 2) / 2) / m
        assert measured == pytest.approx(deviation, rel=0.08)


@pytest.mark.parametrize("scatter_db", [1, pytest.param(0.2, marks=slow)])
def test_a_measured_table_is_followed_by_its_trend(scatter_db):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        design = flickergen.fit(spectrum=measured_table(scatter_db), values="psd", rate=46_875, level=-20)
    assert any("scatter" in str(w.message) for w in caught) == (design.spec.tolerance > 0.5)
    errors = band_errors_db(design, resonant_density, np.geomspace(100, 22_000, 60))
    assert np.ptp(errors) / 2 < 0.7
    assert len(design.parameters.resonators) <= 5


@pytest.mark.slow
def test_a_tolerance_under_a_tables_scatter_is_refused():
    with pytest.raises(flickergen.SpecError, match=r"scatter.*the nearest that works is --tolerance"):
        flickergen.fit(spectrum=measured_table(1), values="psd", level=-20, tolerance=0.2)


@pytest.mark.parametrize(
    ("notch", "width"),
    [
        ("300:0,1k:-14,3k:0", 8),
        pytest.param("20:0,100:0,1k:-120,10k:0,20k:0", 16, marks=slow),
    ],
)
def test_a_notch_too_deep_for_the_width_is_refused_with_the_width_that_holds_it(notch, width):
    flags = {"spectrum": notch, "values": "db", "level": -20 if width > 8 else -36, "tolerance": 1}
    with pytest.raises(flickergen.SpecError, match=rf"--width {width} is too small.* near 1 kHz") as refusal:
        flickergen.fit(**flags, width=width)
    design = flickergen.fit(**flags, width=refusal.value.advice[0]["width"])
    points = np.array([row.replace("k", "e3").split(":") for row in notch.split(",")], float)
    table = lines(np.column_stack([points[:, 0], design.psd_1hz * 10 ** (points[:, 1] / 10)]))
    assert abs(band_errors_db(design, table, [970, 1030], 1 << 20)[0]) < 1.3


def test_a_target_above_full_scale_names_the_full_scale_that_holds_it(cli):
    table = "--spectrum 20:0.01,80:0.04,350:0.04,2k:0.007 --values psd --rate 8k --full-scale 2"
    assert cli("design", *table.split()).fails_naming("above the full scale of 2", "--full-scale")


@slow
def test_a_line_too_narrow_for_a_core_is_refused_and_names_floating_point(cli):
    outcome = cli("design", "--spectrum", "20:0,980:0,1k:30,1020:0,20k:0", "--values", "db", "--level", -20)
    assert outcome.fails_naming("--tolerance 0.5", "--generator gaussian")


def unspread(limits):
    """The way that leaves most of each draw in one sample."""
    return AllPass(), minimum_phase(limits.likely_density, limits.cycles)


def test_a_core_that_is_not_gaussian_is_warned_of(monkeypatch):
    monkeypatch.setattr(shaped, "starting_phases", lambda limits, tails: [unspread(limits)])
    with pytest.warns(flickergen.FlickergenWarning, match="not Gaussian") as caught:
        design = flickergen.fit(alpha=-0.3, tolerance=0.5)
    with pytest.raises(AssertionError):
        assert_gaussian(design, 1 << 20)
    assert caught[0].message.advice == ({"generator": "gaussian"},)


def test_a_way_of_spreading_that_fails_does_not_end_the_search_for_a_gaussian(monkeypatch):
    ways, fit_from, calls = shaped.starting_phases, shaped._fit_from, itertools.count()

    def second_fails(spec, search):
        if next(calls) == 1:
            raise nearest.too_tight(spec, 1)
        return fit_from(spec, search)

    monkeypatch.setattr(
        shaped, "starting_phases", lambda limits, tails: [unspread(limits), *ways(limits, tails)]
    )
    monkeypatch.setattr(shaped, "_fit_from", second_fails)
    assert_gaussian(flickergen.fit(alpha=-0.3, tolerance=0.5), 1 << 20)


def test_lanes_advise_a_full_scale_for_a_table_that_is_too_loud():
    flags = {"spectrum": "20:0.04,200:0.02,2k:0.004", "values": "psd", "rate": 8000, "lanes": 2}
    with pytest.raises(flickergen.SpecError, match="above the full scale") as refusal:
        flickergen.fit(**flags, full_scale=2)
    assert flickergen.fit(**flags, **refusal.value.advice[0]).rms == pytest.approx(0.1, rel=0.1)


def test_a_fit_reports_its_progress():
    steps = []
    with progress.watching(steps.append):
        fitting.fit(fitted(**BAND_PASS).spec)
    assert len(steps) > 3
    assert 0.8 <= sum(steps) <= 1
