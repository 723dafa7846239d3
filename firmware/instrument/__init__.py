"""The gateware around a core on a board: its outputs, its volume and its serial port.

Read top.py first, which connects the other files.
"""
