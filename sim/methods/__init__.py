"""The other methods of the papers, as plain functions of arrays. They make no Design.

Each file stands alone, and flickergen.methods lists what is public.
"""
