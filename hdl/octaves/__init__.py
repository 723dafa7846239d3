"""The octaves form in hardware. Read core.py first.

Two machines give the same samples: pipelined.py one on every clock, and folded.py one every few hundred.
loader.py changes the design of either while it plays.
"""
