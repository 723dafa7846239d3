"""The generators that run in floating point and have no core.

Read gaussian.py first. common.py has the limits and the level that they all share.
"""
