"""The fits of the generators with a schedule.

Read voss.py first. selection.py has the level and the refusals that all four share.
"""
