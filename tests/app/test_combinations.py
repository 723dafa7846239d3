"""The docs' table of which options go with which generator. Run as a script, this rewrites it."""

import contextlib
import io
import re
import tempfile
from functools import cache
from itertools import groupby
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import typer

from flickergen.cli import run
from flickergen.design.errors import flag_of
from flickergen.generators import FORMS, GENERATORS
from flickergen.hardware.options import OPTIONS as CORE_OPTIONS
from flickergen.inputs.flags.flag import Panel
from flickergen.inputs.flags.table import FLAGS

PAGE = Path(__file__).parents[2] / "docs/generators.md"
TABLE = re.compile(r"^\| Option \|.*\n(?:\|.*\n)*", re.M)
METHODS = {form: f"--form {form}" for form in FORMS} | {"lanes": "--lanes 2"}
METHODS |= {generator: f"--generator {generator}" for generator in GENERATORS[1:]}
# Loose enough for every method, so that only the option itself can be refused.
SPEC = "--rate 46875 --tolerance 3"
# Each row's title, its command, and what a refusal must name. SAVED is a folder with a design of the
# method, and other inputs. Every command but `design` gets that design.
OPTIONS = {
    "`--alpha` other than 1": ("design --alpha 0.8", "--alpha"),
    "A rising slope": ("design --alpha -0.5", "--alpha"),
    "`--knee`": ("design --knee 2k", "--knee"),
    "A corner, a sum or a table": (
        "design --spectrum 100:-60,1k:-66,10k:-80 --values db",
        "single power law",
    ),
    "`--markov`": ("design --markov 0.1:1ms", "single power law"),
    "`--band-gain`": ("design --band-gain 5k:15k:1", "single power law|--band-gain"),
    "`--equalize`": ("design --equalize 20:-3,1k:0,20k:-2", "single power law|--equalize"),
    "`--lines-as-tones`": (
        "design --spectrum 100:-60,990:-66,1k:-46,1010:-66,10k:-80 --values db --lines-as-tones",
        "single power law",
    ),
    "`--spur`": ("design --phase-noise 100:-60,1k:-66,10k:-80 --spur 1k:-40", "single power law"),
    "`--low-cut`, `--high-cut`": ("design --low-cut 100:1", "cut"),
    "`--compensate-droop`": ("design --compensate-droop", "--compensate-droop"),
    "`--width`": ("design --width 20", "--width"),
    "`--lanes`": ("design --lanes 2", "--lanes"),
    "`--tails`": ("design --tails 3", "--tails"),
    "`--crest`": ("design --crest 12", "--crest"),
    "`--period`": ("design --period 65536", "--period"),
    "`--octaves`": ("design --octaves 12", "--octaves"),
    "`--taps`": ("design --taps 32", "--taps"),
    "`--drift`": ("design --drift 1e-6", "--drift"),
    "`--coherence`, `--delay`": (
        "design --coherence 20:0.9,20k:0.1 --delay 1ms",
        "no filters between channels",
    ),
    "`--cross-spectrum`": ("design --cross-spectrum SAVED/cpsd.npz", "--cross-spectrum|no filters between"),
    "`--tone`, `--offset`, `--turn-on-bias`": (
        "design --tone 1k:0.1 --offset 0.01 --turn-on-bias 0.01",
        "--tone|--offset|--turn-on-bias",
    ),
    "`--correlation`": ("design --correlation 0.5", "--correlation"),
    "`--combine`, `--mix`": (
        "design --combine SAVED/design.json --combine SAVED/design.json --mix 0.5,0.5",
        "--combine|--mix",
    ),
    "`--like`": ("design --like SAVED/design.json --alpha 0.8", "--like"),
    "`generate --channels`": ("generate --channels 2 --samples 4 -o a.npy", "--channels"),
    "`generate --inject`": ("generate --inject SAVED/signal.npy -o a.npy", "--inject"),
    "`generate --rotate`": ("generate --rotate SAVED/signal.npy -o a.npy", "--rotate"),
    "`export` to Verilog": ("export -o a.v", "has no core"),
    "`export` to C": ("export -o a.c", "has no core"),
    "`export --channels`": ("export --channels 2 -o a.v", "has no core"),
    "`export --gain-port`": ("export --gain-port -o a.v", "has no core"),
    "`export --bus`, `--bus-clock`, `--reset-low`": (
        "export --bus wishbone --bus-clock --reset-low -o a.v",
        "has no core",
    ),
    "`export --inject`": ("export --inject -o a.v", "has no core"),
    "`export --rotate`, `--free-running`, `--packet`": (
        "export --rotate --free-running --packet 8 -o a.v",
        "has no core",
    ),
    "`export --testbench`": ("export --testbench -o a.v", "has no core"),
    "`export` to a load": ("export -o a.load", "has no core|octaves form"),
    "`export --tone-slots`": ("export --bus wishbone --tone-slots 2 -o a.v", "has no core|octaves form"),
    "`export --folded`": ("export --folded -o a.v", "has no core|--folded"),
    "`build --tone-slots`": ("build --board icebreaker --tone-slots 2", "has no core|--lanes|octaves form"),
    "`build`": ("build --board icebreaker", "has no core|--lanes"),
    "`build --channels 2`": ("build --board icebreaker --channels 2", "has no core|--lanes"),
    "`build --adjustable`": ("build --board icebreaker --adjustable", "has no core|--lanes|--adjustable"),
}
# What the page says under its table, each with what the refusal must name.
CLASHES = {
    "design --tails 3 --crest 12": "--tails.*--crest",
    "export --gain-port --bus wishbone -o a.v": "--gain-port.*--bus",
    "export --gain-port -o a.c": "--gain-port.*Verilog",
    "export --bus wishbone -o a.c": "--bus.*Verilog",
    "export --inject -o a.c": "--inject.*Verilog",
    "export --testbench -o a.c": "--testbench.*Verilog",
    "build --board icebreaker --adjustable --channels 2": "--adjustable.*--channels",
    "design --preset nbs604 --knee 2k": "--preset.*--knee",
    "build --board icebreaker --adjustable --tails 3": "--adjustable.*--tails",
    "build --board icebreaker --adjustable --crest 12": "--adjustable.*--crest",
}


