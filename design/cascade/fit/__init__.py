"""The fit of the cascade form.

Read fitting.py first. search.py chooses the poles, gains.py rounds the zeros, and quantising.py sizes the
registers.
"""
