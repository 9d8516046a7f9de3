"""A marginal density, from the masses of the lines or planes across its axis."""

from collections.abc import Callable
from dataclasses import replace

from chebrearr.common.types import Floats
from chebrearr.common.user_function import UserFunction
from chebrearr.density.building import build
from chebrearr.density.definition import define
from chebrearr.density.density import Density, density_of


def fitted_marginal(masses: Callable[[Floats], Floats], edges: Floats, error: float) -> Density:
    """The density in proportion to a function that is smooth between the edges."""
    law = build(define(UserFunction(masses), edges[[0, -1]], edges, normalize=True))
    return density_of(replace(law, mass=1.0, log_mass=0.0, error=law.error + error))
