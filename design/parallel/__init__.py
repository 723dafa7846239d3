"""The default generator: the Barnes-Jarvis filter as a sum of accumulators and taps, and its serial form.

Read parameters.py first, which says what the hardware computes. fit/ then shows how it is chosen.
"""
