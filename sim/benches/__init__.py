"""The simulators and the proof that check hardware against a golden model.

Read scoreboard.py first: it holds the stimulus and the checks, and each bench_*.py runs it in one simulator.
wrapped/ does the same for a core with a bus or an input. proof.py proves, with the rules of handshakes.py.
testbench.py writes the bench that goes into a user's own project.
A chip_*.py simulates a whole instrument for bench_pins.py.
"""
