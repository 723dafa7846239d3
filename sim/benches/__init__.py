"""The simulators and the proof that check hardware against a golden model.

Read core/ first: it is the one bench of a core. proof.py proves, with the rules of handshakes.py.
testbench.py writes the bench that goes into a user's own project. A chip_*.py simulates a whole instrument
for bench_pins.py. compiler.py builds the C++ of cxxrtl.py or cpp_writer.py. scoreboard.py has what they all
share.
"""
