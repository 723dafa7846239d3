"""A core with lanes in software. Read model.py first: fast.py gives the same samples."""
