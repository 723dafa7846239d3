import ast
import subprocess
import sys
from pathlib import Path

import pytest

import flickergen

ROOT = Path(__file__).parents[1]
MAY_IMPORT = {
    "design": set(),
    "hdl": {"design"},
    "sim": {"design"},
    "sim/benches": {"design", "hdl", "sim"},
    "firmware": {"design", "hdl"},
    "boards": {"design", "hdl", "firmware"},
    "inputs": {"design"},
    "analog": {"design", "inputs"},
}


def imported_names(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_run_one_way(folder):
    paths = [path for path in (ROOT / folder).rglob("*.py") if path.parent != ROOT / "sim/benches"]
    names = [
        name.split(".") for path in paths or (ROOT / folder).glob("*.py") for name in imported_names(path)
    ]
    used = {".".join(parts[1:2]) for parts in names if parts[0] == "flickergen"}
    assert used and used <= MAY_IMPORT[folder] | {folder}


def test_no_golden_model_imports_a_bench():
    paths = [path for path in (ROOT / "sim").rglob("*.py") if path.parent.name != "benches"]
    assert not [name for path in paths for name in imported_names(path) if ".benches" in name]


def test_folders_are_small_and_say_what_they_are_for():
    for layer in ("app", "analog", "boards", "design", "firmware", "hdl", "inputs", "sim"):
        for folder in {path.parent for path in (ROOT / layer).rglob("*.py")}:
            assert len(list(folder.glob("*.py"))) <= 16, folder
            assert ast.get_docstring(ast.parse((folder / "__init__.py").read_text(encoding="utf-8"))), folder


def test_every_public_name_exists_and_is_documented():
    page = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    for name in flickergen.__all__:
        assert getattr(flickergen, name).__doc__
        assert f"`{name}" in page


def test_help_imports_nothing_heavy():
    script = "import sys; from flickergen.cli import run; run(['--help']); print(*sys.modules)"
    printed = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout
    assert "generate" in printed
    assert not {"numpy", "scipy", "amaranth", "numba", "matplotlib"} & set(printed.split())
