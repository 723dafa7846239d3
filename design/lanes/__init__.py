"""`--lanes P`: the parallel form rebuilt to give P consecutive samples on each clock.

Read parameters.py first. responses.py has its linear theory, search.py chooses poles and taps, quantising.py
rounds them, and fitting.py drives the two.
"""
