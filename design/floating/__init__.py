"""The generators that run in floating point and have no core.

`gaussian` has three methods: lead_lag.py for power laws, multirate.py for any other target, and periodic.py
for a period. Read those first. fit/ chooses their numbers.
"""
