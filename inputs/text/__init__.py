"""Columns of numbers in text, as instruments and spreadsheets save them, for tables and recordings.

Read layout.py first. A file goes through these in turn:

    decoding   bytes to numbered lines
    layout     from the first lines: where the rows start, which columns hold numbers, and their headings
    rows       the rest of the file, a batch of rows at a time
    column     one column's cells to floats

dialect.py divides a line into cells, cells.py reads one number, and labels.py reads a heading.
naming.py finds the column that a flag names.
"""
