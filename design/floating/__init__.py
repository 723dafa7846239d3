"""The generators that run in floating point and have no core.

`gaussian` has three methods: gaussian.py for power laws, multirate.py for any other target, and periodic.py
for a period. Read those first. common.py has the limits and the level that all generators share.
"""
