"""Densities, CDFs and level CDFs as piecewise Chebyshev series, and Tygert's U, V and W tests."""

import importlib as _importlib
from types import ModuleType as _ModuleType

from chebrearr import kuiper
from chebrearr.common.errors import ChebrearrError
from chebrearr.density.density import Density
from chebrearr.gallery import gallery
from chebrearr.gof.means import geometric_mean_score, mean_score, power_mean_score
from chebrearr.gof.results import Result
from chebrearr.gof.uvw import assert_draws_from, uvw_test, w_threshold
from chebrearr.gof.vw import vw_test
from chebrearr.levels.level_cdf import LevelCDF

__version__ = "0.1.0"
__all__ = [
    "ChebrearrError",
    "Density",
    "LevelCDF",
    "Result",
    "assert_draws_from",
    "gallery",
    "geometric_mean_score",
    "kuiper",
    "mean_score",
    "power_mean_score",
    "uvw_test",
    "vw_test",
    "w_threshold",
]


def __getattr__(name: str) -> _ModuleType:
    if name in ("plot", "reference"):  # loaded on first use, as mpmath is slow to import
        return _importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
