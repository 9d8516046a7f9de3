"""The columns of a table in any format, and how the user names them."""

import re
import shlex
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain

from chebrearr.common.errors import InputError
from chebrearr.common.types import Floats
from chebrearr.files.records import Column

ALL = "all"
# Rows that show what a table is like. Far more than any header has.
SAMPLE_ROWS = 500
# Columns listed in a message, or compared with each other. A table shows itself in its first few.
MAX_LISTED = 12


def name_key(name: str) -> str:
    """A name without the differences of case, spacing and Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def last_key(name: str) -> str:
    """Within JSON, `mass` also finds `run.mass`."""
    return name_key(name.rpartition(".")[2])


@dataclass(frozen=True)
class Columns:
    """The columns of a table, counted from 0.

    `names` has the rows that name them, the best first. `numeric` lists those that hold numbers, or
    were meant to. `sample` gives a column's first values, with NaN for any that is no number.
    """

    names: list[list[str]]
    width: int
    numeric: list[int]
    sample: Callable[[int], Floats]

    def __getitem__(self, k: int) -> Column:
        return Column(k + 1, self.names[0][k] if self.names else "")

    def find(self, column: str, flag: str) -> int:
        """The column at this position, counted from 1, or with this name, in any case."""
        text = column.strip()
        if text.isdecimal() and 1 <= int(text) <= self.width:
            return int(text) - 1
        for key, sought in (str, text), (name_key, name_key(text)), (last_key, name_key(text)):
            found = {k for row in self.names for k, n in enumerate(row) if key(n) == sought}
            if len(found) == 1:
                return found.pop()
        if found:
            raise InputError(
                f"several columns are named {text!r}; give {flag} a position: "
                + self.listing(sorted(found))
            )
        garbled = not text.isascii() or not all(map(str.isascii, chain(*self.names)))
        raise InputError(
            f"no column {text!r}; give {flag} one of {self.listing(range(self.width))}"
            + ", or the right --encoding" * garbled
        )

    def listing(self, columns: Sequence[int]) -> str:
        shown = ", ".join(str(self[k]) for k in columns[:MAX_LISTED])
        return shown + f", ... {columns[-1] + 1}" * (len(columns) > MAX_LISTED)

    def argument(self, k: int) -> str:
        """The column as it can be typed after a flag."""
        name = self[k].name
        plain = name[:1].isalpha() and shlex.quote(name) == name
        return name if plain and self.names[0].count(name) == 1 else str(k + 1)

    def samples(self) -> dict[int, Floats]:
        return {k: self.sample(k) for k in self.numeric[:MAX_LISTED]}

    def is_named(self, k: int, usual: re.Pattern[str]) -> bool:
        return bool(self.names and usual.fullmatch(name_key(self[k].name)))
