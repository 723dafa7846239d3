"""The fits of the parallel form.

Read fitting.py first. For a falling power law, search.py chooses poles and taps, and quantising.py rounds
them. shaped/ does both for any other target, and tails.py adds `--tails`.
"""
