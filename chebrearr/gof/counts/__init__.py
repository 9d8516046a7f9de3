"""Draws that come counted: as values with their counts, or as a histogram.

Start at `frequencies.py`. The cost depends on the number of values or bins, and not on the counts.
"""
