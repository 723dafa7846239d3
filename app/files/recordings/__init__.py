"""Reading recordings, whoever wrote them. The content tells the format, and the suffix only marks raw."""

import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from flickergen.design.errors import FlickergenError
from flickergen.files.recordings import binary, text
from flickergen.files.recordings.recording import Choices, Recording

_RAW_SUFFIXES = (".raw", ".pcm", ".bin")
_AUDIO_SUFFIXES = (".wav", ".flac")
_AUDIO_MARKS = (b"RIFF", b"RIFX", b"RF64", b"riff", b"fLaC", b"FORM", b"caff")


@contextmanager
def open_recording(path: str | os.PathLike[str], choices: Choices) -> Iterator[Recording]:
    """One channel of a file. The path "-" is standard input, which is raw unless its content says more."""
    name, file = str(path), Path(path)
    with ExitStack() as stack:
        try:
            if name == "-" or not file.is_file():  # a pipe can be read only once
                if name == "-" and sys.stdin.isatty():
                    raise FlickergenError("- reads samples from a pipe: name a file, or pipe them in")
                source = sys.stdin.buffer if name == "-" else stack.enter_context(file.open("rb"))
                file = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "samples"
                with file.open("wb") as copy:
                    shutil.copyfileobj(source, copy)
            recording = _read(file, name, choices)
        except OSError as error:
            raise FlickergenError(f"cannot read {name}: {error.strerror or error}") from None
        yield recording


def _read(file: Path, name: str, choices: Choices) -> Recording:
    with file.open("rb") as stream:
        head = stream.read(4096)
    suffix = Path(name).suffix.lower()
    if not head:
        raise FlickergenError(f"{name} is empty")
    if head.startswith(b"\x93NUMPY") or suffix == ".npy":
        return binary.read_npy(file, name, choices)
    is_text = text.encoding_of(head) is not None
    if suffix in _AUDIO_SUFFIXES or (head.startswith(_AUDIO_MARKS) and not is_text):
        return binary.read_audio(file, name, choices)
    if suffix in _RAW_SUFFIXES or choices.dtype or (name == "-" and not is_text):
        return binary.read_raw(file, name, choices)
    if is_text:
        return text.read_text(file, name, choices)
    if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise FlickergenError(f"{name} is a workbook or an archive: save it as CSV, or unpack it")
    raise FlickergenError(f"{name} is not WAV, FLAC, .npy or text: for raw samples, give --dtype")
