"""The cores of the parallel form.

Read core.py first, which gives a sample on every clock. serial.py gives the same samples with one adder.
"""
