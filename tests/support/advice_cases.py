"""For each function that gives advice, command lines that bring all of it out. test_advice.py follows it."""

from contextlib import nullcontext
from dataclasses import replace

import numpy as np
import typer

import flickergen
from flickergen.board import capturing, known_designs
from flickergen.board.retuning import retune
from flickergen.sim.benches.scoreboard import Mismatch
from support.designs import fitted
from support.instruments import board_design, octaves_design, powered_up, programmable_board


class Case:
    """`choices` are the values that the advice leaves to the user.

    prepare: a function of pytest's monkeypatch, for a fault that would be slow or impossible to bring about.
    ends_in: what the advice promises, where that is not success.
    """

    def __init__(self, command, prepare=lambda patches: None, ends_in=None, **choices):
        self.command, self.prepare, self.ends_in, self.choices = command, prepare, ends_in, choices
        self.files = [name for name in (*command.split(), *choices.values()) if name in FILES]


def patched(name, value):
    return lambda patches: patches.setattr(f"flickergen.{name}", value)


def stop(*_):
    """Ends a command well, once everything but the slow tools has accepted it."""
    raise typer.Exit


def mismatch(*_, **__):
    raise Mismatch("sample 0 differs")


def build(flags, **choices):
    return Case(
        f"build --board icebreaker --tolerance 1 {flags}",
        patched("board.building.find_toolchain", stop),
        **choices,
    )


def verify(flags, **choices):
    return Case(f"verify --tolerance 1 {flags}", patched("board.verifying.work_folder", stop), **choices)


nothing_nearer = patched("design.nearest.nearest", lambda *_: None)


def no_wide_band_fits(patches):
    from flickergen.design.floating.fit import corners

    fits = corners._fits
    patches.setattr(corners, "_fits", lambda spec: fits(spec) if spec.band[0] > 100 else ())


def a_faulty_core(patches):
    patches.setattr(
        "flickergen.verifying.core", lambda design, *rest, **more: flickergen.core(fitted(seed=2))
    )


def board_on_port(make):
    """Unlike that of `--port sim`, this board outlasts a command, and the host knows nothing of it."""

    def prepare(patches):
        board = make()
        patches.setattr(capturing, "open_port", lambda *_: nullcontext(board))
        patches.setattr(known_designs, "remembered", lambda digest: None)

    return prepare


def sent_from_elsewhere():
    capturing.Connection(programmable_board(), "sim").play(octaves_design(alpha=2))
    return programmable_board()


def retuned_by_another_release():
    """It plays a design for alpha 1.2 that differs from the one this release works out."""
    board, ours = powered_up(adjustable=True), retune(board_design(), 1.2, None)
    capturing.Connection(board, "sim").send(replace(ours, deviation_db=2 * ours.deviation_db))
    return board


def a_function_is_given(patches):
    """Only Python can give one, so it takes the place of the flag's text."""
    fit = flickergen.fit
    patches.setattr(
        flickergen, "fit", lambda **keywords: fit(**keywords | {"spectrum": lambda hz: 1 / hz}), raising=False
    )


def noise(*shape):
    return np.random.default_rng(1).standard_normal(shape or 2000)


def text(*columns, heading="", line="{}"):
    def write(path):
        rows = (",".join(f"{cell:.12g}" for cell in row) for row in zip(*columns, strict=True))
        path.write_text("\n".join([heading, *map(line.format, rows)]).lstrip() + "\n", encoding="utf-8")

    return write


def plain(content):
    return lambda path: path.write_text(content, encoding="utf-8")


def saved(array):
    return lambda path: np.save(path, array)


def raw(array, more=b""):
    return lambda path: path.write_bytes(array.tobytes() + more)


def rows_of(values):
    return "".join(f"{value:.6f}\n" for value in values)


