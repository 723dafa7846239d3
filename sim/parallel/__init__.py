"""The golden model of the parallel and serial forms. Read model.py first."""
