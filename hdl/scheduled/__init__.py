"""The cores that redraw held values on a schedule.

Read voss.py first, which is the simplest. arithmetic.py has what they share.
"""
