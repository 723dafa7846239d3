import pytest

import flickergen
from support.cores import assert_c_equals_model, assert_core_equals_model
from support.designs import fitted


@pytest.mark.parametrize(
    "flags",
    [
        {"alpha": 0, "width": 8},
        {"alpha": 2, "width": 13},
        pytest.param(
            {"alpha": 0.3, "width": 32, "tolerance": 0.3, "band": (20, 24_000)}, marks=pytest.mark.slow
        ),
        {"band": (2e-5, 20e3), "width": 24},
        pytest.param({"tolerance": 0.005, "width": 24}, marks=pytest.mark.slow),
        pytest.param({"knee": 300}, marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_core_and_c_equal_the_model(flags):
    assert_core_equals_model(fitted(**flags), 150)
    assert_c_equals_model(fitted(**flags), 20_000)


@pytest.mark.parametrize("form", ["parallel", "serial"])
def test_the_core_saturates_as_the_model_does(form):
    with pytest.warns(flickergen.FlickergenWarning, match="clip"):
        design = flickergen.fit(form=form, level=-1, band=(1000, 20_000), tolerance=0.5)
    assert {-32768, 32767} <= set(flickergen.stream(design).read(60).tolist())
    assert_core_equals_model(design, 60)
