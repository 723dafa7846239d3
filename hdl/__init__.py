"""The cores in Amaranth, and their export to Verilog. It imports only design/.

Read core.py first, for the stream that every core gives, and then parallel/core.py, the default core.
channels.py and gain.py wrap any core, and verilog.py exports it.
"""
