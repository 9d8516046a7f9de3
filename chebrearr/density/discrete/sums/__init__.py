"""Sums of f(x) p(x) over a discrete law.

Start at `whole.py`. `lattice_sums.py` fits the terms that are too many to add, and `remainders.py`
continues a sum past the last probability that doubles hold.
"""

from chebrearr.density.discrete.sums.whole import entropy, expectation, moment

__all__ = ["entropy", "expectation", "moment"]
