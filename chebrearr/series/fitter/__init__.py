"""The adaptive fitter, which resolves a function to its own relative accuracy.

Start at `adaptive.py`. `acceptance.py` judges a piece, `splitting.py` cuts one that fails, with
`edges.py` to find out why, and `caps.py` covers what floats cannot reach.
"""
