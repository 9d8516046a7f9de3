"""Goodness of fit: the statistics U, V and W, and their results.

Start at `running.py`. It sees a law through `hypotheses/`, and the draws through `passes/`.
Draws that come counted are in `counts/`.
"""
