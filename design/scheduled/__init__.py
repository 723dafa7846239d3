"""The generators that redraw held values on a schedule: Trammell, Robinson and the two Voss forms.

Read voss.py first, which is the simplest. bounded.py has the level and the refusals that all four share.
"""
