"""Refusals, which must point to something that works."""

import re
import shlex
from dataclasses import replace

import pytest

from flickergen.design.errors import UnreachableSpec
from flickergen.design.nearest import fit_or_refuse, too_loud, too_narrow, too_tight
from support.cores import then_slow
from support.designs import fitted


def test_the_advice_is_the_end_of_a_chain_of_misses():
    def fit(spec):
        if spec.width < 20:
            raise too_narrow(spec, 2)
        if spec.tolerance_db < 0.1:
            raise too_tight(spec, 0.101)
        return replace(fitted(), spec=spec)

    with pytest.raises(UnreachableSpec, match=r"^--width 16 is too small.* is --width 20 --tolerance 0.11$"):
        fit_or_refuse(fitted().spec, fit)


def test_a_chain_that_never_ends_offers_no_spec():
    def fit(spec):
        raise too_narrow(spec, 9)

    with pytest.raises(UnreachableSpec, match=r"at this level: try another$"):
        fit_or_refuse(fitted().spec, fit, "try another")


def test_a_psd_is_advised_in_the_users_own_units():
    def fit(spec):
        if spec.psd > 0.1:
            raise too_loud(spec, rms=spec.psd**0.5)
        return replace(fitted(), spec=spec)

    with pytest.raises(UnreachableSpec, match=r"^--psd 400 puts .* is --psd 5.1$"):
        fit_or_refuse(replace(fitted().spec, psd=4, full_scale=10), fit)


@pytest.mark.parametrize(
    "flags",
    then_slow(
        ["--generator voss --psd 9 --band 2k 20k"],
        [
            "--generator voss --level -90",
            "--generator robinson --level -200",
            "--generator trammell --psd 900 --full-scale 10",
        ],
    ),
)
def test_a_scheduled_generators_advice_works(cli, flags):
    refused = cli("design", *flags.split())
    assert refused.fails_naming("the nearest that works")
    advice = shlex.split(re.search("works is (.*)", refused.err)[1])
    assert cli("design", *flags.split(), *advice).status == 0


@pytest.mark.parametrize("target", ["--corner 100", "--term 1:1e-4", "--low-cut 100", "--alpha -1"])
@pytest.mark.parametrize(
    "method",
    ["--form cascade", *(f"--generator {name}" for name in ("trammell", "robinson", "voss", "voss-smooth"))],
)
def test_a_target_beyond_a_generator_is_refused_with_one_that_takes_it(cli, method, target):
    assert cli("design", *method.split(), *target.split()).fails_naming(method, "barnes-jarvis", "gaussian")
