"""Piecewise Chebyshev functions. Nothing here knows of probability.

Start at `piecewise.py`, the one type that holds p, P, P⁻¹ and 𝒫. `fitter/` makes one.
"""
