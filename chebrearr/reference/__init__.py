"""The level CDF to any number of digits, in mpmath, and independent of the Chebyshev series."""

from chebrearr.reference.refinement import level_cdf

__all__ = ["level_cdf"]
