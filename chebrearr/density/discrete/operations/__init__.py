"""New discrete laws from old, a file for each operation. `terms.py` adds up their parts."""

from chebrearr.density.discrete.operations.convolving import convolved
from chebrearr.density.discrete.operations.mixing import mixed
from chebrearr.density.discrete.operations.transforming import transformed
from chebrearr.density.discrete.operations.truncating import truncated

__all__ = ["convolved", "mixed", "transformed", "truncated"]
