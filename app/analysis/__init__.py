"""From a recording to its spectrum, slopes and deviations. Read analyzing.py first."""
