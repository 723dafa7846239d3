import warnings
from dataclasses import dataclass

import numpy as np
import pytest

from flickergen.inputs.recordings import open_recording
from flickergen.inputs.recordings.recording import Recording, read_options


@dataclass
class Opened:
    recording: Recording
    values: np.ndarray
    warnings: str


@pytest.fixture
def opened(tmp_path):
    """Read a path, an array, or text or bytes as the content of a file. Keywords are the reading flags."""

    def read(source, name="data.csv", **flags):
        if isinstance(source, str | bytes):
            (tmp_path / name).write_bytes(source if isinstance(source, bytes) else source.encode())
            source = tmp_path / name
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            warnings.simplefilter("error", RuntimeWarning)
            with open_recording(source, read_options(**flags)) as recording:
                values = np.concatenate(list(recording.blocks()))
        assert len(values) == recording.samples
        return Opened(recording, values, "\n".join(str(one.message) for one in caught))

    return read
