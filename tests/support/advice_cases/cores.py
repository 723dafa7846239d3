"""Cases for the advice about cores."""

from support.advice_cases.common import Case, a_faulty_core, mismatch, patched, verify

CASES = {
    "app/generators/__init__.py:core_method_of": [
        Case("export --generator gaussian --period 4096 --tolerance 1 -o core.c")
    ],
    "app/hardware/loads.py:require_loadable": [Case("export --generator voss -o a.load")],
    "app/hardware/options.py:core_options": [
        Case("export --tolerance 1 --gain-port --bus wishbone -o a.v"),
        Case("export --tolerance 1 --folded -o a.v"),
        Case("export --design octaves.json --folded --tone-slots 1 -o a.v"),
    ],
    "app/hardware/rotating.py:radians_at_full_scale": [
        Case("export --generator voss --rotate -o a.v", full_scale="2")
    ],
    "app/hardware/options.py:_check_streams": [
        Case("export --tolerance 1 --inject --rotate -o a.v"),
        Case("export --tolerance 1 --bus-clock -o a.v"),
        Case("export --tolerance 1 --packet 0 -o a.v"),
    ],
    "app/hardware/verifying.py:_verify_rtl": [
        verify("--rotate --free-running --full-scale 1e-6 --samples 100")
    ],
    "app/hardware/verifying.py:_verify_instrument": [
        verify("--stage netlist", board="icebreaker"),
        Case(
            "verify --stage netlist --board icebreaker --samples 10 --tolerance 1",
            prepare=patched("building.verifying.verify_netlist", mismatch),
            vcd="a.vcd",
        ),
    ],
    "app/hardware/verifying.py:_waveform_file": [
        Case(
            "verify --samples 10 --tolerance 1",
            prepare=a_faulty_core,
            ends_in="The waveform in a.vcd",
            vcd="a.vcd",
        )
    ],
}
SLOW = {
    "app/generators/__init__.py:core_method_of": 1,
    "app/hardware/loads.py:require_loadable": 1,
    "app/hardware/options.py:core_options": 3,
    "app/hardware/options.py:_check_streams": 3,
    "app/hardware/rotating.py:radians_at_full_scale": 1,
    "app/hardware/verifying.py:_verify_rtl": 1,
    "app/hardware/verifying.py:_verify_instrument": 2,
    "app/hardware/verifying.py:_waveform_file": 1,
}
