import ast
import copy
import pickle
import re
from pathlib import Path

import pytest

import flickergen
from flickergen.design.errors import FlickergenError, FlickergenWarning, SpecError, advise, arg, naming_flags

pytestmark = pytest.mark.keywords


@pytest.mark.parametrize(
    ("written", "as_flags", "in_python"),
    [
        (f"{arg.low_cut} is wrong", "--low-cut is wrong", "low_cut is wrong"),
        (f"{arg.adev}'s time", "--adev's time", "adev's time"),
        (arg.level(-12.0), "--level -12", "level=-12"),
        (advise(band=(1e-5, 20), width=20), "--band 1e-05 20 --width 20", "band=(1e-05, 20), width=20"),
        (advise(generator="gaussian"), "--generator gaussian", "generator='gaussian'"),
        (advise(rate=2.5e7, gaps=True), "--rate 2.5e7 --gaps", "rate=2.5e7, gaps=True"),
        (f"leave {advise(lanes=None)} out", "leave --lanes out", "leave lanes out"),
        (advise(psd=1, level=None), "--psd 1 without --level", "psd=1 without level"),
    ],
)
def test_each_caller_reads_their_own_spelling(written, as_flags, in_python):
    assert str(FlickergenError(written)) == in_python
    with naming_flags():
        assert str(FlickergenError(written)) == as_flags


@pytest.mark.parametrize("text", ["cannot read --odd or {x}", "", '["a", 1]'])
def test_plain_text_stays_as_it_is(text):
    error = SpecError(text)
    assert (str(error), error.args, error.flag, error.advice) == (text, (text,), None, ())


@pytest.mark.parametrize("kind", [SpecError, FlickergenWarning])
@pytest.mark.parametrize("again", [copy.copy, lambda error: pickle.loads(pickle.dumps(error))])
def test_the_flag_and_the_advice_are_data_that_survives_a_copy(kind, again):
    ways = [{"band": (1, 2.5), "gaps": True}, {"lanes": None}, {"rate": ...}, {"form": "serial"}]
    error = again(kind(f"{arg.low_cut(3)} fails: " + " or ".join(advise(**way) for way in ways)))
    assert (type(error), error.flag, list(error.advice)) == (kind, "low_cut", ways)
    assert str(error).startswith("low_cut=3 fails")


def test_a_refusals_advice_can_be_passed_straight_back():
    asked = {"width": 8, "level": -40}
    with pytest.raises(SpecError) as refusal:
        flickergen.fit(**asked)
    assert refusal.value.flag == "width"
    assert flickergen.fit(**asked | refusal.value.advice[0]).deviation_db <= 0.05


def spelt_out_flags(source):
    """The flags that a message has as plain text, which a Python caller would read too."""
    for node in ast.walk(ast.parse(source)):
        is_call = isinstance(node, ast.Call) and re.fullmatch(r"warn|units\.\w+", ast.unparse(node.func))
        for text in ast.walk(node) if is_call or isinstance(node, ast.Raise) else ():
            if isinstance(text, ast.JoinedStr | ast.Constant):
                yield from re.findall(
                    r"(?<![\w-])--[a-z][a-z-]+", re.sub(r"`[^`]*(`|$)", "", ast.unparse(text))
                )


def test_no_message_spells_out_a_flag():
    assert list(spelt_out_flags("warn(f'give --rate {x}, or run `flickergen --help`')"))
    root = Path(__file__).parents[2]
    for folder in ("app", "analog", "boards", "design", "firmware", "hdl", "inputs", "sim"):
        for path in (root / folder).rglob("*.py"):
            assert not list(spelt_out_flags(path.read_text(encoding="utf-8"))), f"{path}: use arg or advise"


def test_the_same_fault_in_both_voices(cli):
    assert cli("design", "--low-cut", "-1").fails_naming("--low-cut must")
    with pytest.raises(flickergen.SpecError, match=r"^low_cut must"):
        flickergen.fit(low_cut=-1)


def test_a_warning_points_at_the_callers_line():
    with pytest.warns(flickergen.FlickergenWarning, match="^rate 125mhz") as caught:
        flickergen.fit(generator="kasdin", rate="125mhz")
    assert caught[0].filename == __file__
