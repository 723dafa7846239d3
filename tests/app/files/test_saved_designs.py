"""Files of format version 1 keep their samples. Never regenerate what is in designs/."""

import hashlib
import json
from pathlib import Path

import pytest

import flickergen
from support.cores import every_method

FOLDER = Path(__file__).parent / "designs"


@every_method
def test_a_saved_design_gives_the_samples_that_it_gave(method):
    name = method.form or method.generator
    recorded = json.loads((FOLDER / "samples.json").read_text())[name]
    x = flickergen.stream(flickergen.load(FOLDER / f"{name}.json"), 3).read(20_000)
    if method.has_core:
        assert hashlib.sha256(x.astype("<i4").tobytes()).hexdigest()[:16] == recorded
    else:
        assert [x[0, 0], x[-1, 0], x[-1, 2]] == pytest.approx(recorded, rel=1e-9)
