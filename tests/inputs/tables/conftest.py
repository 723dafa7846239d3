import warnings
from typing import NamedTuple

import pytest

from flickergen.inputs.flags.spec_flags import make_spec


@pytest.fixture
def file(tmp_path):
    def written(content):
        (tmp_path / "t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / "t.csv"

    return written


class Read(NamedTuple):
    target: object
    warnings: str

    @property
    def points(self):
        return dict(zip(self.target.table.hz, self.target.table.values, strict=True))


@pytest.fixture
def read(file):
    """The target that a file with this text gives, and the warnings. Keywords are further flags."""

    def target_of(text, flag="spectrum", **flags):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            warnings.simplefilter("error", RuntimeWarning)
            spec = make_spec(False, generator="gaussian", **{flag: file(text), "rate": "100M"} | flags)
        return Read(spec.target, "\n".join(str(one.message) for one in caught))

    return target_of
