"""The side of the serial protocol that runs on a computer. Read link.py first."""
