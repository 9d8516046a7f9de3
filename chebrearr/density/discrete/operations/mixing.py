"""A mixture of discrete laws."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from chebrearr.common.errors import ResolutionError
from chebrearr.common.types import Floats
from chebrearr.density.discrete.lattice import Lattice
from chebrearr.density.discrete.law import DiscreteLaw
from chebrearr.density.discrete.operations.terms import Term, merged, summed, term_of


@np.errstate(all="ignore")
def mixed(laws: Sequence[DiscreteLaw], weights: Floats) -> DiscreteLaw:
    shares = np.asarray(weights, float) / np.sum(weights)
    error = float(shares @ [law.error for law in laws])
    support = min(law.support[0] for law in laws), max(law.support[1] for law in laws)

    def mixture(
        lists: list[tuple[Floats, Floats]], terms: list[Term], uneven: list[Lattice]
    ) -> DiscreteLaw:
        values = np.concatenate([values for values, _ in lists])
        masses = np.concatenate([share * p for share, (_, p) in zip(shares, lists, strict=True)])
        return summed(*merged(values, masses), terms, uneven, error, support)

    parts = [
        (share, each) for share, law in zip(shares, laws, strict=True) for each in law.lattices
    ]
    terms = [term_of(each, each.affine, share) for share, each in parts if each.affine]
    uneven = [
        replace(each, runs=each.runs.scaled(share)) for share, each in parts if not each.affine
    ]
    try:
        return mixture([(law.values, law.probabilities) for law in laws], terms, uneven)
    except ResolutionError:
        return mixture([law.listing() for law in laws], [], [])
