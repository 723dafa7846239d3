"""All parsing: from what a user types or saves to a checked Spec or a recording's samples.

flags/ makes the Spec, tables/ reads a data sheet's points, and recordings/ reads samples. Both of those take
the cells of a text file from text/. All input is validated here, once.
"""
