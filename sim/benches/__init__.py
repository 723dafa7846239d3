"""The simulators and the proof that check hardware against a golden model.

Read scoreboard.py first: it holds the stimulus and the checks, and each bench_*.py runs it in one simulator.
A chip_*.py simulates a whole instrument for bench_pins.py.
"""
