"""Goodness of fit: the statistics U, V and W, and their results.

Start at `running.py`. It sees a law through `hypotheses/`, and the draws through `passes/`.
Draws that come counted are in `counts/`, fitted families in `bootstrap/`, and points in several
variables in `points.py`. `outcome/` turns what they find into a `Result`.
"""
