"""Levels and full scales in volts, and levels that no core could hold."""

import math

import pytest

import flickergen
from flickergen.fitting import spec_for


@pytest.mark.parametrize(
    ("level", "full_scale", "rms"),
    [
        ("0.5V", 5, 0.1),
        ("200 mVrms", "4Vpp", 0.1),
        ("-10dBV", "2.1Vrms", 0.31623 / (2.1 * math.sqrt(2))),
        ("+4dBu", "10V", 0.12277),
    ],
)
@pytest.mark.parametrize(
    "noise", [{}, {"signal": "pink", "aes17": True}, {"spectrum": "20:1,2k:1", "values": "psd"}]
)
def test_a_level_in_volts_is_that_share_of_the_full_scale(noise, level, full_scale, rms):
    spec = spec_for(noise | {"level": level, "full_scale": full_scale})
    assert 10 ** (spec.level / 20) == pytest.approx(rms, rel=1e-4)


def test_the_summary_and_a_tone_are_then_in_volts(cli):
    flags = "--signal pink --width 24 --level -10dBV --full-scale 3V --tone 1k:0.5Vrms"
    out = cli("design", *flags.split()).out
    assert "RMS 316.2 mV, full scale 3 V" in out and "peak 707.1 mV" in out


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--level 1Vpp --full-scale 9", "is an RMS"),
        ("--level 1A", "of volts"),
        ("--full-scale 2g", "such as V"),
    ],
)
def test_another_unit_is_refused(flags, words, cli):
    assert cli("design", *flags.split()).fails_naming(words)


@pytest.mark.parametrize(
    ("flags", "refusal"),
    [
        ({"adev": (1e-13, 1)}, "for a 16-bit core"),
        ({"asd": ("4n", "1k")}, "for a 16-bit core"),
        ({"psd": 1e-22}, "for a 16-bit core"),
        ({"asd": (3, 1000)}, "for a 16-bit core"),
        ({"psd": 1}, "above full scale"),
    ],
)
def test_a_level_that_no_core_could_hold_is_floating_point_unless_one_is_asked_for(flags, refusal, recwarn):
    design = flickergen.fit(**flags)
    assert not recwarn.list and design == flickergen.fit(**flags, generator="gaussian")
    with pytest.raises(flickergen.SpecError, match=refusal):
        flickergen.fit(**flags, form="parallel")
