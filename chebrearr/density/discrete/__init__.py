"""Discrete laws, on a few values or on 2⁵³.

Start at `law.py`: a law is a list of values, and a `lattice.py` for those too many to list, on
which the probabilities are `smooth/`. `from_pmf.py` makes a law from a pmf, and `operations/` from
other laws. The other files work out what is derived from a law.
"""

from chebrearr.density.discrete.law import DiscreteLaw, Law

__all__ = ["DiscreteLaw", "Law"]
