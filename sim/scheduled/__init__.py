"""The golden models of the generators with a schedule.

Read frame.py first, which they share, and then voss.py.
"""
