"""numpy's .npz, which is a zip archive of .npy files. Each is unpacked a block at a time."""

import math
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO

import numpy as np

from flickergen.inputs.recordings.binary import strided_blocks
from flickergen.inputs.recordings.containers.variable import (
    MOST_VARIABLES,
    Variable,
    faults_named,
    why_no_samples,
)


def is_npz(head: bytes, suffix: str) -> bool:
    """A workbook is a zip archive too, but its first member is no .npy."""
    first_member = head[30 : 30 + int.from_bytes(head[26:28], "little")]
    return head.startswith(b"PK") and (suffix == ".npz" or first_member.endswith(b".npy"))


@contextmanager
def open_npz(file: IO[bytes], name: str) -> Iterator[list[Variable]]:
    with faults_named(name, ".npz"):
        archive = zipfile.ZipFile(file)
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        found = [one for member in members[:MOST_VARIABLES] for one in _variables(archive, member, name)]
    with archive:
        yield found


def _variables(archive: zipfile.ZipFile, member: zipfile.ZipInfo, name: str) -> Iterator[Variable]:
    """One for each field of a member."""
    with archive.open(member) as stream:
        is_old = np.lib.format.read_magic(stream) == (1, 0)
        header = np.lib.format.read_array_header_1_0 if is_old else np.lib.format.read_array_header_2_0
        shape, is_fortran, dtype = header(stream)
        start = stream.tell()
    array = member.filename.removesuffix(".npy")
    if dtype.hasobject:
        yield Variable(array, why_unread=why_no_samples(np.dtype(object)))
        return
    if min(shape, default=0) < 0 or start + math.prod(shape) * dtype.itemsize > member.file_size:
        raise EOFError(f"{array!r:.40} is shorter than its shape")

    def read(own: np.dtype, offset: int, axis: int, channel: int, rows: range) -> Iterator[np.ndarray]:
        stride = dtype.itemsize * math.prod(shape[:axis] if is_fortran else shape[axis + 1 :])
        length = shape[axis] if shape else 1
        first = start + offset + channel * dtype.itemsize * (length if stride == dtype.itemsize else 1)
        with faults_named(name, ".npz"), archive.open(member) as stream:
            yield from strided_blocks(stream, name, own, first, stride, rows)
            while rows.stop == length and stream.read(1 << 20):  # only its end checks the CRC
                pass

    fields = {f"{array}/{field}": place[:2] for field, place in (dtype.fields or {}).items()}
    for path, (own, offset) in (fields or {array: (dtype, 0)}).items():
        why = why_no_samples(own)
        yield Variable(path, shape, own, None if why else partial(read, own, offset), why)
