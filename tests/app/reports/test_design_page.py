import base64
import io
import re
import shlex
import subprocess
from dataclasses import replace
from html import unescape
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import soundfile

import flickergen
from flickergen.reports.diagram import block_diagram
from support.cores import design_of, every_core, require
from support.designs import fitted
from support.pages import shown_text


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "sheet.html"
    flickergen.report(fitted(), path)
    return path


def code_blocks(page):
    return [unescape(code) for code in re.findall(r"<code>(.*?)</code>", page.read_text("utf-8"), re.S)]


def test_the_page_shows_every_part_wide_and_narrow(page):
    text = shown_text(page, images=3)
    for part in (fitted().digest, f"±{fitted().deviation_db:.3g} dB", "Tails", "m_axis_tready", "Listen"):
        assert part in text


@pytest.mark.slow
def test_the_browser_check_sees_a_page_that_is_too_wide_or_reaches_out(page, tmp_path):
    for fault in ('<div style="width: 900px">x</div>', '<a href="other.html">x</a>'):
        (tmp_path / "a.html").write_text(
            page.read_text("utf-8").replace("<footer>", fault + "<footer>"), "utf-8"
        )
        with pytest.raises(AssertionError):
            shown_text(tmp_path / "a.html", images=3)


def test_its_command_repeats_the_design_and_its_snippet_compiles(page, cli):
    require("iverilog")
    command, snippet = code_blocks(page)
    assert cli(*shlex.split(command)[1:]).status == 0
    assert flickergen.load("design.json") == fitted()
    assert cli(*shlex.split(snippet.splitlines()[0])[2:]).status == 0
    Path("top.v").write_text(f"module top(input clk, rst, sample_tick);\n{snippet}\nendmodule\n")
    done = subprocess.run(["iverilog", "-Wall", "top.v", "core.v"], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_the_clip_is_the_designs_own_noise(page):
    wav = base64.b64decode(re.search(r'audio/wav;base64,([^"]*)', page.read_text("utf-8"))[1])
    clip, rate = soundfile.read(io.BytesIO(wav))
    assert (rate, len(clip)) == (48_000, 144_000)
    assert np.corrcoef(clip, flickergen.stream(fitted()).read(len(clip)))[0, 1] > 0.99


def test_text_from_a_users_file_stays_text_and_a_slow_rate_has_no_clip(tmp_path):
    design, unit = fitted(term="0:1", rate=100), "<script>$x^$&"
    design = replace(design, spec=replace(design.spec, target=replace(design.spec.target, unit=unit)))
    flickergen.report(design, tmp_path / "a.html")
    html = (tmp_path / "a.html").read_text("utf-8")
    assert "&lt;script&gt;$x^$&amp; RMS" in html
    assert "<script" not in html
    assert "<audio" not in html


@every_core
def test_every_core_has_a_diagram_of_its_own(method):
    labels = "".join(ElementTree.fromstring(block_diagram(design_of(method))).itertext())
    assert "LFSR" in labels
    assert "see the figures above" not in labels


@pytest.mark.parametrize(
    ("flags", "named"),
    [("--report a.pdf", ".html"), ("--report no/a.html", "no/a.html"), ("-o a.html --report a.html", "both")],
)
def test_a_bad_path_is_refused_and_nothing_is_written(cli, flags, named):
    assert cli("design", *flags.split()).fails_naming(named)
    assert not list(Path().iterdir())
