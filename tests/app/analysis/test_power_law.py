import json

import numpy as np
import pytest
from scipy import signal

import flickergen
from support.noise import shaped_noise

N, B, K = 4e-4, 2e-4, 2e-5


def gyro(count=200_000, seed=0, rate=10):
    def density(hz):
        return 2 * N**2 + B**2 / (np.pi * hz) + 2 * K**2 / (2 * np.pi * hz) ** 2

    return shaped_noise(count, 0, rate=rate, seed=seed, shape=density)


GYRO = gyro()


def test_a_gyro_s_figures_are_flags_that_make_it_again(cli):
    np.savetxt("gyro.csv", GYRO[:40_000], header="rate (rad/s)", comments="")
    assert (
        "one slope does not fit, but a sum does: try --terms 0,"
        in cli("analyze", "gyro.csv", "--rate", 10).out
    )
    np.save("gyro.npy", GYRO)
    found = json.loads(cli("analyze", "gyro.npy", "--rate", 10, "--terms", "0,1,2", "--json").out)
    for name, truth, within in (
        ("noise_density", N, 0.01),
        ("bias_instability", B, 0.1),
        ("random_walk", K, 0.2),
    ):
        assert found[name] == pytest.approx(truth, abs=3 * found["uncertainty"][name])
        assert found["uncertainty"][name] < within * truth
    assert found["advice"] is None
    flags = (
        cli("analyze", "gyro.npy", "--rate", 10, "--terms", "2,1,0").out.partition("Flags")[2].splitlines()[0]
    )
    assert cli("design", *flags.split(), "-o", "again.json").status == 0
    again = flickergen.load("again.json").spec.target.sum.terms
    assert [term.h for term in again] == pytest.approx(
        [term["h"] for term in found["terms"]], rel=1e-3, abs=0
    )


@pytest.mark.slow
def test_the_terms_uncertainties_are_the_scatter_between_records():
    found = [
        flickergen.analyze(gyro(8000, seed, rate=1), rate=1, terms=(0, 1, 2), taus=1) for seed in range(60)
    ]
    values, stated = (
        np.array([[getattr(t, key) for t in one.terms] for one in found]) for key in ("h", "uncertainty")
    )
    truth = 2 * N**2, B**2 / np.pi, 2 * K**2 / (2 * np.pi) ** 2
    assert values.std(axis=0) / stated.mean(axis=0) == pytest.approx(1, abs=0.3)
    assert np.all(np.abs(values.mean(axis=0) - truth) < 0.5 * stated.mean(axis=0))


def test_drift_is_reported_apart_and_leaves_the_terms_and_the_hadamard_deviation():
    drift, seconds = 1e-5, np.arange(len(GYRO)) / 10
    plain, drifting = (flickergen.analyze(x, rate=10, terms="0,1,2") for x in (GYRO, GYRO + drift * seconds))
    assert abs(plain.drift) < 3 * plain.uncertainty.drift < drift / 10
    assert drifting.drift - plain.drift == pytest.approx(drift)
    assert drifting.random_walk == pytest.approx(plain.random_walk, rel=1e-3)
    assert drifting.hdev.value == pytest.approx(plain.hdev.value)
    phase = np.cumsum(GYRO + drift * seconds) / 10
    found = flickergen.analyze(phase, rate=10, quantity="seconds", terms=(2, 3, 4), taus=1)
    assert found.drift == pytest.approx(drifting.drift, rel=1e-3)
    for of_phase, of_frequency in zip(found.terms, plain.terms, strict=True):
        assert of_phase.h == pytest.approx(of_frequency.h / (2 * np.pi) ** 2, abs=of_phase.uncertainty)
    assert (found.noise_density, found.advice) == (None, None)


def test_a_sensor_s_low_pass_and_hum_leave_its_noise_density():
    filtered = signal.lfilter(*signal.butter(4, 0.5), GYRO) + 1e-3 * np.sin(0.3 * np.arange(len(GYRO)))
    found = flickergen.analyze(filtered, rate=10, terms=(0, 1, 2), taus=1)
    assert found.noise_density == pytest.approx(N, rel=0.02)
    assert "these terms do not fit" in found.advice


def test_a_term_that_is_not_there_comes_out_near_zero_and_one_that_is_left_out_is_named():
    white = np.random.default_rng(0).standard_normal(20_000)
    found = flickergen.analyze(white, rate=1, terms=(0, 1, 2))
    assert found.noise_density == pytest.approx(1, rel=0.02)
    assert all(0 <= term.h < 3 * term.uncertainty for term in found.terms[1:])
    assert "try --terms 0,1,2" in flickergen.analyze(GYRO, rate=10, terms=0, taus=1).advice


@pytest.mark.parametrize("sums", [0, 1, 2])
def test_one_slope_fits_noise_that_was_made_by_summing(sums):
    samples = np.random.default_rng(0).standard_normal(50_000)
    for _ in range(sums):
        samples = np.cumsum(samples)
    assert flickergen.analyze(samples, rate=1, taus=1).advice is None


@pytest.mark.parametrize(
    ("crossings", "advised"),
    [
        ({2: 50}, "0,2"),
        ({2: 2000}, "0,2"),
        ({1: 300}, "0,1"),
        ({1: 2000, 2: 400}, "0,1,2"),
        ({4: 200}, "0,4"),
    ],
    ids=str,
)
def test_the_advice_names_the_terms_that_are_there_and_gives_their_figures(crossings, advised):
    """Each slope meets the white noise at so many cycles in the record."""

    def shape(hz):
        return 1 + sum((crossing / hz) ** alpha for alpha, crossing in crossings.items())

    samples = shaped_noise(40_000, 0, rate=40_000, seed=1, shape=shape)
    found = flickergen.analyze(samples, rate=40_000, taus=1e-3)
    followed = flickergen.analyze(samples, rate=40_000, taus=1e-3, terms=advised)
    assert found.advice.endswith(f"try --terms {advised}") and followed.advice is None
    assert (found.terms, found.random_walk) == (followed.terms, followed.random_walk)
    assert found.noise_density == pytest.approx(0.5**0.5, rel=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(1, 7))
def test_three_hours_of_a_gyro_give_n_and_k_with_no_flag(cli, seed):
    gyro = f"--noise-density 0.0025 --random-walk 6.97e-5 --rate 400 --duration 3h --seed {seed} -o gyro.npy"
    cli("generate", *gyro.split())
    summary = cli("analyze", "gyro.npy", "--rate", 400).out
    assert "--terms 0,2\n" in summary
    for letter, truth, within in (("N", 0.0025, 0.01), ("K", 6.97e-5, 0.3)):
        assert float(summary.partition(f"so {letter} = ")[2].split()[0]) == pytest.approx(truth, rel=within)
