"""A density of three variables that is given by a function."""

from typing import Any

from chebrearr.common.errors import InputError


class Spatial:
    pass


def fit_spatial(definition: Any, survey: Any) -> Any:
    raise InputError("functions of three variables are not supported yet")
