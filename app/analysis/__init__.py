"""From a recording to its spectrum, deviations and verdicts. Read analyzing.py first, then measuring.py."""
