"""Checking what users say of parameters: their names, values and bounds."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from chebrearr.common.arguments import real_array, real_number
from chebrearr.common.errors import InputError
from chebrearr.common.types import Floats


def by_name(given: Any, option: str, names: Sequence[str] | None = None) -> dict[str, Any]:
    """A mapping whose keys are all among the names, if those are known."""
    given = {} if given is None else given
    if not isinstance(given, Mapping) or not all(isinstance(name, str) for name in given):
        example = '{"tau": (0, inf)}' if option == "bounds" else '{"tau": 2.0}'
        raise InputError(f"{option} is {given!r:.60}: give a dict by name, such as {example}")
    for name in given:
        if names is not None and name not in names:
            known = f"The parameters are {', '.join(names)}" if names else "The family has none"
            raise InputError(f"{option} names {name!r}, which is not a free parameter. {known}")
    return dict(given)


def numbers(given: Any, option: str, names: Sequence[str] | None = None) -> dict[str, float]:
    values = {
        name: real_number(value, f"{name} in {option}")
        for name, value in by_name(given, option, names).items()
    }
    for name, value in values.items():
        if not np.isfinite(value):
            raise InputError(f"{name} is {value} in {option}: give a finite number")
    return values


def require_all(needed: Sequence[str], start: Mapping[str, float]) -> None:
    if missing := [name for name in needed if name not in start]:
        raise InputError(
            f"start has no value for {', '.join(missing)}: give a rough one for each parameter, as "
            f'in start={{"{missing[0]}": 1}}'
        )


def limits(
    names: Sequence[str], start: Floats, bounds: Any, natural: Floats | None = None
) -> tuple[Floats, Floats]:
    """The low and high bound of each parameter, within any `natural` ones. None is no bound."""
    ends = np.tile([-np.inf, np.inf], (len(names), 1)) if natural is None else natural.copy()
    for name, pair in by_name(bounds, "bounds", names).items():
        if not isinstance(pair, Sequence | np.ndarray) or len(pair) != 2:
            raise InputError(f"the bounds of {name} are {pair!r:.60}: give a pair (low, high)")
        given = [-np.inf if pair[0] is None else pair[0], np.inf if pair[1] is None else pair[1]]
        row = ends[names.index(name)]
        row[:] = np.clip(real_array(given, f"the bounds of {name}"), *row)
        if not row[0] < row[1]:
            raise InputError(
                f"the bounds of {name} are {pair!r:.60}, which leave it no room: give a low bound "
                "below the high, and within the parameter's own range"
            )
    for name, value, (low, high) in zip(names, start, ends, strict=True):
        if value < low or value > high:
            raise InputError(
                f"{name} starts at {value:g}, outside its bounds ({low:g}, {high:g}): start it "
                "between them"
            )
    return ends[:, 0].copy(), ends[:, 1].copy()
