"""What the tests return."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from chebrearr.common.arguments import probability
from chebrearr.common.errors import InputError
from chebrearr.common.types import Floats
from chebrearr.gof.hypotheses.interface import Hypothesis, zero_score_cause
from chebrearr.gof.outcome import report
from chebrearr.gof.outcome.picture import result_view
from chebrearr.gof.outcome.statistics import KuiperStatistic, LeastScore
from chebrearr.plot.diagnosis import plot_result
from chebrearr.plot.display import as_html
from chebrearr.plot.figures import diagnosis
from chebrearr.plot.views import ResultView

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from chebrearr.family.fitted import Fit

# For the results of `vw_test`. Its type spares the users of `uvw_test` a check for None.
NO_U: Any = None


@dataclass(frozen=True, repr=False)
class Result:
    """The outcome of the tests. Printing it gives `summary()`.

    Attributes
    ----------
    U : KuiperStatistic
        None in a result of `vw_test`.
    V : KuiperStatistic
    W : LeastScore
    n : int
        The number of draws tested.
    omitted : int
        The number left out under ``nan_policy="omit"``.
    notes : tuple of str
        Reasons to doubt the p-values, such as heavy ties.
    fit : Fit
        The estimates, if a `Family` was tested, and otherwise None.

    Examples
    --------
    >>> import chebrearr as cr
    >>> p, q = cr.gallery.smooth
    >>> r = cr.uvw_test(q.rvs(1000, rng=0), p)
    >>> r.n, r.U.pvalue < 0.01, r.V.pvalue < 0.01
    (1000, False, True)
    """

    U: KuiperStatistic
    V: KuiperStatistic
    W: LeastScore
    n: int
    omitted: int
    notes: tuple[str, ...]
    _hypothesis: Hypothesis | None = field(compare=False)
    fit: Fit | None = field(default=None, compare=False)
    _calibrated: float | None = None  # the p-value of the tests together, if a bootstrap gave it
    _resamples: int = 0
    # For the plot: some of the draws as they were tested, and the bins that they came in, if any.
    _sample: Floats = field(default_factory=lambda: np.empty(0), compare=False)
    _edges: Floats | None = field(default=None, compare=False)

    @property
    def _statistics(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in "UVW" if getattr(self, name) is not None}

    @property
    def pvalue(self) -> float:
        """The p-value of the tests together.

        It is Bonferroni's bound: the least, times their number. For a `Family`, it is the share of
        the resamples whose least p-value is as small.

        Examples
        --------
        >>> import chebrearr as cr
        >>> cr.uvw_test([0.5, 2.0], cr.Density(lambda x: 2 * x, (0, 1))).pvalue
        0.0
        """
        if self._calibrated is not None:
            return self._calibrated
        each = [test.pvalue for test in self._statistics.values()]
        return float(min(len(each) * min(each), 1.0))

    @property
    def log10_pvalue(self) -> float:
        """The base-10 log of `pvalue`, still right where that underflows.

        Examples
        --------
        >>> import chebrearr as cr
        >>> p, q = cr.gallery.sawtooth
        >>> cr.uvw_test(q.rvs(100_000, rng=0), p).log10_pvalue < -5000
        True
        """
        if self._calibrated is not None:
            return math.log10(self._calibrated)
        each = [test.log10_pvalue for test in self._statistics.values()]
        return float(min(math.log10(len(each)) + min(each), 0.0))

    def summary(self, alpha: float = 0.01) -> str:
        """The statistics, the verdict at level `alpha`, and where each test that rejects does so.

        Examples
        --------
        >>> import chebrearr as cr
        >>> print(cr.uvw_test([0.5, 2.0], cr.Density(lambda x: 2 * x, (0, 1))).summary(0.05))
        n = 2
        ...
        Rejected at alpha = 0.05 by W: p = 0 for the tests together.
        W: x = 2.0, at index 1, is impossible: the density there is zero or underflows.
        """
        return report.summary(report_of(self), probability(alpha, "alpha"))

    def plot(self, ax: Sequence[Axes] | None = None, *, alpha: float = 0.01) -> list[Axes]:
        """Draw the draws on p with the verdict, and the discrepancy curves of U and V.

        The places that a test finds at fault are shaded, and only what rejects is red. The curves
        are √n times the empirical CDF less the true one, for x and for p(x). They rise where there
        are too many draws. A curve's range is its statistic, so a test rejects if its curve does
        not fit in the band.

        Parameters
        ----------
        ax : sequence of Axes, optional
            Three axes, for U, V and the draws, or two for a result of `vw_test`. The default is a
            new figure.
        alpha : float
            The level of the tests together, as in `summary`.

        Returns
        -------
        list of Axes

        Examples
        --------
        >>> import chebrearr as cr
        >>> from matplotlib.figure import Figure
        >>> p, q = cr.gallery.smooth
        >>> axes = cr.uvw_test(q.rvs(1000, rng=0), p).plot(Figure().subplots(1, 3))
        """
        return plot_result(view_of_result(self, probability(alpha, "alpha")), ax)

    def _why_impossible(self) -> str:
        draw, hypothesis = self.W.worst_draw, self._hypothesis
        return hypothesis.why_impossible(draw) if hypothesis else zero_score_cause(draw)

    def _repr_html_(self) -> str:
        plotted = not math.isnan(self.pvalue)
        return as_html(self, diagnosis(view_of_result(self, 0.01)) if plotted else None)

    def __repr__(self) -> str:
        return self.summary()


def report_of(result: Result) -> report.Report:
    return report.Report(
        result._statistics,
        result.log10_pvalue,
        result.n,
        result.omitted,
        result.notes,
        result._why_impossible,
        result.fit,
        result._calibrated,
        result._resamples,
        result._edges is not None,
    )


def view_of_result(result: Result, alpha: float) -> ResultView:
    if math.isnan(result.pvalue):
        raise InputError('a result of NaN cannot be plotted: test again with nan_policy="omit"')
    sample = np.sort(result._sample[~np.isnan(result._sample)])
    return result_view(report_of(result), alpha, result._hypothesis, sample, result._edges)


def undefined(n: int, with_u: bool) -> Result:
    """The result under nan_policy="propagate" when a draw is NaN."""
    nan, nothing = math.nan, np.empty((2, 0))
    kuiper = KuiperStatistic(
        nan, nan, nan, "approximate", float, (nan, nan), (nan, nan), 0, nan, nothing
    )
    least = LeastScore(nan, nan, nan, "approximate", float, nan, -1, 0, nothing)
    return Result(kuiper if with_u else NO_U, kuiper, least, n, 0, (), None)
