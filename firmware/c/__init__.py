"""A core as C99, with the same samples.

Read source.py first, then core.c.jinja, which the template of each generator fills in. integers.py chooses
the types.
"""
