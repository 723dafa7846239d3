"""The generators that redraw held values on a schedule: Trammell, Robinson and the two Voss forms.

Read voss.py first, which is the simplest. Each generator's file has its Parameters and its start, and its
namesake in fit/ chooses them.
"""
