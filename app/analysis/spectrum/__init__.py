"""A record's density: how it is measured, averaged and written as a table. Read bins.py first."""
