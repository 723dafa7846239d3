"""Cases for the advice about fits."""

from support.advice_cases.common import SLOPE, Case, build, nothing_nearer, patched

CASES = {
    "design/fit/allan.py:_first_usable_row": [
        Case("design --allan 1:1e-11,1e12:1e-17", rate=1),
        Case("design --allan 0.1:1e-11,10:1e-12 --rate 1"),
    ],
    "app/fitting.py:_check_method": [Case("design --signal aes2 --band 100 1k --form serial --tolerance 1")],
    "app/fitting.py:_advise_method": [Case("design --form cascade --crest 12 --tolerance 1")],
    "app/fitting.py:_fit_core": [
        Case("design --form serial --band 1e-6 20k"),
        Case("export --band 1e-6 20k -o core.c"),
    ],
    "app/fitting.py:_figure_refusal": [
        Case("design --asd 3n 1k --form parallel --tolerance 1"),
        Case("design --adev 5 0.001 --form cascade --full-scale 2 --tolerance 1"),
    ],
    "app/records/slow_noise.py:_warn": [
        Case("generate --adev 1e-13 1 --generator gaussian --rate 1 --duration 1d -o a.npy")
    ],
    "app/other_cores.py:_way_to_stay_inside": [
        Case("design --spectrum 1k:0,1100:0 --values db --level -20 --form octaves")
    ],
    "app/other_cores.py:_as_advice": [
        Case("design --spectrum 20:0,20k:-30 --values db --level -20"),
        Case("design --preset nbs604 --tolerance 0.3"),
        Case("design --lanes 4 --spectrum 20:0,3k:0,3600:-30,20k:-30 --values db --level -20"),
    ],
    "design/nearest.py:_changed_flags": [
        Case("design --width 8 --level -40 --tolerance 1"),
        Case("design --psd 100 --width 16 --tolerance 1"),
        Case("design --term 0:1e-9 --term 1:1e-7 --lanes 2 --full-scale 1e9 --tolerance 1"),
    ],
    "design/nearest.py:fit_or_refuse": [
        Case(
            "design --form cascade --alpha 2 --band 0.01 20k --width 12 --tolerance 1",
            prepare=nothing_nearer,
        ),
        Case("design --lanes 8 --alpha 3 --tolerance 0.3 --width 24", prepare=nothing_nearer),
    ],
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
    "design/parallel/serial.py:room_for": [build("--adjustable --form cascade")],
    "design/parallel/serial_program.py:assemble": [
        build("--adjustable --crest 12"),
        build("--adjustable --tails 3"),
    ],
}
SLOW = {
    "design/fit/allan.py:_first_usable_row": 2,
    "app/fitting.py:_check_method": 1,
    "app/fitting.py:_advise_method": 2,
    "app/fitting.py:_figure_refusal": 2,
    "app/other_cores.py:_way_to_stay_inside": 1,
    "app/other_cores.py:_as_advice": 1,
    "design/nearest.py:_changed_flags": 1,
    "design/nearest.py:fit_or_refuse": 1,
    "design/lanes/fit/fitting.py:fit": 1,
    "design/lanes/fit/fitting.py:_gaussian_filter": 1,
    "design/accept.py:warn_unless_gaussian": 1,
    "design/fit/peaks.py:check_headroom": 2,
    "design/accept.py:check_full_scale": 1,
    "design/parallel/fit/shaped/fitting.py:_too_tight": 1,
    "design/scheduled/fit/selection.py:choose": 1,
    "design/parallel/serial.py:room_for": 1,
    "design/parallel/serial_program.py:assemble": 1,
}
