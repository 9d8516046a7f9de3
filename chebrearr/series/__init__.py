"""Piecewise Chebyshev functions. Nothing here knows of probability."""
