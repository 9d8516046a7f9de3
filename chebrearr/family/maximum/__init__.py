"""Finding the maximum of one sample's likelihood, and making sure that it is one.

Start at `ascent.py`, which climbs from the `starts.py`. `examination.py` then looks at where a
climb ends: for `irregularities.py`, at its `curvature.py`, and along its `profiles.py`.
"""
