"""The laws of the statistics under the null hypothesis. Nothing here knows of densities.

Start at `kuiper.py`, or at `multinomial.py` for tied values. A new law is a `log_tail` function
here, and `gof/pvalues.py` says when it applies.
"""
