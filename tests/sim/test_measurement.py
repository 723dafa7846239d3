"""That the measurement of a core's spectrum is independent of the prediction that it checks."""

import math
import sys

import numpy as np
import pytest

import flickergen
from flickergen.design.parallel import responses
from support.designs import fitted
from support.long_runs import against_reference, periodogram
from support.references import reference_of
from support.statistics import assert_measures_as_predicted

each_form = pytest.mark.parametrize("flags", [{}, {"form": "cascade"}], ids=["parallel", "cascade"])


def test_a_predictor_whose_slow_leaks_are_15_percent_off_is_caught(monkeypatch):
    sound = responses.responses

    def faulty(shifts, *others):
        return sound([k - math.log2(1.15) * (k >= 7) for k in shifts], *others)

    for name, module in list(sys.modules.items()):
        if name.startswith("flickergen.") and vars(module).get("responses") is sound:
            monkeypatch.setattr(module, "responses", faulty)
    design = flickergen.fit()
    assert design.deviation_db <= 0.05 < against_reference(design, 1 << 21, 1 << 15)[0].deviation_db
    with pytest.raises(AssertionError):
        assert_measures_as_predicted(design)


@each_form
def test_a_reference_runs_no_code_of_the_prediction(flags):
    design, called = fitted(**flags), set()
    sys.setprofile(
        lambda frame, *_: called.add(frame.f_code.co_name * ("design" in frame.f_code.co_filename))
    )
    try:
        reference_of(design).density(np.array([0.01]))
    finally:
        sys.setprofile(None)
    assert "start_state" in called
    assert not [name for name in called if any(word in name for word in ("density", "response", "weights"))]


@each_form
def test_a_plain_periodogram_agrees_with_the_references_density(flags):
    """It assumes nothing, not even that the random bits are white."""
    design = fitted(**flags)
    assert periodogram(design, 1 << 22, reference_of(design).density).agrees(within_db=0.01)
