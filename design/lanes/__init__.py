"""`--lanes P`: the parallel form rebuilt to give P consecutive samples on each clock.

Read parameters.py first. responses.py has its linear theory, and fit/ chooses the numbers.
"""
