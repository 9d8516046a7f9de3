"""Objects and arrays that cannot be changed."""

from dataclasses import fields
from typing import Any, NoReturn

import numpy as np

from chebrearr.common.types import Floats


class Immutable:
    """Attributes can be read but not set."""

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"{type(self).__name__} is immutable: build a new one instead")

    def __delattr__(self, name: str) -> NoReturn:
        self.__setattr__(name, None)


class Record:
    """A dataclass that is pickled without what it has cached."""

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}  # type: ignore[arg-type]


def read_only(array: Floats) -> Floats:
    """A copy that cannot be written to."""
    array = np.array(array)
    array.flags.writeable = False
    return array
