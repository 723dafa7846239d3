"""A narrow line, a notch or a wall is refused with little effort, and with advice that works."""

import pytest

import flickergen
from flickergen.design import effort
from flickergen.design.fit.sharpness import sharp_edge, steepest_edge
from flickergen.inputs.flags.spec_flags import make_spec
from support.targets import NAVMAT, SHARP, measured_table

pytestmark = pytest.mark.filterwarnings("ignore::flickergen.FlickergenWarning")


def spec_of(**flags):
    return make_spec(True, generator="barnes-jarvis", form="parallel", **flags)


def test_a_step_leaves_half_of_what_the_slope_cannot_cover():
    spec = spec_of(spectrum="20:0,1k:0,2k:-50,20k:-50", values="db")
    assert steepest_edge(spec, 10) == pytest.approx((2000, (50 - 10) / 2))
    assert sharp_edge(spec) is None and sharp_edge(spec, 40)


@pytest.mark.parametrize(
    "flags",
    [NAVMAT, {"spectrum": measured_table(1), "values": "psd"}, {"high_cut": (1000, 8)}],
    ids=["navmat", "measured", "cut"],
)
def test_a_smooth_target_is_searched_for_as_long_as_it_takes(flags):
    assert sharp_edge(spec_of(**flags)) is None


def test_a_block_ends_at_its_limit_and_the_limit_ends_with_the_block():
    steps = []
    with effort.at_most(2.5):
        for step in range(5):
            effort.spend(1)
            steps.append(step)
    effort.spend(10)
    assert steps == [0, 1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "more"),
    [
        *((name, {"form": "parallel"}) for name in SHARP),
        ("line", {"form": "serial"}),
        ("notch", {"lanes": 16}),
        ("gentle wall", {"lanes": 4}),
    ],
    ids=str,
)
def test_a_refusal_takes_little_effort_and_all_its_advice_works(name, more):
    flags = {"spectrum": SHARP[name], "values": "db", "level": -20, "tolerance": 0.3} | more
    before = effort.spent()
    with pytest.raises(flickergen.SpecError) as refusal:
        flickergen.fit(**flags)
    assert effort.spent() - before < 10
    assert any("generator" in way for way in refusal.value.advice)
    for way in refusal.value.advice:
        design = flickergen.fit(**flags | way)
        assert design.deviation_db <= design.spec.tolerance


@pytest.mark.slow
def test_a_refusal_names_the_place_and_the_octaves_form_where_that_meets_the_spec():
    flags = {"spectrum": SHARP["gentle line"], "values": "db", "level": -20}
    with pytest.raises(flickergen.SpecError, match=r"near 1(\.1)? kHz") as refusal:
        flickergen.fit(**flags)
    way = refusal.value.advice[-1]
    assert way["form"] == "octaves"
    assert flickergen.fit(**flags | way).deviation_db <= 0.5
