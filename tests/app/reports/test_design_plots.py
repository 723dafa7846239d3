import numpy as np
import pytest
from matplotlib.figure import Figure

from flickergen.reports.design_plots import draw_response
from flickergen.summary import summary_object, summary_rows
from support.designs import fitted

NAVMAT = {"spectrum": "20:0.01,80:0.04,350:0.04,2k:0.007", "values": "psd", "rate": "8k"}
ERASYNTH = {"phase_noise": "1k:-103,10k:-110,60k:-107,100k:-110,1M:-134,10M:-150", "rate": "50M"}
CLOCK = {"allan": "1:3e-10,10:1e-10,100:3e-11,1k:1e-11", "rate": 1}


def lines_of(design, panel):
    draw_response(figure := Figure(), design)
    axes = figure.axes[panel]
    return axes, {line.get_label(): np.array(line.get_data()) for line in axes.lines}


@pytest.mark.parametrize(
    ("flags", "panel", "label"),
    [
        (NAVMAT, 0, "²/Hz"),
        (NAVMAT | {"generator": "gaussian", "level": -30}, 0, "²/Hz"),
        ({"spectrum": "1:30n,100:4n,10k:4n", "values": "asd"}, 0, "/√Hz"),
        ({"signal": "iec-60268"}, 0, "Third-octave"),
        (ERASYNTH | {"carrier": "3G", "quantity": "frequency"}, 0, "dBc/Hz"),
        (CLOCK, 2, "Allan"),
    ],
)
def test_the_design_runs_through_the_users_points_on_their_own_axes(flags, panel, label):
    axes, lines = lines_of(fitted(**flags), panel)
    (x, y), (drawn_x, drawn_y) = lines["table"], lines["design"]
    assert label in axes.get_ylabel()
    if axes.get_yscale() == "log":
        y, drawn_y = 10 * np.log10(y), 10 * np.log10(drawn_y)
    np.testing.assert_allclose(np.interp(np.log(x), np.log(drawn_x), drawn_y), y, atol=0.15)


def test_the_summary_speaks_the_users_language():
    assert summary_rows(fitted(**NAVMAT))["Level"].startswith("6.0")
    assert summary_object(fitted(**ERASYNTH, carrier="3G"))["jitter"] * 1e15 == pytest.approx(112.6, abs=0.3)
    assert " fs, or 2.12" in summary_rows(fitted(**ERASYNTH, carrier="3G", quantity="seconds"))["Jitter"]
    assert summary_rows(fitted(**CLOCK))["Allan at 100 s"].endswith("e-11, for 3e-11 asked")
    gyro = summary_rows(fitted(noise_density="0.1deg/sqrt(h)", bias_instability="3deg/h", rate=100))
    assert gyro["Level"].endswith("rad/s RMS")
    assert not any("full scale" in text for text in gyro.values())
    expected = np.radians(np.hypot(0.1 / 60 / 10, 0.664 * 3 / 3600))
    assert float(gyro["Allan at 100 s"].split()[0]) == pytest.approx(expected, rel=0.01)
