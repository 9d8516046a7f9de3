"""Densities, CDFs and level CDFs as piecewise Chebyshev series, and the U, V and W tests."""

from chebrearr._errors import ChebrearrError

__version__ = "0.1.0"
__all__ = ["ChebrearrError"]
