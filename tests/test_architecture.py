import ast
import graphlib
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import flickergen

ROOT = Path(__file__).parents[1]
LAYERS = ("app", "analog", "boards", "design", "firmware", "hdl", "inputs", "sim")
SHARED_BY_FITS = {"accept", "nearest", "minimax", "phase"}  # in design/
FILE_MODULES = {"csv", "h5py", "io", "mmap", "os", "pathlib", "pickle", "shutil", "soundfile", "tempfile"}
FILE_CALLS = {"open", "fromfile", "genfromtxt", "load", "loadmat", "loadtxt", "memmap", "save", "tofile"}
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
    paths = [
        path
        for path in (ROOT / folder).rglob("*.py")
        if "benches" not in path.relative_to(ROOT / folder).parts
    ]
    names = [
        name.split(".") for path in paths or (ROOT / folder).glob("*.py") for name in imported_names(path)
    ]
    used = {".".join(parts[1:2]) for parts in names if parts[0] == "flickergen"}
    assert used and used <= MAY_IMPORT[folder] | {folder}


def import_graph(root):
    """From each source file to those that it imports, at its top, in a function or only for mypy."""
    files = {}
    for path in (path.relative_to(root) for layer in LAYERS for path in (root / layer).rglob("*.py")):
        parts = [part for part in path.with_suffix("").parts if part not in ("app", "__init__")]
        files[".".join(["flickergen", *parts])] = path

    def imported_by(path):
        found = (
            files.get(name) or files.get(name.rpartition(".")[0]) for name in imported_names(root / path)
        )
        return set(found) - {None, path}

    return {path: imported_by(path) for path in files.values()}


def is_fit(path):
    return path.parts[0] == "design" and ("fit" in path.parts or path.stem in SHARED_BY_FITS)


def fits_that_the_frozen_import(root):
    return [
        f"{path} imports {other}"
        for path, others in import_graph(root).items()
        if path.parts[0] in ("design", "sim", "hdl", "firmware") and not is_fit(path)
        for other in filter(is_fit, others)
    ]


def import_circle(root):
    try:
        graphlib.TopologicalSorter(import_graph(root)).prepare()
    except graphlib.CycleError as error:
        return [str(path) for path in error.args[1]]
    return []


def file_uses_in_design(root):
    uses = []
    for path in (root / "design").rglob("*.py"):
        nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        called = {ast.unparse(node.func).split(".")[-1] for node in nodes if isinstance(node, ast.Call)}
        imported = {name.split(".")[0] for name in imported_names(path)}
        uses += [f"{path} uses {name}" for name in called & FILE_CALLS | imported & FILE_MODULES]
    return uses


@pytest.mark.parametrize("faults", [fits_that_the_frozen_import, import_circle, file_uses_in_design])
def test_the_source_has_no(faults):
    assert not faults(ROOT)


@pytest.mark.parametrize(
    ("faults", "file", "line"),
    [
        (fits_that_the_frozen_import, "sim/gain.py", "from flickergen.design.lanes.fit import search"),
        (fits_that_the_frozen_import, "design/lanes/start.py", "import flickergen.design.accept"),
        (import_circle, "design/allan.py", "from flickergen.design.design import Design"),
        (file_uses_in_design, "design/target.py", "np.loadtxt('table.csv')"),
    ],
)
def test_a_planted_fault_is_found(faults, file, line, tmp_path):
    shutil.copytree(ROOT / "design", tmp_path / "design")
    (tmp_path / "sim").mkdir()
    with (tmp_path / file).open("a") as source:
        source.write(f"def late():\n    {line}\n")
    assert any(file in fault for fault in faults(tmp_path))


def test_every_file_of_a_family_outside_its_fit_says_that_it_is_frozen():
    paths = [path for fit in ROOT.glob("design/*/fit") for path in fit.parent.glob("[!_]*.py")]
    docs = {path: ast.get_docstring(ast.parse(path.read_text(encoding="utf-8"))) for path in paths}
    assert docs and not [path for path, doc in docs.items() if "frozen" not in doc.lower()]


def test_a_saved_design_plays_and_exports_with_no_fit_loaded(tmp_path):
    script = f"""
import pathlib, sys, flickergen, flickergen.cli
def show():
    print("loaded", *(m.__file__ for name, m in sys.modules.items() if name.startswith("flickergen.design.")))
for path in pathlib.Path({str(ROOT / "tests/app/files/designs")!r}).glob("*.json"):
    if path.stem != "samples":
        assert not flickergen.cli.run(["generate", "--design", str(path), "--samples", "64", "-o", "x.npy"])
        if hasattr((design := flickergen.load(path)).parameters, "distributions"):
            flickergen.core(design)
            flickergen.export(design, "noise.c")
show()
flickergen.fit(generator="kasdin")
show()
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=tmp_path)
    assert run.returncode == 0, run.stderr
    after_playing, after_fitting = (
        [file for file in line.split()[1:] if is_fit(Path(file).resolve().relative_to(ROOT))]
        for line in run.stdout.splitlines()
        if line.startswith("loaded")
    )
    assert after_fitting and not after_playing


def test_no_golden_model_imports_a_bench():
    paths = [path for path in (ROOT / "sim").rglob("*.py") if "benches" not in path.parts]
    assert not [name for path in paths for name in imported_names(path) if ".benches" in name]


def test_folders_are_small_and_say_what_they_are_for():
    for layer in LAYERS:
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
