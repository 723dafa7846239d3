"""Building for a board, checking the result, and talking to it once it runs.

Read building.py first, which is the sequence from a design to a bitstream.
"""
