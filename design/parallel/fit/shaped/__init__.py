"""The parallel form's fit for any target but a plain falling power law.

Read fitting.py first. limits.py says what must be met, sections.py what a filter is made of, search.py and
moves.py choose the sections, and rounding.py turns them into integers.
"""