COUNT, TIMED = np.arange(2000.0), "time (s),v"
UNEVEN = np.cumsum(np.random.default_rng(2).uniform(0.2, 2, 2000)) / 100
SCATTERED_HZ = np.geomspace(100, 10e3, 600)
FILES = {
    "noise.npy": saved(noise()),
    "two.npy": saved(noise(2000, 2)),
    "timed.npy": saved(np.c_[COUNT, noise()]),
    "fields.npy": saved(np.rec.fromarrays(noise(2, 2000), names="a,b")),
    "counts.npy": saved(np.round(3000 * noise()).astype(np.int32)),
    "doubles.raw": raw(noise()),
    "doubles.xyz": raw(noise()),
    "seed_5.json": lambda path: flickergen.save(board_design(seed=5), path),
    "sent.json": lambda path: flickergen.save(octaves_design(alpha=2), path),
    "octaves.json": lambda path: flickergen.save(octaves_design(), path),
    "three.raw": raw(np.round(2000 * noise(2001, 3)).astype(np.int16)),
    "columns.csv": text(*noise(2, 2000), heading="x,y"),
    "phase.csv": text(noise(), heading="phase"),
    "seconds.csv": text(noise(), heading="offset (ns)"),
    "bare.csv": text(COUNT / 100, noise(), heading="time,v"),
    "julian.csv": text(60_000 + COUNT / 4, noise(), heading="time,v"),
    "julian_weeks.csv": text(60_000 + COUNT * 7, noise(), heading="time,v"),
    "ramp.csv": text(COUNT / 90 + 1e-4 * noise(), noise()),
    "rising.csv": text(COUNT / 90 + 1e-3 * noise(), noise(), heading="a,b"),
    "gap.csv": text((COUNT + 5 * (COUNT > 1200)) / 100, noise(), heading=TIMED),
    "long_gap.csv": text((COUNT + 900 * (COUNT > 1200)) / 100, noise(), heading=TIMED),
    "back.csv": text((COUNT - 900 * (COUNT > 1200)) / 100, noise(), heading=TIMED),
    "uneven.csv": text(UNEVEN, noise(), heading=TIMED),
    "two_clocks.csv": text(
        (COUNT + 5 * (COUNT > 1200)) / 100,
        COUNT / 100 + 0.001 * noise(),
        noise(),
        heading="time (s),arrival time (s),v",
    ),
    "slowing.csv": text((COUNT + 0.2 * (COUNT - 1000).clip(0)) / 100, noise(), heading=TIMED),
    "jitter.csv": text(
        (COUNT + 0.22 * noise().clip(-2, 2) + 0.6 * np.sin(COUNT / 20)) / 100, noise(), heading=TIMED
    ),
    "coarse.csv": text(np.round(COUNT[:400] / 137, 1), noise(400), heading=TIMED),
    "damaged.csv": plain("v\n" + rows_of(noise(1500)) + "1.2x4\n" + rows_of(noise(500))),
    "two_rates.csv": plain(
        "".join(
            f"Interval\t{step}\nX\tY\n" + "".join(f"{x:.4f}\t{y:.4f}\n" for x, y in noise(1000, 2))
            for step in (0.01, 0.02)
        )
    ),
    "commas.csv": plain("".join(f"{i % 7 + 1},{round(500 + 99 * x)}\n" for i, x in enumerate(noise()))),
    "two.npz": lambda path: np.savez(path, a=noise(), b=noise()),
    "nan.npz": lambda path: np.savez(path, time=np.r_[COUNT[:-1], np.nan], a=noise()),
    "fs.csv": plain("# Gyro, FS=2000\n" + rows_of(noise())),
    "trace.csv": plain("RBW,10 Hz\nHz,dBV\n20,-60\n2000,-80\n"),
    "dbv.csv": plain("Hz,dBV\n20,-60\n2000,-80\n"),
    "named.csv": plain("Hz,PSD (dBV)\n20,-60\n2000,-80\n"),
    "axes.csv": plain("Hz,X (g²/Hz),Y (g²/Hz)\n20,0.01,0.02\n2000,0.007,0.001\n"),
    "density.csv": plain("Hz,V²/Hz\n20,0.01\n2000,0.007\n"),
    "dbc.csv": plain("Hz,dBc/Hz\n20,-100\n2000,-120\n"),
    "taus.csv": plain("tau (s),value\n1,1e-11\n100,1e-12\n"),
    "asd.csv": plain("Hz,ASD\n20,0.01\n2000,0.007\n"),
    "scattered.csv": text(SCATTERED_HZ, -70 + noise(600), heading="Hz,dB/Hz"),
}

