import hashlib
import json
from pathlib import Path

import numpy as np
import pytest

import flickergen
from flickergen.sim.lanes.model import Model
from support.designs import fitted

SAVED = Path(__file__).parents[2] / "app/files/designs"


@pytest.mark.parametrize("flags", [{"lanes": 8}, {"lanes": 2, "alpha": -1, "tolerance": 0.2}], ids=str)
def test_the_samples_do_not_depend_on_how_they_are_read(flags):
    design = fitted(**flags)
    alone = np.column_stack([Model(design, range(c, c + 1)).read(70_000) for c in range(3, 6)])
    together = Model(design, range(3, 6))
    np.testing.assert_array_equal(np.vstack([together.read(n) for n in (1, 0, 2, 13, 69_984)]), alone)
    np.testing.assert_array_equal(Model(design, range(3, 6), compiled=False).read(50), alone[:50])


def test_a_saved_design_gives_the_samples_that_it_gave():
    x = flickergen.stream(flickergen.load(SAVED / "lanes.json"), 3).read(20_000)
    recorded = json.loads((SAVED / "samples.json").read_text())["lanes"]
    assert hashlib.sha256(x.astype("<i4").tobytes()).hexdigest()[:16] == recorded
