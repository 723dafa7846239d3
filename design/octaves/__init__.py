"""`--form octaves`: Voss's rows, each with a filter of its own, so that one core can play any spectrum.

Read parameters.py first. It is frozen, as are halfband.py, start.py and load.py. fit/ is not.
"""
