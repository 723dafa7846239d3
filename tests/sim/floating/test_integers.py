import numpy as np
import pytest

import flickergen
from flickergen import FlickergenWarning, SpecError
from support.designs import fitted


def rounding_error(width, count=200_000, **flags):
    """In steps, against the same design in floating point."""
    exact = flickergen.stream(fitted(generator="gaussian", **flags), 2).read(count) * 2 ** (width - 1)
    rounded = flickergen.stream(fitted(generator="gaussian", width=width, **flags), 2).read(count)
    assert rounded.dtype == np.int32
    return rounded - exact, exact


@pytest.mark.parametrize(("width", "variance"), [(12, 1 / 4), (16, 1 / 4), (17, 1 / 12), (24, 1 / 12)])
def test_there_is_dither_at_16_bits_and_fewer(width, variance):
    error, _ = rounding_error(width)
    assert error.var() == pytest.approx(variance, rel=0.01)
    assert abs(error.mean()) < 0.004
    assert abs(np.corrcoef(error.T)[0, 1]) < 0.01
    assert abs(np.corrcoef(error[1:, 0], error[:-1, 0])[0, 1]) < 0.01


@pytest.mark.filterwarnings("ignore:rounding to")
def test_dither_frees_the_error_from_a_signal_under_one_step():
    error, exact = rounding_error(8, level=-52)
    assert abs(np.corrcoef(error.ravel(), exact.ravel())[0, 1]) < 0.01
    assert abs(np.corrcoef(error.ravel() ** 2, exact.ravel() ** 2)[0, 1]) < 0.01


def test_the_prediction_has_the_rounding_in_it_and_names_a_width_that_works():
    with pytest.warns(FlickergenWarning, match=r"--width (\d+) keeps") as caught:
        design = flickergen.fit(generator="gaussian", alpha=2, width=8)
    spectrum = (
        np.abs(np.fft.rfft(flickergen.stream(design).read(1 << 18).reshape(-1, 256) * np.hanning(256))) ** 2
    )
    measured = 2 * spectrum.mean(axis=0)[90:110] / np.sum(np.hanning(256) ** 2) / 48_000 / 128**2
    assert measured.mean() == pytest.approx(design.psd(np.arange(90, 110) * 187.5).mean(), rel=0.04)
    assert design.deviation_db > 1
    width = str(caught[0].message).split("--width ")[-1].split()[0]
    assert flickergen.fit(generator="gaussian", alpha=2, width=width).deviation_db <= 0.05


def test_reads_and_channel_ranges_do_not_change_the_dither():
    design = fitted(generator="gaussian", width=16)
    whole, source = flickergen.stream(design, 3).read(1000), flickergen.stream(design, first_channel=2)
    np.testing.assert_array_equal(np.concatenate([source.read(n) for n in (1, 0, 299, 700)]), whole[:, 2])


def test_clipping_saturates_with_a_warning():
    with pytest.warns(FlickergenWarning, match="of the samples clip"):
        design = flickergen.fit(generator="gaussian", width=16, level=-6)
    with pytest.warns(FlickergenWarning, match="first to clip"):
        samples = flickergen.stream(design).read(100_000)
    assert (samples.min(), samples.max()) == (-32768, 32767)
    assert np.mean(np.abs(samples + 0.5) > 32767) == pytest.approx(design.clip_rate, rel=0.3)


@pytest.mark.parametrize(
    ("flags", "cause"), [({"alpha": 3}, "finite variance"), ({"psd": 9}, "--full-scale")]
)
def test_what_no_integer_can_hold_is_refused(flags, cause):
    with pytest.raises(SpecError, match=cause):
        flickergen.fit(generator="gaussian", width=16, **flags)