SLOPE = "--spectrum 20:1e-5,2k:1e-7 --values psd"
CAPTURE = "capture --port far --samples 10 --check -o a.npy"
RC = "analog --trials 1"
CASES = {
    # The spec's flags
    "inputs/flags/bands.py:_table_band": [
        Case("design --spectrum 30k:1,40k:1 --values psd"),
        Case("design --spectrum 1k:1,40k:1 --values psd"),
    ],
    "inputs/flags/bands.py:warn_of_short_band": [
        Case("design --knee 10 --form cascade --rate 46875 --band 20 23437.5 --tolerance 1"),
        Case("design --corner 10 --generator gaussian --band 20 200"),
    ],
    "inputs/flags/levels.py:density_factor": [
        Case("design --generator gaussian --level -30 --psd 1e-3"),
        Case("design --generator gaussian --bias-instability 1 --alpha 2"),
        Case("design --generator gaussian --term 0:1 --psd 1", level=-20),
    ],
    "inputs/flags/sensors.py:_is_one_sided": [
        Case("design --noise-density 60ug/sqrt(Hz)"),
        Case("design --noise-density 1 --one-sided --two-sided"),
    ],
    "inputs/flags/signals.py:with_signal": [Case("design --signal aes2")],
    "inputs/flags/spec_flags.py:make_spec": [Case("design --tails 3 --crest 12 --tolerance 1")],
    "inputs/flags/spec_flags.py:parse_level": [Case("design --generator kasdin --alpha 0 --level 4 --aes17")],
    "inputs/flags/spec_flags.py:_tolerance": [
        Case(
            "design --spectrum scattered.csv --form parallel --level -20", patched("fitting._fit_core", stop)
        )
    ],
    "inputs/flags/spec_flags.py:_period": [
        Case("design --period 4096 --form cascade"),
        Case("design --period 4096 --lanes 4 --psd 1 --full-scale 99"),
    ],
    "inputs/flags/spec_flags.py:_with_full_scale": [
        Case("design --term 0:1 --generator gaussian --width 16", full_scale=2000, level=-20),
        Case("design --term 0:1 --generator gaussian --width 16 --level -20 --full-scale 2000"),
    ],
    "inputs/flags/target_flags.py:_shape": [
        Case("design --generator gaussian --alpha 2 --term 0:1"),
        Case("design --generator gaussian --knee 1k --corner 1k"),
    ],
    "inputs/flags/target_flags.py:_oscillator": [
        Case("design --phase-noise 10:-100,1k:-120 --quantity seconds", carrier="10M")
    ],
    "inputs/tables/points.py:clean_points": [Case("design --spectrum 20:-60,2k:-80 --values psd")],
    "inputs/tables/targets.py:_settled": [
        Case("design --spectrum 20:1,2k:1"),
        Case("design --spectrum asd.csv"),
        Case("design --spectrum dbv.csv --values db", rbw=10),
        Case("design --spectrum named.csv", rbw=10),
    ],
    "design/fit/allan.py:_first_usable_row": [
        Case("design --allan 1:1e-11,1e12:1e-17", rate=1),
        Case("design --allan 0.1:1e-11,10:1e-12 --rate 1"),
    ],
    # The choice of a generator
    "app/fitting.py:_check_method": [Case("design --signal aes2 --band 100 1k --form serial --tolerance 1")],
    "app/fitting.py:_advise_method": [Case("design --form cascade --crest 12 --tolerance 1")],
    "app/fitting.py:_fit_core": [
        Case("design --form serial --band 1e-6 20k"),
        Case("export --band 1e-6 20k -o core.c"),
    ],
    "app/fitting.py:_figure_refusal": [
        Case("design --asd 3n 1k --tolerance 1"),
        Case("design --adev 5 0.001 --form cascade --full-scale 2 --tolerance 1"),
    ],
    "app/other_cores.py:other_core_that_meets": [
        Case("design --preset nbs604 --tolerance 0.3"),
        Case("design --lanes 4 --spectrum 20:0,3k:0,3600:-30,20k:-30 --values db --level -20"),
    ],
    "app/generators.py:core_method_of": [
        Case("export --generator gaussian --period 4096 --tolerance 1 -o core.c")
    ],
    "design/spec.py:Spec.plain_law": [
        Case("design --generator voss --corner 1k --tolerance 1"),
        Case("design --form cascade --alpha -1 --tolerance 1"),
    ],
    # The fits
    "design/nearest.py:_changed_flags": [
        Case("design --width 8 --level -40 --tolerance 1"),
        Case("design --psd 100 --tolerance 1"),
        Case("design --term 0:1e-9 --term 1:1e-7 --lanes 2 --full-scale 1e9 --tolerance 1"),
    ],
    "design/nearest.py:fit_or_refuse": [
        Case(
            "design --form cascade --alpha 2 --band 0.01 20k --width 12 --tolerance 1",
            prepare=nothing_nearer,
        ),
        Case("design --lanes 8 --alpha 3 --tolerance 0.3 --width 24", prepare=nothing_nearer),
    ],
    "design/floating/fit/common.py:require": [Case("design --generator mandelbrot --compensate-droop")],
    "design/floating/fit/common.py:gain_for_level": [Case("design --generator kasdin --level -20", psd=1)],
    "design/floating/fit/common.py:unreachable": [Case("design --generator kasdin --tolerance 0.01")],
    "design/floating/fit/corners.py:cheapest": [
        Case(
            "design --generator gaussian --tolerance 0.05",
            no_wide_band_fits,
            band=(1000, 2000),
        )
    ],
    "design/floating/fit/integers.py:with_rounding": [
        Case("design --generator kasdin --width 16 --psd 1 --full-scale 9"),
        Case("design --generator gaussian --width 16 --psd 100 --full-scale 2"),
        Case("design --generator gaussian --width 8"),
    ],
    "design/floating/fit/kasdin.py:fit": [
        Case("design --generator kasdin --knee 1k"),
        Case("design --generator kasdin --tolerance 0.01"),
    ],
    "design/floating/fit/multirate.py:fit": [
        Case(f"design {SLOPE} --tolerance 1e-6", prepare=nothing_nearer, tolerance=0.1)
    ],
    "design/floating/fit/multirate.py:_advise_period": [
        Case("design --generator gaussian --low-cut 500 --high-cut 2000 --crest 4"),
        Case("design --signal eia-426b --tolerance 0.5"),
    ],
    "design/floating/fit/plaszczynski.py:fit": [Case("design --generator plaszczynski --tolerance 0.001")],
    "design/lanes/fit/fitting.py:fit": [Case("design --lanes 2 --low-cut 100:1 --tolerance 1")],
    "design/lanes/fit/fitting.py:_gaussian_filter": [
        Case(
            "design --lanes 2 --tolerance 1", prepare=patched("design.lanes.fit.fitting._MOST_WIDENING", 0.5)
        )
    ],
    "design/accept.py:warn_unless_gaussian": [
        Case(
            "design --alpha -1 --form serial --tolerance 1",
            prepare=patched("design.accept.MOST_DISTANCE", 1e-5),
        )
    ],
    "design/fit/peaks.py:check_headroom": [
        Case("design --crest 12 --level -10 --tolerance 1"),
        Case("design --crest 12 --psd 0.02 --tolerance 1"),
    ],
    "design/accept.py:check_full_scale": [
        Case(f"design {SLOPE} --full-scale 1e-3 --tolerance 1"),
        Case(f"design {SLOPE} --lanes 2 --full-scale 1e-3 --tolerance 1"),
        Case(f"design {SLOPE} --form octaves --full-scale 1e-3"),
    ],
    "design/parallel/fit/shaped/fitting.py:_too_tight": [
        Case("design --spectrum 100:0,1k:0,1001:-40,10k:-40 --values db --form parallel --level -20")
    ],
    "design/scheduled/fit/selection.py:choose": [
        Case("design --preset voss-mccartney --tolerance 0.1", prepare=nothing_nearer)
    ],
    # Samples
    "app/generating.py:length_of": [
        Case("generate --generator kasdin -o a.npy", samples=10, duration=0.001),
        Case("generate --generator kasdin --samples 10 --duration 0.001 -o a.npy"),
    ],
    "app/files/pwl.py:write_pwl": [
        Case("generate --generator kasdin --samples 10 --channels 2 -o a.pwl", first_channel=1)
    ],
    "design/floating/kasdin.py:Parameters.check_length": [
        Case(
            "generate --generator kasdin --samples 2000 -o a.npy",
            prepare=patched("design.floating.kasdin.MAX_VALUES", 1000),
            samples=1000,
        )
    ],
    "sim/floating/integers.py:Rounded.read": [
        Case(
            "generate --generator gaussian --width 16 --level -6 --samples 1000 -o a.npy", level=-20, crest=5
        )
    ],
    "sim/floating/periodic.py:Model.__init__": [
        Case(
            "generate --period 4096 --channels 3 --samples 10 -o a.npy",
            prepare=patched("sim.floating.periodic.MAX_VALUES", 8192),
        )
    ],
    "app/files/samples.py:_write_mem": [Case("generate --signal pink --samples 10 -o a.mem")],
    # Exports
    "app/exporting.py:load_writes": [Case("export --generator voss -o a.load")],
    "app/sources.py:core_options": [
        Case("export --tolerance 1 --gain-port --bus wishbone -o a.v"),
        Case("export --tolerance 1 --folded -o a.v"),
    ],
    # Boards
    "app/board/instruments.py:Source.__post_init__": [
        build("--adjustable --channels 2"),
        build("--adjustable --form octaves"),
    ],
    "app/board/playing.py:check_playable": [build("--lanes 2")],
    "app/board/setting_up.py:set_up": [
        build("--adjustable --outputs i2s", outputs="i2s,uart"),
        build("--form octaves --board icestick"),
        build(
            "--pin parallel=PMOD1A:1,PMOD1A:2 --outputs parallel",
            pins="parallel="
            + ",".join(f"PMOD1{side}:{pin}" for side in "AB" for pin in (1, 2, 3, 4, 7, 8, 9, 10)),
        ),
    ],
    "app/board/setting_up.py:_why_not": [build("--channels 2 --outputs uart", outputs="i2s,uart")],
    "app/board/setting_up.py:_ruled_out": [build("--rate 50M"), build("--rate 44.1k"), build("--rate 40k")],
    "boards/wiring.py:check_no_pin_is_shared": [
        build("--pin sigma-delta=PMOD1A:1", pins="sigma-delta=PMOD1A:7", outputs="sigma-delta")
    ],
    "design/parallel/serial.py:room_for": [build("--adjustable --form cascade")],
    "design/parallel/serial_program.py:assemble": [
        build("--adjustable --crest 12"),
        build("--adjustable --tails 3"),
    ],
    "app/board/capturing.py:Connection._retuned": [Case("control --port sim --adjustable --knee 1k")],
    "app/board/capturing.py:Connection._built": [
        Case(CAPTURE, board_on_port(lambda: powered_up(board_design(seed=5))), design="seed_5.json")
    ],
    "app/board/capturing.py:Connection._playing": [
        Case(CAPTURE, board_on_port(sent_from_elsewhere), design="sent.json"),
        Case(
            "control --port far -o now.json", board_on_port(retuned_by_another_release), alpha=1.2, level=-20
        ),
    ],
    "app/board/playing.py:_check_method": [
        Case("control --port sim --design octaves.json --generator voss --alpha 1")
    ],
    "app/board/playing.py:fitted": [Case("control --port sim --design octaves.json --alpha 2 --rate 8k")],
    "app/board/verifying.py:_prepare": [
        verify("--board icebreaker --stage netlist --samples 1e6"),
        verify("--board icebreaker --stage netlist --rate 0.1 --outputs sigma-delta --samples 1", rate=46875),
    ],
    "app/board/verifying.py:verify_bitstream": [verify("--board ulx3s --stage bitstream")],
    "app/verifying.py:_verify_instrument": [
        verify("--stage netlist", board="icebreaker"),
        Case(
            "verify --stage netlist --board icebreaker --samples 10 --tolerance 1",
            prepare=patched("board.verifying.verify_netlist", mismatch),
            vcd="a.vcd",
        ),
    ],
    "app/verifying.py:_waveform_file": [
        Case(
            "verify --samples 10 --tolerance 1",
            prepare=a_faulty_core,
            ends_in="The waveform in a.vcd",
            vcd="a.vcd",
        )
    ],
    # Circuits
    "analog/fitting.py:_preset": [Case(f"{RC} --preset nbs604 --tolerance 0.2")],
    "analog/fitting.py:_designed": [
        Case(f"{RC} --measured-capacitors 100n,100n,100n,100n,100n,100n"),
        Case(f"{RC} --band 100 1k --opamp-gain 20"),
    ],
    "analog/fitting.py:_obstacle": [
        Case(f"{RC} --band 100 1k --opamp-gain 20"),
        Case(
            f"{RC} --band 100 1k --resistors E3 --capacitors E3 --tolerance 0.002 --topology foster2",
            resistors="exact",
            capacitors="exact",
        ),
        Case(f"{RC} --band 100 1k --measured-capacitors 10n --topology foster2"),
        Case(
            f"{RC} --band 100 1k --measured-capacitors 100n,47n --resistors E3 --topology foster2 "
            "--tolerance 0.1",
            resistors="E192",
        ),
        Case(f"{RC} --band 0.1 1 --impedance 10 --topology foster2"),
        Case(f"{RC} --band 100 1k --gain 119 --topology foster2"),
        Case(f"{RC} --alpha 2 --band 0.1 1M --tolerance 0.5 --topology foster1"),
        Case(f"{RC} --band 1e-6 1e-5 --topology cascade", band=(100, 1000)),
    ],
    "analog/spec.py:_check": [
        Case(f"{RC} --alpha 3 --tolerance 1"),
        Case(f"{RC} --alpha -1 --tolerance 1"),
        Case(f"{RC} --pairs --resistors exact --tolerance 1"),
    ],
    "analog/target.py:_refuse_steep_cuts": [Case(f"{RC} --signal smpte-2095 --tolerance 1")],
    "analog/target.py:refuse_resonance": [
        Case(f"{RC} --spectrum 20:0,4k:-10,5k:10,6k:-10,20k:-10 --values db", band=(20, 2000))
    ],
    # Tables
    "inputs/tables/bandwidth.py:advice_for": [Case("design --spectrum trace.csv --values db")],
    "inputs/tables/columns.py:_y_column": [Case("design --spectrum axes.csv")],
    "inputs/tables/columns.py:choose_columns": [Case("design --spectrum axes.csv --column 1")],
    "inputs/tables/table_units.py:x_reader": [
        Case("design --allan density.csv --rate 10k", spectrum="density.csv", phase_noise="dbc.csv"),
        Case("design --spectrum taus.csv --values psd", allan="taus.csv"),
    ],
    "inputs/tables/targets.py:_per_hz": [Case("design --spectrum density.csv --rbw 10")],
    "inputs/tables/targets.py:_refuse_another_kind": [
        Case("design --spectrum dbc.csv", phase_noise="dbc.csv")
    ],
    "inputs/tables/targets.py:spectrum_table": [
        Case("design --spectrum 100:-20,125:-21,160:-22 --values bands --rbw 10"),
        Case("design --spectrum f --column 2", a_function_is_given),
    ],
    # Recordings
    "inputs/recordings/binary.py:refuse_a_time_column": [Case("analyze timed.npy", channel=1, rate=1)],
    "inputs/recordings/containers/choosing.py:_first": [Case("analyze two.npz --rate 1")],
    "inputs/recordings/containers/choosing.py:_with_times": [Case("analyze nan.npz --rate 1")],
    "inputs/recordings/header.py:rate_from": [Case("analyze fs.csv", rate=100)],
    "app/analysis/measuring.py:_with_a_sum": [
        Case("analyze noise.npy --rate 1 --band 0.3 0.4 --terms -2,-1,0,1,2,3,4", terms=0)
    ],
    "app/analysis/samples.py:_checked": [Case("analyze counts.npy --rate 1 --width 8", width=16)],
    "app/analysis/samples.py:samples_of": [Case("analyze phase.csv --rate 1")],
    "inputs/recordings/binary.py:_channel_of": [
        Case("analyze fields.npy --rate 1", column="b"),
        Case("analyze two.npy --rate 1 --column 2", channel=1),
    ],
    "inputs/recordings/binary.py:read_raw": [
        Case("analyze three.raw --rate 1 --dtype int16 --channels 2", dtype="int8", channels=3)
    ],
    "inputs/recordings/binary.py:_require_16_bits": [Case("analyze doubles.raw --rate 1", dtype="float64")],
    "inputs/recordings/text.py:_read_columns": [Case("analyze damaged.csv --rate 1", rows="1:1500")],
    "inputs/text/layout.py:TextLayout._ambiguous": [Case("analyze commas.csv --rate 1")],
    "app/analysis/samples.py:_rate": [Case("analyze noise.npy", rate=100)],
    "app/analysis/samples.py:_as_phase": [Case("analyze seconds.csv --rate 1 --quantity radians")],
    "app/analysis/samples.py:_as_fractional": [
        Case("analyze seconds.csv --rate 1 --quantity frequency --carrier 10M")
    ],
    "inputs/recordings/__init__.py:_read": [Case("analyze doubles.xyz --rate 1", dtype="float64")],
    "inputs/recordings/clocks.py:infer_unit": [
        Case("analyze bare.csv", time_unit="ms"),
        Case("analyze julian.csv", time_unit="d", rate=4),
        Case("analyze julian_weeks.csv"),
    ],
    "inputs/recordings/recording.py:ReadOptions.channel_of": [Case("analyze two.npy --rate 1", channel=1)],
    "inputs/recordings/text.py:read_text": [Case("analyze columns.csv --rate 1 --channel 1 --column x")],
    "inputs/recordings/roles.py:ColumnRoles.__init__": [Case("analyze ramp.csv --rate 90")],
    "inputs/recordings/roles.py:ColumnRoles._choose": [
        Case("analyze columns.csv --rate 1", column="y"),
        Case("analyze rising.csv --rate 90", time_column="a", column="b"),
    ],
    "inputs/recordings/text.py:_check_repeated_titles": [
        Case("analyze two_rates.csv", rows=part) for part in ("1:1000", "1001:")
    ],
    "inputs/recordings/timing.py:Timing._rate": [
        Case("analyze jitter.csv"),
        Case("analyze coarse.csv", rate=137),
    ],
    "inputs/recordings/timing.py:Timing._refuse_faults": [
        Case("analyze uneven.csv"),
        Case("analyze gap.csv"),
        Case("analyze two_clocks.csv", time_column=2),
        Case("analyze slowing.csv --rate 100", rows="1:1000"),
    ],
    "inputs/recordings/timing.py:Timing._refuse_going_back": [
        Case("analyze back.csv --resample", rows="1:1200")
    ],
    "inputs/recordings/timing.py:Timing._filled": [Case("analyze long_gap.csv --resample")],
}
# The functions whose cases run only under `make test-slow`, and the number of places in each that advise.
SLOW = {
    "inputs/flags/bands.py:_table_band": 2,
    "inputs/tables/targets.py:_settled": 4,
    "design/fit/allan.py:_first_usable_row": 2,
    "app/generators.py:core_method_of": 1,
    "design/floating/fit/multirate.py:fit": 2,
    "design/floating/kasdin.py:Parameters.check_length": 2,
    "inputs/tables/table_units.py:x_reader": 3,
    "inputs/recordings/binary.py:refuse_a_time_column": 1,
    "inputs/recordings/containers/choosing.py:_first": 1,
    "inputs/recordings/containers/choosing.py:_with_times": 1,
    "app/analysis/samples.py:samples_of": 2,
    "inputs/recordings/clocks.py:infer_unit": 3,
    "inputs/recordings/roles.py:ColumnRoles.__init__": 1,
    "inputs/recordings/roles.py:ColumnRoles._choose": 2,
    "inputs/recordings/text.py:_check_repeated_titles": 1,
    "inputs/recordings/timing.py:Timing._rate": 2,
    "inputs/recordings/timing.py:Timing._refuse_faults": 8,
    "inputs/recordings/timing.py:Timing._refuse_going_back": 1,
    "inputs/recordings/timing.py:Timing._filled": 2,
    "inputs/text/layout.py:TextLayout._ambiguous": 2,
    "inputs/flags/bands.py:warn_of_short_band": 3,
    "inputs/flags/spec_flags.py:make_spec": 1,
    "inputs/flags/spec_flags.py:_tolerance": 1,
    "app/fitting.py:_check_method": 1,
    "app/fitting.py:_advise_method": 2,
    "app/fitting.py:_figure_refusal": 2,
    "app/other_cores.py:other_core_that_meets": 1,
    "design/spec.py:Spec.plain_law": 2,
    "design/nearest.py:_changed_flags": 1,
    "design/nearest.py:fit_or_refuse": 1,
    "design/floating/fit/multirate.py:_advise_period": 1,
    "design/lanes/fit/fitting.py:fit": 1,
    "design/lanes/fit/fitting.py:_gaussian_filter": 1,
    "design/fit/peaks.py:check_headroom": 2,
    "design/accept.py:check_full_scale": 1,
    "design/accept.py:warn_unless_gaussian": 1,
    "design/parallel/fit/shaped/fitting.py:_too_tight": 1,
    "design/scheduled/fit/selection.py:choose": 1,
    "sim/floating/integers.py:Rounded.read": 2,
    "sim/floating/periodic.py:Model.__init__": 1,
    "app/files/samples.py:_write_mem": 1,
    "app/exporting.py:load_writes": 1,
    "app/sources.py:core_options": 2,
    "app/board/instruments.py:Source.__post_init__": 3,
    "app/board/playing.py:check_playable": 1,
    "app/board/setting_up.py:set_up": 3,
    "app/board/setting_up.py:_why_not": 1,
    "app/board/setting_up.py:_ruled_out": 4,
    "boards/wiring.py:check_no_pin_is_shared": 2,
    "design/parallel/serial.py:room_for": 1,
    "design/parallel/serial_program.py:assemble": 1,
    "app/board/capturing.py:Connection._retuned": 1,
    "app/board/capturing.py:Connection._built": 1,
    "app/board/capturing.py:Connection._playing": 2,
    "app/board/playing.py:_check_method": 1,
    "app/board/playing.py:fitted": 1,
    "app/board/verifying.py:_prepare": 2,
    "app/board/verifying.py:verify_bitstream": 1,
    "app/verifying.py:_verify_instrument": 2,
    "app/verifying.py:_waveform_file": 1,
    "analog/fitting.py:_preset": 2,
    "analog/fitting.py:_designed": 2,
    "analog/fitting.py:_obstacle": 10,
    "analog/spec.py:_check": 4,
    "analog/target.py:_refuse_steep_cuts": 2,
    "analog/target.py:refuse_resonance": 1,
}
