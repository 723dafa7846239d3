"""Reading recordings, whoever wrote them. The content tells the format, and the suffix only marks raw.

Read recording.py first, for what goes in and what comes out. audio.py, binary.py, containers/ and text.py
each read one family of formats. The other modules serve text.py, which says how they fit together.
"""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import IO

import numpy as np

from flickergen.design.errors import FlickergenError, advise
from flickergen.inputs.recordings import audio, binary, text
from flickergen.inputs.recordings.containers import hdf5, matlab, npz
from flickergen.inputs.recordings.containers.choosing import read_variable
from flickergen.inputs.recordings.containers.variable import Variable
from flickergen.inputs.recordings.recording import ReadOptions, Recording
from flickergen.inputs.text import decoding

_RAW_SUFFIXES = (".raw", ".pcm", ".bin")
_AUDIO_SUFFIXES = (".wav", ".flac")

_Opener = Callable[[IO[bytes], str], AbstractContextManager[list[Variable]]]


@contextmanager
def open_recording(source: str | os.PathLike[str] | np.ndarray, options: ReadOptions) -> Iterator[Recording]:
    """One channel of a file or an array. "-" is standard input, which is raw unless its content says more."""
    if not isinstance(source, str | os.PathLike):
        yield binary.from_array(source, options)
        return
    name = str(source)
    if name == "-" and sys.stdin.isatty():
        raise FlickergenError("- reads samples from a pipe: name a file, or pipe them in")
    with decoding.plain_file(name, sys.stdin.buffer if name == "-" else Path(source)) as file:
        path = Path(name.lower())
        suffix = Path(path.stem).suffix if path.suffix in decoding.PACKED_SUFFIXES else path.suffix
        if opener := _container_opener(file, suffix):
            with file.open("rb") as stream, opener(stream, name) as variables:
                yield read_variable(variables, name, options)
        else:
            yield _read(file, name, suffix, options)


def _container_opener(file: Path, suffix: str) -> _Opener | None:
    """A .mat file may also be text, or of version 4, which has no mark."""
    head = decoding.first_bytes(file)
    if npz.is_npz(head, suffix):
        return npz.open_npz
    if hdf5.is_hdf5(file):
        return hdf5.open_hdf5
    is_binary = decoding.encoding_of(head) is None
    has_its_mark = head.startswith(b"MATLAB") and head[126:128] in (b"IM", b"MI")
    return matlab.open_mat if has_its_mark or (suffix == ".mat" and is_binary) else None


def _read(file: Path, name: str, suffix: str, options: ReadOptions) -> Recording:
    head = decoding.first_bytes(file)
    if head.startswith(b"\x93NUMPY") or suffix == ".npy":
        return binary.read_npy(file, name, options)
    is_text = decoding.encoding_of(head) is not None
    if suffix in _AUDIO_SUFFIXES or (head.startswith(audio.MARKS) and not is_text):
        return audio.read_audio(file, name, options)
    if suffix in _RAW_SUFFIXES or options.dtype or (name == "-" and not is_text):
        return binary.read_raw(file, name, options)
    decoding.refuse_other_files(name, head)
    if is_text:
        return text.read_text(file, name, suffix, options)
    raise FlickergenError(
        f"{name} is not WAV, FLAC, .npy, .npz, .mat, HDF5 or text: for raw samples, give {advise(dtype=...)}"
    )
