"""The cores of the benchmark, and what each should reach."""

from typing import NamedTuple


class Goal(NamedTuple):
    """At most so many cells, RAMs, clocks per sample and dB, and at least so many MHz on each part."""

    flags: dict
    cells: int
    mhz: dict
    deviation_db: float = 0.05
    rams: int = 0
    clocks: int = 1


_WIDE = {"band": (2e-5, 20e3)}
_USB_CLOCK = {"up5k": 48}
_NAVMAT = {"spectrum": "20:0.01,80:0.04,350:0.04,2k:0.007", "values": "psd", "rate": 8000, "level": -20}
_ERASYNTH = {
    "phase_noise": "1k:-103,10k:-110,60k:-107,100k:-110,1M:-134,10M:-150",
    "rate": "50M",
    "level": -20,
}

PINK = {
    "default": Goal({}, 370, {"up5k": 90, "hx8k": 220}),
    "close": Goal({"tolerance": 0.02}, 480, {"up5k": 80}, 0.02),
    "fine": Goal({"tolerance": 0.005, "width": 24}, 2000, {"up5k": 48, "hx8k": 110}, 0.005),
    "tails": Goal({"tails": 8}, 900, {"up5k": 55}),
    "cascade": Goal({"form": "cascade"}, 1200, {"up5k": 55, "hx8k": 140}),
    "serial": Goal({"form": "serial"}, 400, _USB_CLOCK, rams=4, clocks=128),
    "serial-wide": Goal({"form": "serial", "width": 24, **_WIDE}, 550, {"up5k": 40}, rams=6, clocks=256),
    "robinson": Goal({"generator": "robinson"}, 250, {"up5k": 60}, 0.13),
    "trammell": Goal({"generator": "trammell"}, 550, _USB_CLOCK, 0.13),
    "voss": Goal({"generator": "voss"}, 500, _USB_CLOCK, 1.0),
    "voss-smooth": Goal({"generator": "voss-smooth"}, 800, _USB_CLOCK, 0.1),
    "voss-smooth-wide": Goal({"generator": "voss-smooth", **_WIDE}, 800, _USB_CLOCK, 0.1),
}
SHAPED = {
    "navmat": Goal(_NAVMAT, 500, _USB_CLOCK, 0.5),
    "blue": Goal({"alpha": -1}, 750, _USB_CLOCK),
    "iec-60268": Goal({"signal": "iec-60268", "form": "parallel"}, 750, _USB_CLOCK, 0.5),
    "erasynth": Goal({**_ERASYNTH, "tolerance": 1}, 1100, _USB_CLOCK, 1.0),
    "band-pass": Goal({"low_cut": 500, "high_cut": 2000}, 1400, _USB_CLOCK, 0.5),
}
LANES = {
    "lanes-8": Goal({"lanes": 8}, 3500, {"25f": 1200 / 8}),
    "lanes-16": Goal({"lanes": 16}, 7000, {"25f": 2200 / 16}),
    "lanes-8-tails": Goal({"lanes": 8, "tails": 8}, 7000, {"25f": 1000 / 8}),
    "lanes-8-awgn": Goal({"lanes": 8, "tails": 8, "alpha": 0}, 7000, {"25f": 1000 / 8}),
}
GOALS = PINK | SHAPED | LANES
