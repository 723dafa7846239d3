import numpy as np
import pytest
from scipy import signal

from flickergen.design.numerics import lfsr
from flickergen.design.octaves import halfband
from flickergen.sim.octaves.model import Model
from support.octaves import random_design


def by_convolution(design, count):
    """The same filters in floating point, on each row's whole sequence, with no state and no schedule."""
    p, past = design.parameters, 32
    samples = np.zeros(count + past)
    for r, row in reversed(list(enumerate(p.rows))):
        (state,) = lfsr.start_states(lfsr.DEGREE_127, f"{design.spec.seed} row {r}", range(1))
        length = count + past + len(row.taps) - 1
        bits = lfsr.extend(state, lfsr.DEGREE_127, length)
        signs = np.array([2 * (bits >> n & 1) - 1 for n in range(length)])
        below = signal.upfirdn(halfband.impulse_response(), samples, up=2)[past - 2 :][: count + past]
        samples = np.correlate(signs, row.weights) + below
    return samples[past:] / 2**p.size.fraction_bits


@pytest.mark.parametrize("size", [(4, 32, 16), (9, 64, 24), (5, 128, 12)])
def test_from_sample_0_it_is_the_sum_of_filtered_and_interpolated_rows(size):
    design = random_design(1, *size)
    assert Model(design, range(1)).read(1500)[:, 0] == pytest.approx(by_convolution(design, 1500), abs=0.55)


def test_reads_of_any_length_compiled_or_not_give_the_same_samples():
    design = random_design(2, loud=True, limit=30_000)
    plain = Model(design, range(1, 3), compiled=False)
    pieces = np.vstack([plain.read(count) for count in (1, 0, 7, 92)])
    assert np.array_equal(pieces, Model(design, range(3)).read(100)[:, 1:])
    assert (pieces.min(), pieces.max()) == (-30_000, 30_000)


def test_the_samples_have_the_predicted_density_and_rms():
    design = random_design(3, width=8)
    x = Model(design, range(1)).read(1 << 19)[:, 0] / 2**7
    cycles, measured = signal.welch(x, nperseg=1 << 13)
    ratios = (measured / design.parameters.density(cycles))[1:].reshape(16, -1).mean(axis=1)
    assert ratios == pytest.approx(1, abs=0.04)
    assert x.std() == pytest.approx(design.rms, rel=0.01)
