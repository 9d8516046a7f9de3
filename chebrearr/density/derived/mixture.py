"""A weighted sum of densities."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from chebrearr.common.types import Floats
from chebrearr.density.continuous import ContinuousLaw
from chebrearr.density.derived.refitting import Derivation, checked, landmarks, noise_of, refitted
from chebrearr.density.integrals.log_density import LogDensity, breakpoints

# A term is negligible this many e-folds below the sum.
NEGLIGIBLE = 30.0


@np.errstate(all="ignore")
def mixed(laws: Sequence[ContinuousLaw], weights: Floats) -> ContinuousLaw:
    """The weights are positive, and add up to 1."""
    terms = list(zip(np.log(weights), map(LogDensity, laws), strict=True))

    def logpdf(x: Floats) -> Floats:
        total = np.full(len(x), -np.inf)
        for log_weight, density in terms:
            np.logaddexp(total, log_weight + density(x), out=total)
        return total

    def logpdf_if_known(x: Floats) -> Floats:
        total = logpdf(x)
        for log_weight, density in terms:
            total[log_weight + density.log_unknown(x) > total - NEGLIGIBLE] = np.nan
        return total

    supports = np.array([law.support for law in laws])
    derivation = Derivation(
        "the mixture",
        logpdf,
        (float(supports.min()), float(supports.max())),
        np.concatenate([breakpoints(law) for law in laws]),
        np.concatenate([landmarks(law) for law in laws]),
        float(weights @ [law.error for law in laws]),
        float(weights @ [noise_of(law) for law in laws]),
        float(np.max(weights * [law.floor for law in laws])),
    )
    return replace(checked(refitted(derivation), derivation.name), logpdf=logpdf_if_known)
