"""Building for a board, checking the result, and talking to it once it runs.

Read building.py first, which is the sequence from a design to a bitstream. setting_up.py is its first step,
and boards/toolchain.py runs the tools. verifying.py checks what they make. capturing.py talks to a board,
through serial_ports.py or to the one in simulated.py. What it sends comes from playing.py for a programmable
board, and from retuning.py for an adjustable one.
"""
