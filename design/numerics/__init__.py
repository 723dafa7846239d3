"""Arithmetic that several generators share: minimax fits, rounding noise, stationary starts and the LFSR.

Each file stands alone. Read tables.py first, to see how random bits become numbers.
"""
