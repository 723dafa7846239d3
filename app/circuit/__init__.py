"""What the user gets of an analog circuit: the summary, the plot and the files. Read files.py first."""
