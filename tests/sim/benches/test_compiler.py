"""The C++ compiler as on Windows. A script stands in for MinGW's g++, and has the habits that broke it."""

import sys
from types import SimpleNamespace

import pytest

from flickergen.sim.benches import compiler

MINGW = """
import pathlib, sys
made = pathlib.Path(sys.argv[sys.argv.index("-o") + 1])
(made if made.suffix else made.with_suffix(".exe")).write_text(" ".join(sys.argv[1:]))
"""


@pytest.fixture
def on_windows(tmp_path, monkeypatch):
    script = tmp_path / "C:\\Program Files\\g++"
    script.write_text(f"#!{sys.executable}\n{MINGW}")
    script.chmod(0o755)
    monkeypatch.setattr(compiler, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(compiler, "cache_folder", lambda: tmp_path)
    return script


@pytest.mark.parametrize(("shared", "suffix"), [(False, ".exe"), (True, ".dll")])
def test_the_build_is_found_and_needs_no_library_of_mingws(on_windows, monkeypatch, shared, suffix):
    monkeypatch.setenv("CXX", str(on_windows))
    built = compiler.build({}, [], shared=shared)
    assert built.suffix == suffix and "-static" in built.read_text().split()


def test_backslashes_in_cxx_are_kept(on_windows, monkeypatch):
    monkeypatch.setenv("CXX", f'"{on_windows}" -IC:\\include')
    assert compiler.find_compiler() == [str(on_windows), "-IC:\\include"]
