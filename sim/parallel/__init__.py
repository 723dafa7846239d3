"""The parallel and serial forms in software. Read model.py first: fast.py gives the same samples."""
