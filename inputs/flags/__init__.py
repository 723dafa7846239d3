"""From the flags, as users state them, to a checked Spec and its Target.

Read spec_flags.py first, which calls the others. All input is validated here, once.
"""
