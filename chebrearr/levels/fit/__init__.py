"""Making a piecewise series of a sum over branches.

Start at `series.py`. `maps.py` deals with the singular levels and `zero.py` with level zero.
`tree.py` keeps the cost near linear in the number of branches.
"""
