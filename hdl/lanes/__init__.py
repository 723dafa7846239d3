"""The core with lanes. Read core.py first: stages.py has the pipelined arithmetic that it is written in."""
