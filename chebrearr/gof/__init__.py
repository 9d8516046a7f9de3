"""Goodness of fit: the statistics U, V and W, and their results.

Start at `running.py`. It sees a law only through `hypothesis.py`, and the draws through `passes/`.
"""
