"""One module for each command. Each parses its flags, calls the library and prints, and imports late.

Read program.py first, which lists the commands and reports errors. spec_flags.py has the flags of the noise.
"""
