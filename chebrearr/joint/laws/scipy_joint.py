"""SciPy's laws of several variables."""

from functools import partial
from typing import Any

import numpy as np

from chebrearr.common.compiling import kernel
from chebrearr.common.errors import InputError
from chebrearr.common.types import Floats
from chebrearr.joint.laws.building import build
from chebrearr.joint.laws.dirichlet import Dirichlet
from chebrearr.joint.laws.elliptical import Elliptical
from chebrearr.joint.laws.interface import JointLaw
from chebrearr.joint.search.definition import define

# In a sum of kernels, a term this far below the greatest, in logs, is lost to rounding.
LOST = 42.0


def _elliptical(centre: Floats, matrix: Floats, df: float) -> Elliptical:
    try:
        factor = np.linalg.cholesky(matrix).astype(float)
    except np.linalg.LinAlgError:
        factor = np.zeros_like(matrix)
    if not (np.diag(factor) ** 2 > 1e-14 * np.diag(matrix)).all():
        raise InputError(
            "the law's matrix is singular, so it has no density. Leave out the coordinates that "
            "the others determine"
        )
    return Elliptical(np.array(centre, float), factor, float(df))


@kernel
def _log_sums(centres: Floats, log_weights: Floats, points: Floats) -> Floats:
    """log Σ w exp(−|x − c|²/2) at each point. Each column of `centres` is one c."""
    out, terms = np.empty(len(points)), np.empty(len(log_weights))
    for n in range(len(points)):
        for i in range(len(terms)):
            terms[i] = log_weights[i]
        for k in range(len(centres)):
            for i in range(len(terms)):
                terms[i] -= 0.5 * (points[n, k] - centres[k, i]) ** 2
        most, total = -np.inf, 0.0
        for term in terms:
            most = max(most, term)
        for term in terms:
            if term > most - LOST:
                total += np.exp(term - most)
        out[n] = most + np.log(total)
    return out


def _kernel_sum(
    mean: Floats, inverse: Floats, centres: Floats, log_weights: Floats, *coordinates: Floats
) -> Floats:
    return _log_sums(centres, log_weights, (np.column_stack(coordinates) - mean) @ inverse.T)


@np.errstate(all="ignore")
def _kde(law: Any) -> JointLaw:
    """Our own sum of its kernels, which is several times faster than its `logpdf`."""
    mean, one = law.dataset.mean(axis=1), _elliptical(np.zeros(law.d), law.covariance, np.inf)
    inverse = np.linalg.inv(one.factor).astype(float)
    centres = np.ascontiguousarray(inverse @ (law.dataset - mean[:, None]))
    log_weights = np.log(law.weights) + one.levels.top
    logpdf = partial(_kernel_sum, mean, inverse, centres, log_weights)
    hints = law.dataset.T[law.weights > 0]
    return build(define(logpdf, [(-np.inf, np.inf)] * law.d, False, True, hints))


def is_dirichlet(law: Any) -> bool:
    return type(law).__name__ == "dirichlet_frozen"


def from_scipy(law: Any) -> JointLaw:
    kind = type(law).__name__
    ndim = len(law.alpha) - 1 if is_dirichlet(law) else getattr(law, "dim", getattr(law, "d", 2))
    if ndim == 1:
        raise InputError("this law has one variable: use Density.from_scipy, with norm, t or beta")
    if kind == "multivariate_normal_frozen":
        return _elliptical(law.mean, law.cov, np.inf)
    if kind == "multivariate_t_frozen":
        return _elliptical(law.loc, law.shape, law.df)
    if is_dirichlet(law):
        return Dirichlet(np.array(law.alpha, float))
    if hasattr(law, "dataset") and hasattr(law, "covariance"):
        return _kde(law)
    raise InputError(
        f"{law!r:.60} is not a law that can be used: give a frozen multivariate_normal, "
        "multivariate_t or dirichlet, or a gaussian_kde. For another, give its logpdf to "
        "JointDensity.from_logpdf"
    )
