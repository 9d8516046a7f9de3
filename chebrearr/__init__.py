"""Densities, CDFs and level CDFs as piecewise Chebyshev series, and Tygert's U, V and W tests."""

from chebrearr import kuiper
from chebrearr._errors import ChebrearrError
from chebrearr.density.density import Density
from chebrearr.gallery import gallery
from chebrearr.levels.level_cdf import LevelCDF

__version__ = "0.1.0"
__all__ = ["ChebrearrError", "Density", "LevelCDF", "gallery", "kuiper"]
