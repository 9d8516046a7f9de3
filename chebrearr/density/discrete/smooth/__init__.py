"""Functions on the integers that are smooth in k, and so need not be listed.

Start at `runs.py`, the record. `log_fit.py` makes one, and `euler_maclaurin.py` sums it.
"""
