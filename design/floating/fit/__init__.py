"""The fits of the floating-point generators.

Read gaussian.py first. common.py has the limits and the level that all of them share.
"""
