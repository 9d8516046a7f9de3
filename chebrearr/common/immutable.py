"""Objects and arrays that cannot be changed, and what they work out on first use."""

from __future__ import annotations

import functools
from dataclasses import fields
from typing import TYPE_CHECKING, Any, NoReturn

if TYPE_CHECKING:
    from functools import cached_property as cached_property

    from chebrearr.common.types import Floats
else:

    class cached_property(functools.cached_property):
        """Without the lock of Python 3.11, which a child forked meanwhile waits on for ever."""

        def __get__(self, instance: Any, owner: Any = None) -> Any:
            if instance is None:
                return self
            return vars(instance).setdefault(self.attrname, self.func(instance))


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
    array = array.copy()
    array.flags.writeable = False
    return array
