"""The docs' examples run, what they show is what is printed, and their links lead somewhere."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from support.cores import require

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^(<!-- slow -->\n)?```(sh|python)\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.M | re.S)
END_JOBS = "trap 'kill $(jobs -p) 2>/dev/null || true' EXIT\n"  # a failed example may leave one running
NEEDS = {
    "--port sim": "g++",
    "iverilog": "iverilog",
    "ghdl": "ghdl",
    "ngspice": "ngspice",
    "cc -std": "cc",
    "--stage bitstream": "icebox_vlog",
}


def examples(page, slow):
    """A slow run takes every block of a page that has a slow one, since that may need the others' files."""
    blocks = BLOCK.findall(page.read_text(encoding="utf-8"))
    quick = [rest for marked, *rest in blocks if not marked]
    return [rest for _, *rest in blocks if len(quick) < len(blocks)] if slow else quick


@pytest.mark.parametrize(
    ("page", "slow"),
    [
        pytest.param(page, slow, id=page.name, marks=[pytest.mark.slow] * slow)
        for page in PAGES
        for slow in (False, True)
        if examples(page, slow)
    ],
)
def test_the_examples_run(page, slow, tmp_path):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for language, code, shown in examples(page, slow):
        for program in (program for words, program in NEEDS.items() if words in code):
            require(program)
        (tmp_path / "example").write_text(END_JOBS * (language == "sh") + code, encoding="utf-8")
        command = ["bash", "-eo", "pipefail"] if language == "sh" else [sys.executable]
        done = subprocess.run(
            [*command, "example"],
            cwd=tmp_path,
            env=os.environ | {"PATH": path},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, code + done.stderr
        assert shown in done.stdout, done.stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    assert page.name == "README.md" or f"(docs/{page.name})" in PAGES[0].read_text(encoding="utf-8")
    for name, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / (name or page.name)
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]
