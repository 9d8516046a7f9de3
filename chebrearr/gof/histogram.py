"""The tests of a histogram."""

import warnings
from typing import Any

from numpy.typing import ArrayLike

from chebrearr.common.counts import checked_histogram
from chebrearr.common.threads import worker_count
from chebrearr.gof.counts.binned import CONDITIONED, run_binned
from chebrearr.gof.counts.masses import unrounded
from chebrearr.gof.dispatch import is_family
from chebrearr.gof.hypotheses.rounding import rounding_of
from chebrearr.gof.options import Options
from chebrearr.gof.outcome.results import Result


def histogram_test(
    counts: ArrayLike,
    edges: ArrayLike,
    density: Any,
    *,
    resolution: float | None = None,
    rng: Any = None,
    nan_policy: str = "raise",
    workers: int | None = None,
    n_resamples: int = 999,
) -> Result:
    """Test whether the draws that a histogram counts came from a density.

    The bins are taken as the values of a discrete law, whose probabilities are the density's mass
    in each. Nothing is randomised. If the bins leave mass out, the test is conditional on their
    range, and a note says so.

    Parameters
    ----------
    counts : array_like of int
        The number of draws in each bin. Weights and densities are not counts.
    edges : array_like
        One more than the counts, and rising. The outer two may be infinite. As in
        ``np.histogram``, a bin has its left edge, and the last has its right edge too.
    density : Density, SciPy law or Family
        A family is fitted to the bins.
    resolution : float, optional
        The step to whose multiples the draws were rounded before they were counted.
    rng, nan_policy, workers, n_resamples
        As for `uvw_test`. A count that is NaN is an error under every policy.

    Returns
    -------
    Result
        The levels of V are the probabilities of the bins. The ``worst_index`` of W is that of a
        bin, and its ``worst_draw`` is the middle of that bin.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy import stats
    >>> import chebrearr as cr
    >>> edges = [-np.inf, -1, 0, 1, np.inf]
    >>> cr.histogram_test([150, 350, 335, 165], edges, stats.norm()).pvalue > 0.01
    True
    >>> cr.histogram_test([150, 350, 335, 165], edges, stats.norm(0, 1.3)).pvalue > 0.01
    False
    """
    rounding = rounding_of(resolution, rng)
    options = Options(nan_policy, worker_count(workers), n_resamples=n_resamples, rng=rng)
    histogram = checked_histogram(counts, edges)
    if rounding:
        histogram = unrounded(*histogram, rounding.resolution)
    if is_family(density):
        from chebrearr.gof.bootstrap.resampling import run_histogram

        result = run_histogram(*histogram, density, options)
    else:
        result = run_binned(*histogram, density)
    for note in result.notes:
        if not note.startswith(CONDITIONED):
            warnings.warn(note, stacklevel=2)
    return result
