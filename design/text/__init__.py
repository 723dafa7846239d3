"""Columns of numbers in text, as instruments and spreadsheets save them, for tables and recordings.

Read layout.py first: it finds the columns, with dialect.py dividing lines and cells.py reading numbers.
"""
