"""The laws of the statistics under the null hypothesis. Nothing here knows of densities.

Start at `kuiper.py`. For tied values, `multinomial.py` is exact and `many_ties.py` takes over at
large n. A new law is a `log_tail` function here, and `gof/outcome/pvalues.py` says when it applies.
"""
