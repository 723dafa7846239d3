"""Long arrays as text, for design.json.

Frozen: saved designs depend on it.
"""

import base64

import numpy as np


def packed(values: np.ndarray) -> str:
    """A long array for design.json: its little-endian bytes, in base64."""
    return base64.b64encode(values.astype(values.dtype.newbyteorder("<")).tobytes()).decode()


def unpacked(text: str, dtype: str) -> np.ndarray:
    return np.frombuffer(base64.b64decode(text), dtype)
