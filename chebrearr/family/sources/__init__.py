"""Where families come from: a user's function in `functions.py`, or SciPy in `scipy_families.py`.

Each gives a `Model`. `parameters.py` checks the `start` and the `bounds` of both.
"""
