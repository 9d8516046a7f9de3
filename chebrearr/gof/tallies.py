"""What one pass over the draws keeps. Tallies of separate parts merge, in any order."""

import pickle
import zlib
from typing import NamedTuple, Self

import numpy as np

from chebrearr._typing import Floats, Ints

# The lowest-scoring draws that are kept, to be checked against the user's function and plotted.
WORST_KEPT = 16


class Tally:
    """A summary of draws. It holds none of what made it, and is compressed when it travels."""

    def merge(self, other: Self) -> Self:
        raise NotImplementedError

    def __getstate__(self) -> bytes:
        return zlib.compress(pickle.dumps(vars(self)), 1)

    def __setstate__(self, state: bytes) -> None:
        vars(self).update(pickle.loads(zlib.decompress(state)))


class Plan(NamedTuple):
    """Stands for `Counting` and `Dividing`, the two kinds of pass."""


class Worst(NamedTuple):
    """The lowest-scoring draws, by score and then by position."""

    scores: Floats = np.empty(0)
    positions: Ints = np.empty(0, np.int64)
    draws: Floats = np.empty(0)
