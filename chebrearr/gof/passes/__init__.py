"""Passes over draws in arrays, streams and clusters, which find Kuiper's statistic without a sort.

Start at `schedule.py`. `summaries.py` says what a pass keeps, and `extremes.py` what that shows.
"""
