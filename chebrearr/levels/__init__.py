"""The appendix of the paper: from a piecewise density to its level CDF 𝒫.

Read `step1_extrema.py` to `step4_sum.py` in order. `fit/` makes a series of step 4's sum,
`level_series.py` holds it, and `level_cdf.py` is the class that users see.
"""
