"""The search for the rows' taps. Read fitting.py first.

The output's density is linear in each row's autocorrelation, so the best autocorrelations are the solution of
a linear program, which needs no starting guess and has no local optimum. The taps follow from those.
"""
