"""The adaptive fitter, which resolves a function to its own relative accuracy.

Start at `adaptive.py`. `sampling.py` places the nodes. `acceptance.py` judges a series of the
values, and `logarithms.py` one of their logs, which spans far more where the function is steep.
`splitting.py` cuts what fails, with `noise.py` and `edges.py` to find out why it did, and `caps.py`
and `closing.py` cover what floats cannot reach.
"""
