"""All parsing: from what a user types or saves to a checked Spec or a recording's samples.

flags/ makes the Spec, tables/ reads a data sheet's points, and recordings/ reads samples. Both of those take
the cells of a text file from text/. units.py reads the value of a flag, and every unit anywhere is read by
unit_grammar.py. All input is validated here, once.
"""
