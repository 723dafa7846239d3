"""A data sheet's table, from a file or from pairs, as a Target's points. Read targets.py first."""
