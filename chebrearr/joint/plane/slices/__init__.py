"""Cutting many lines at once into branches, on each of which log p is smooth and monotone.

Start at `lines.py`. `fitting.py` fits log p along them, `roughness.py` tells noise from jumps and
kinks, and `knots.py` reads the ends of the branches from the fit.
"""
