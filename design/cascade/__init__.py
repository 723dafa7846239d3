"""The Barnes-Jarvis filter as published: lead-lag sections in series.

Read section.py first, which is one stage in integers. fit/ then shows how the stages are chosen.
"""
