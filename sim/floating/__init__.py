"""The streams of the floating-point generators, named as in design/floating/.

Read normals.py first, which is their random source, and then gaussian.py.
"""
