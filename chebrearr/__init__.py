"""Densities, CDFs and level CDFs as piecewise Chebyshev series, and Tygert's U, V and W tests."""

import importlib as _importlib
import typing as _typing

from chebrearr.common.errors import ChebrearrError
from chebrearr.gallery import gallery

__version__ = "0.2.0"
__all__ = [
    "ChebrearrError",
    "Density",
    "Family",
    "JointDensity",
    "LevelCDF",
    "Result",
    "assert_draws_from",
    "gallery",
    "geometric_mean_score",
    "histogram_test",
    "kuiper",
    "mean_score",
    "power_mean_score",
    "uvw_test",
    "vw_test",
    "w_threshold",
]

# The others are loaded on first use, so that the command can start without NumPy and Numba.
_HOMES = {
    "Density": "density.density",
    "Family": "family.family",
    "JointDensity": "joint.joint_density",
    "histogram_test": "gof.histogram",
    "LevelCDF": "levels.level_cdf",
    "Result": "gof.outcome.results",
    **dict.fromkeys(["assert_draws_from", "uvw_test", "w_threshold"], "gof.uvw"),
    **dict.fromkeys(["geometric_mean_score", "mean_score", "power_mean_score"], "gof.means"),
    "vw_test": "gof.vw",
}
_MODULES = "kuiper", "plot", "reference"

if _typing.TYPE_CHECKING:
    from chebrearr import kuiper
    from chebrearr.density.density import Density
    from chebrearr.family.family import Family
    from chebrearr.gof.histogram import histogram_test
    from chebrearr.gof.means import geometric_mean_score, mean_score, power_mean_score
    from chebrearr.gof.outcome.results import Result
    from chebrearr.gof.uvw import assert_draws_from, uvw_test, w_threshold
    from chebrearr.gof.vw import vw_test
    from chebrearr.joint.joint_density import JointDensity
    from chebrearr.levels.level_cdf import LevelCDF


def __getattr__(name: str) -> _typing.Any:
    if name in _MODULES:
        return _importlib.import_module(f"{__name__}.{name}")
    if name in _HOMES:
        home = _importlib.import_module(f"{__name__}.{_HOMES[name]}")
        return globals().setdefault(name, getattr(home, name))
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__, *_MODULES})
