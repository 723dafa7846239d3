"""Each line of help stands by itself, and the examples that end it run."""

import re
import shlex

import pytest
import typer.main

from flickergen.commands.program import _COMMANDS, _application
from support.cores import require

SLOW = ("", "design", "analog", "generate", "analyze", "build", "verify", "control", "capture")
COMMANDS = typer.main.get_command(_application(["--help"])).commands


def examples_in(text):
    _, heading, examples = text.rpartition("For example:")
    lines = [line.strip() for line in examples.splitlines() if line.strip()]
    assert heading and 1 <= len(lines) <= 3 and all(line.startswith("flickergen ") for line in lines), text
    return [shlex.split(line)[1:] for line in lines]


@pytest.mark.parametrize("name", ["", *_COMMANDS])
def test_help_ends_in_examples_that_the_command_takes(cli, monkeypatch, name):
    monkeypatch.setenv("COLUMNS", "80")
    for command, *arguments in examples_in(cli(*name.split(), "--help").out):
        assert name in ("", command)
        COMMANDS[command].make_context(command, arguments)


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (name in SLOW)) for name in ["", *_COMMANDS]]
)
def test_the_examples_run(cli, default_json, name):
    if name == "analyze":
        assert cli("design", "--design", default_json, "-o", "design.json").status == 0
        assert cli("generate", "--design", default_json, "--duration", 5, "-o", "noise.wav").status == 0
    for arguments in examples_in(cli(*name.split(), "--help").out):
        if "sim" in arguments:
            require("g++")
        outcome = cli(*arguments)
        assert (outcome.status, outcome.err) == (0, "")


@pytest.mark.parametrize("name", _COMMANDS)
def test_each_line_of_help_stands_by_itself_and_names_its_default(name):
    for option in COMMANDS[name].params:
        text = option.help
        assert re.fullmatch(r"[A-Z].*\.", text), option.name
        assert not re.search(
            r"^(Its?|Of|As for|That|Such|Default)\b|[Ll]ikewise|Default: the first\.", text
        ), text
        needs_none = option.required or getattr(option, "is_flag", False) or option.default is not None
        writes_a_file = option.metavar == "FILE" and text.startswith(("Write", "Draw", "Save"))
        assert needs_none or writes_a_file or "Default: " in text or "Give this or" in text, text
