"""From the text of a formula to a function, in doubles or in mpmath.

Start at `formula.py`. A new function of the language is a line in `names.py`.
"""
