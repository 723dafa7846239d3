"""The fit of a core with lanes.

Read fitting.py first. search.py and pruning.py choose poles and taps, and quantising.py rounds them.
"""
