import pytest

import flickergen
from flickergen.design.errors import FlickergenError, naming_flags

pytestmark = pytest.mark.keywords


@pytest.mark.parametrize(
    ("written", "in_python"),
    [
        ("--low-cut must be above zero", "low_cut must be above zero"),
        ("give --band 1e-05 20 --tolerance 0.05.", "give band=(1e-05, 20) tolerance=0.05."),
        ("use --level -12, or --generator gaussian", "use level=-12, or generator gaussian"),
        ("--adev's time is 3", "adev's time is 3"),
        ("run `flickergen design --seed 2`", "run `flickergen design --seed 2`"),
        ("cannot read my--file or --odd.csv, not '--x'", "cannot read my--file or --odd.csv, not '--x'"),
    ],
)
def test_python_reads_keywords_where_the_command_line_reads_flags(written, in_python):
    assert str(FlickergenError(written)) == in_python
    with naming_flags():
        assert str(FlickergenError(written)) == written


def test_the_same_fault_in_both_voices(cli):
    assert cli("design", "--low-cut", "-1").fails_naming("--low-cut must")
    with pytest.raises(flickergen.SpecError, match=r"^low_cut must"):
        flickergen.fit(low_cut=-1)


def test_a_warning_points_at_the_callers_line():
    with pytest.warns(flickergen.FlickergenWarning, match="^rate 125mhz") as caught:
        flickergen.fit(generator="kasdin", rate="125mhz")
    assert caught[0].filename == __file__
