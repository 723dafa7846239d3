"""That the measurement of a core's spectrum is independent of the prediction that it checks."""

import math
import sys

import numpy as np
import pytest

import flickergen
from flickergen.design import shapes
from flickergen.design.parallel import responses
from flickergen.inputs.flags.spec_flags import make_spec
from support.designs import fitted
from support.expected import expected_density
from support.lanes import error_in_narrow_bins
from support.long_runs import against_reference, periodogram
from support.references import reference_of
from support.statistics import assert_measures_as_predicted
from support.targets import CAESIUM, ERASYNTH, NAVMAT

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


@pytest.mark.parametrize(
    ("shape", "flags"),
    [
        (shapes.Table, {"spectrum": "20:0,300:-6,3k:-24", "values": "db", "rate": 8000, "lanes": 2}),
        pytest.param(shapes.Sum, {"term": ((0, 1), (1, 100))}, marks=pytest.mark.slow),
        pytest.param(shapes.PowerLaw, {"corner": 500}, marks=pytest.mark.slow),
    ],
    ids=["table", "sum", "corner"],
)
def test_a_fault_in_the_targets_density_is_caught(shape, flags, monkeypatch):
    """The fit follows the fault, and reports no error."""
    sound = shape.density
    monkeypatch.setattr(shape, "density", lambda self, hz: sound(self, hz) * hz**0.1)
    design = flickergen.fit(**flags, level=-20, tolerance=0.2)
    assert np.abs(design.error_db(np.geomspace(*design.band))).max() <= 0.2
    with pytest.raises(AssertionError):
        assert_measures_as_predicted(design, 1 << 18)
    if design.spec.lanes:
        assert np.abs(error_in_narrow_bins(design, 1 << 18, 1 << 9)[1]).max() > 0.4


@pytest.mark.parametrize(
    "flags",
    [
        {"alpha": 1.5, "knee": 300, "compensate_droop": True},
        {"alpha": 0.7, "corner": 300},
        {"term": ((-1, 1e-3), (2, 5))},
        {"signal": "iec-60268"},
        {"signal": "eia-426b"},
        NAVMAT,
        NAVMAT | {"values": "asd"},
        *(ERASYNTH | {"carrier": 1e9, "quantity": each} for each in ("radians", "seconds", "frequency")),
        *(CAESIUM | {"quantity": each} for each in ("seconds", "frequency")),
    ],
    ids=str,
)
def test_every_kind_of_target_has_the_textbooks_density(flags):
    spec = make_spec(False, generator="gaussian", form=None, **flags)
    hz = np.geomspace(*spec.held_hz, 500)
    np.testing.assert_allclose(spec.wanted(hz), expected_density(spec, hz), rtol=1e-9)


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
