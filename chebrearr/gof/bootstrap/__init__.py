"""The parametric bootstrap: p-values that allow for the fit of a family.

Start at `resampling.py`. Resamples are drawn from the fitted member and refitted in batches, as
points in `ungrouped.py` or as counts in `grouped.py`. `calibration.py` ranks the draws among them.
"""
