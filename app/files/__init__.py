"""Reading and writing files: designs, samples, recordings, circuits and plots.

Read atomic.py first: every output goes through it, so that it appears whole or not at all.
"""
