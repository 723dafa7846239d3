"""Damaged files give a result or a plain error, and never a traceback. The damage is seeded."""

import gzip
import io
import json
import random
import re
from pathlib import Path

import numpy as np
import pytest
import soundfile

import flickergen
from flickergen import FlickergenError
from flickergen.inputs.recordings import open_recording
from flickergen.inputs.recordings.recording import read_options
from flickergen.inputs.tables import targets as tables

pytestmark = pytest.mark.filterwarnings("error", "ignore::flickergen.FlickergenWarning")
rounds = pytest.mark.parametrize("rounds", [150, pytest.param(6000, marks=pytest.mark.slow)])

HERE = Path(__file__).parent
PIECES = [
    *(bytes([byte]) for byte in b"\0\n\r\t ,;|\"'#%:=.-+eE019()[]{}/^\xff"),
    *"nan|-inf|1e999|1e-999|1e308| K|m| kHz|²|٣|√|12:30:45|2026-13-45| -> |x:|time|Tau: 0".encode().split(
        b"|"
    ),
    *(b"rate=1e-400", b"9" * 40, b"\xff" * 4, bytes(4)),
]
FLAGS = [
    *[{}] * 6,
    *({"gaps": True}, {"resample": True}, {"resample": True, "rate_hz": 100.0}),
    *({"rows": "2:4"}, {"rows": "9:"}, {"decimal": "comma"}, {"decimal": "point"}),
    *({"column": "1"}, {"column": "2"}, {"channel": 1}),
    *({"time_column": "1"}, {"time_column": "2"}, {"time_column": "1,2"}, {"time_unit": "ms"}),
]
TABLES = [
    "NAVMAT\nFrequency (Hz),PSD (g^2/Hz)\n20,0.01\n80,0.04\n350,0.04\n2000,0.007\n",
    "Offset;L(f)\n1 Hz;-90,5 dBc/Hz\n10 Hz;-120 dBc/Hz\n1 kHz;-155 dBc/Hz\n",
    "# tau (ms)  ADEV (×1e-12)  min\n1 5 4\n10 3.5 3\n100 0.85 0.7\n",
    "Period (s),1,10,100\nnV/√Hz,5,4,3\n",
    "Period (s)\tdB re 1 (m/s²)²/Hz\n0.1\t-168\n5\t-141.1\n",
]


def damaged(content, chance):
    """A few edits, most of them near the start, where the headers are."""
    for _ in range(chance.choice([1, 1, 2, 4, 12])):
        at = int(len(content) * chance.random() ** chance.choice([1, 6]))
        piece, lines = chance.choice(PIECES), content.split(b"\n")
        content = chance.choice(
            [
                content[:at] + piece + content[at:],
                content[:at] + piece + content[at + len(piece) :],
                content[:at] + chance.randbytes(1) + content[at + 1 :],
                content[:at] + content[at + chance.randrange(1, 60) :],
                content[: at + 1],
                content.replace(content[at : at + 1] or b"?", piece)[:20_000],
                b"\n".join(chance.choices(lines, k=chance.randrange(1, 40))),
            ]
        )
    return content


def survives(read, path, content, *context):
    path.write_bytes(content)
    try:
        read(path)
    except FlickergenError as error:
        assert 1 <= len(str(error).splitlines()) <= 2, error
    except Exception as error:
        error.add_note(f"{context} {content[:400]!r}")
        raise


def recordings():
    noise = np.random.default_rng(0).normal(0, 0.1, (99, 2))
    brought = HERE.parents[1] / "inputs/recordings/brought"
    seeds = {path.name: path.read_bytes()[:2500] for path in sorted(brought.iterdir())}
    for form, subtype in [("WAVEX", "PCM_24"), ("RF64", "FLOAT"), ("FLAC", "PCM_16"), ("AIFF", "PCM_16")]:
        soundfile.write(file := io.BytesIO(), noise, 8000, subtype, format=form)
        seeds[form] = file.getvalue()
    np.save(file := io.BytesIO(), (noise * 2**62).astype(np.int64))
    stamped = "".join(f"04.03.2026;23:59:{i:02},5;{v:.3f}\n" for i, v in enumerate(noise[:60, 0]))
    in_turn = "".join(
        f"10:00:{i:02} -> >a:{a:.2f}\n10:00:{i:02} -> >b:{b:.2f}\n" for i, (a, b) in enumerate(noise[:40])
    )
    return seeds | {
        "a.npy": file.getvalue(),
        "a.raw": file.getvalue()[128:],
        "a.gz": gzip.compress(stamped.encode(), mtime=0),
        "stamped": stamped.encode(),
        "utf-16": stamped.encode("utf-16"),
        "in turn": in_turn.encode(),
    }


@rounds
def test_recordings(tmp_path, rounds):
    chance, seeds = random.Random(rounds), list(recordings().items())

    def read(path):
        with open_recording(path, read_options(**flags)) as recording:
            assert recording.rate_hz is None or 0 < recording.rate_hz < np.inf
            assert all(len(block) for block in recording.blocks())

    for _ in range(rounds):
        (name, content), flags = chance.choice(seeds), chance.choice(FLAGS)
        survives(read, tmp_path / name, damaged(content, chance), name, flags)


@rounds
def test_tables(tmp_path, rounds):
    chance = random.Random(rounds)
    readers = [
        lambda path: tables.spectrum_table(path, chance.choice([None, *tables.VALUES]), (1, 2)),
        tables.phase_noise_table,
        tables.allan_table,
    ]
    for _ in range(rounds):
        survives(chance.choice(readers), tmp_path / "a.csv", damaged(chance.choice(TABLES).encode(), chance))


def with_another_value(content, chance):
    """Still JSON, but with one value of another kind or size, or gone."""
    tree = node = json.loads(content)
    while True:
        key = chance.choice(list(node) if isinstance(node, dict) else range(len(node)))
        if not (isinstance(node[key], dict | list) and node[key] and chance.random() < 0.8):
            break
        node = node[key]
    node[key] = chance.choice(
        [None, True, -1, 0, 1.5, 1e308, 10**400, np.nan, np.inf, "", "\ud800", [], {}, [[]]]
    )
    if chance.random() < 0.1:
        del node[key]
    return json.dumps(tree).encode()


@rounds
def test_designs(tmp_path, rounds):
    chance = random.Random(rounds)
    seeds = [path.read_bytes() for path in sorted((HERE / "designs").glob("*.json"))]
    seeds = [
        content for content in seeds if re.search(rb"flickergen-design", content) and len(content) < 50_000
    ]
    for _ in range(rounds):
        spoil = chance.choice([damaged, with_another_value, with_another_value])
        survives(flickergen.load, tmp_path / "a.json", spoil(chance.choice(seeds), chance))
