"""The cores in Amaranth, and their export to Verilog. It imports only design/.

Read core.py first, for the stream that every core gives, and then parallel/core.py, the default core.
channels.py, gain.py, output.py and bus/ wrap any core, and verilog.py exports it.
"""
