"""The golden model of a core with lanes: model.py."""
