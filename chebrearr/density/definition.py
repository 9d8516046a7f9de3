"""What a density is built from: the user's function, and what the user says of it."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from chebrearr.common.arguments import real_array
from chebrearr.common.errors import InputError
from chebrearr.common.types import Floats
from chebrearr.common.user_function import UserFunction
from chebrearr.series.intervals import distinct

# What the source knows of its infinite tails: that they go on even where its formula stops, or
# that they are powers even where its formula strays.
Tails = Literal["unknown", "endless", "powers"]


@dataclass(frozen=True)
class Definition:
    user_function: UserFunction
    domain: tuple[float, float]
    breakpoints: Floats
    normalize: bool
    hints: Floats  # points worth sampling, where nothing need be singular
    periodic: bool = False
    log_function: UserFunction | None = None  # the function's log, if the source has that too
    tails: Tails = "unknown"
    mass_slack: float = 0.0  # by how much more than usual its mass may miss 1
    advice: str = ""  # added to a refusal, where the caller has none of the options that it names


def define(
    user_function: UserFunction,
    domain: ArrayLike,
    breakpoints: ArrayLike,
    normalize: bool,
    hints: ArrayLike = (),
    periodic: bool = False,
) -> Definition:
    """Check the user's arguments."""
    ends = real_array(domain, "domain")
    if ends.shape != (2,) or np.isnan(ends).any():
        raise InputError(
            f"domain is {domain!r:.60}: give its two ends, such as (0, 1) or (0, inf), and any "
            "points between them in breakpoints="
        )
    low, high = ends.tolist()
    if low > high:
        raise InputError(f"the domain ({low:g}, {high:g}) is reversed: give ({high:g}, {low:g})")
    if not np.nextafter(low, high) < high:
        raise InputError(f"the domain ({low:g}, {high:g}) is empty: give a low end below the high")
    if periodic and np.isinf(high - low):
        raise InputError(
            f"the domain ({low:g}, {high:g}) is not one period: with periodic=True, give finite "
            "ends in domain=, such as (0, 2*pi) or (0, 360)"
        )
    points = distinct(real_array(breakpoints, "breakpoints").reshape(-1))
    outside = ~((points >= low) & (points <= high))
    if outside.any():
        raise InputError(
            f"the breakpoint {points[outside][0]:g} is outside the domain ({low:g}, {high:g}): "
            "remove it, or widen the domain"
        )
    points = points[(points > low) & (points < high)]
    return Definition(
        user_function,
        (low, high),
        points,
        bool(normalize),
        np.asarray(hints, float).ravel(),
        bool(periodic),
    )


def with_hints(definition: Definition, points: Floats) -> Definition:
    return replace(definition, hints=np.append(definition.hints, points))
