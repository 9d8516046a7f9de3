"""Functions on the integers that are smooth in k, and so need not be listed.

Start at `runs.py`, the record. `log_fit.py` makes one, from the places that `probing.py` has
looked at, and `euler_maclaurin.py` sums it.
"""
