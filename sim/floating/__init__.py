"""The streams of the floating-point generators.

Read normals.py first, which is their random source, and then gaussian.py.
"""
