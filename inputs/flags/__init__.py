"""From the flags, as users state them, to a checked Spec and its Target.

table.py lists every flag. spec_flags.py reads them, and calls the others.
All input is validated here, once.
"""
