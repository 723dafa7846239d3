"""What a user's own tools see of flickergen after `make`."""

import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

from amaranth.back import verilog

import flickergen
from support.cores import require

ROOT = Path(__file__).parents[1]
USERS_FILE = """\
import flickergen
from flickergen.added import ADDED
from flickergen.design.added import DEEPER

reveal_type(flickergen.load("design.json").digest)
reveal_type((ADDED, DEEPER))
"""


def test_mypy_sees_the_types_from_outside_the_checkout(tmp_path):
    require("make")
    checkout = tmp_path / "a checkout"
    shutil.copytree(ROOT, checkout, ignore=shutil.ignore_patterns(".*", "__pycache__", "build", "tests"))
    venv.create(checkout / ".venv", symlinks=True)
    (checkout / ".venv/.tools").touch()  # stands for the installation, which takes minutes

    def make(*targets):
        subprocess.run(["make", "--silent", *targets], cwd=checkout, check=True)

    (checkout / "app/removed.py").touch()
    make("links")
    (checkout / "app/removed.py").rename(checkout / "app/added.py")
    make("links", "clean")
    (checkout / "app/added.py").write_text("ADDED = 1.0\n")
    (checkout / "design/added.py").write_text("DEEPER = b''\n")
    assert all(link.exists() for link in (checkout / ".venv/links/flickergen").iterdir())

    (tmp_path / "mine.py").write_text(USERS_FILE)
    mypy = [sys.executable, "-m", "mypy", "--python-executable", checkout / ".venv/bin/python", "mine.py"]
    environment = {name: value for name, value in os.environ.items() if not name.endswith("PATH")}
    done = subprocess.run(mypy, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    said = done.stdout.replace("builtins.", "")
    assert 'Revealed type is "str"' in said and 'Revealed type is "tuple[float, bytes]"' in said


def test_amaranth_converts_a_core_with_no_variable_set(monkeypatch):
    for name in ("AMARANTH_USE_YOSYS", "YOSYS"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("PATH", "")  # nor with a yosys of the machine's own
    design = flickergen.load(ROOT / "tests/app/files/designs/parallel.json")
    text = verilog.convert(flickergen.core(design), name="pink")
    assert "module pink(" in text and "[15:0] o__payload;" in text
