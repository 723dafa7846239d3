"""A data sheet's table, from a file or from pairs, as a Target's points.

Read targets.py first. A table goes through these in turn:

    table_file    a file's rows as a RawTable, with the help of
        data_sheets   ranges such as 20-80, and tables on their side
        columns       which column is which
        table_units   each column's unit, which table_heading finds in a heading
    slopes        ranges and dB per octave to plain points
    bandwidth     an analyser's bins
    points        pairs and functions, and the checks of every table's points
"""