def refusal(command):
    """What the command line fails with, or None. A build goes as far as it can without the FPGA tools."""
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
        contextlib.redirect_stdout(io.StringIO()),
        contextlib.redirect_stderr(io.StringIO()) as errors,
        mock.patch("flickergen.building.build.find_toolchain", side_effect=typer.Exit),
    ):
        status = run(command.split())
    return errors.getvalue().partition("error: ")[2] if status else None


@cache
def saved_design(method):
    folder = tempfile.TemporaryDirectory()
    assert refusal(f"design {SPEC} {METHODS[method]} -o {folder.name}/design.json") is None
    np.save(f"{folder.name}/signal.npy", np.ones(4, complex))
    np.savez(f"{folder.name}/cpsd.npz", f=[100, 10_000], cpsd=1e-6 * np.array([[[1, 0.5], [0.5, 2]]] * 2))
    return folder


def works(title, method):
    command, cause = OPTIONS[title]
    is_spec = command.startswith("design")
    command += f" {SPEC} {METHODS[method]}" if is_spec else " --design SAVED/design.json"
    if "SAVED" in command:
        command = command.replace("SAVED", saved_design(method).name)
    if (message := refusal(command)) is not None:
        assert re.search(cause, message) and len(message.splitlines()) <= 2, f"{command}: {message}"
    return message is None


def table_of(cells):
    """Methods that agree in every row share a column, and neighbouring options that agree share a row."""
    columns = {}
    for method in METHODS:
        columns.setdefault(tuple(cells[title, method] for title in OPTIONS), []).append(method)
    rows = [["Option", *map(", ".join, columns.values())], ["---"] * (1 + len(columns))]
    answers = {title: ["yes" if column[i] else "–" for column in columns] for i, title in enumerate(OPTIONS)}
    rows += [["; ".join(titles), *answer] for answer, titles in groupby(OPTIONS, answers.get)]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def documented():
    lines = TABLE.search(PAGE.read_text(encoding="utf-8"))[0].splitlines()
    (_, *headings), _, *rows = (line[2:-2].split(" | ") for line in lines)
    return {
        (title, method): cell == "yes"
        for titles, *cells in rows
        for title in titles.split("; ")
        for heading, cell in zip(headings, cells, strict=True)
        for method in heading.split(", ")
    }


def test_the_table_has_every_method_and_every_flag_that_only_some_have():
    assert documented().keys() == {(title, method) for title in OPTIONS for method in METHODS}
    assert {f"`{flag_of(keyword)}`" for keyword, flag in FLAGS.items() if flag.only_for} <= OPTIONS.keys()


def test_the_table_has_every_flag_of_a_device_and_of_a_core():
    devices = [keyword for keyword, flag in FLAGS.items() if flag.panel in (Panel.DEVICE, Panel.CHANNELS)]
    assert {*map(flag_of, [*devices, *CORE_OPTIONS])} <= {*re.findall(r"--[\w-]+", " ".join(OPTIONS))}


def test_the_flags_of_a_spec_are_refused_where_the_table_says():
    for (title, method), is_offered in documented().items():
        if not is_offered and OPTIONS[title][0].startswith("design"):
            assert not works(title, method), (title, method)


@pytest.mark.slow
@pytest.mark.guard
@pytest.mark.parametrize("method", METHODS)
def test_every_cell(method):
    cells = documented()
    assert {title: works(title, method) for title in OPTIONS} == {
        title: cells[title, method] for title in OPTIONS
    }


@pytest.mark.slow
@pytest.mark.guard
@pytest.mark.parametrize("command", CLASHES)
def test_options_that_exclude_each_other(command):
    assert re.search(CLASHES[command], refusal(f"{command} {SPEC}") or "")


@pytest.mark.slow
@pytest.mark.guard
def test_kasdin_has_a_width_where_its_variance_is_finite():
    assert refusal("design --generator kasdin --alpha 0.8 --width 20") is None


if __name__ == "__main__":
    table = table_of({(title, method): works(title, method) for method in METHODS for title in OPTIONS})
    PAGE.write_text(TABLE.sub(lambda _: table, PAGE.read_text(encoding="utf-8")), encoding="utf-8")
