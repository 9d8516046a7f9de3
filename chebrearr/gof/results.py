"""What the tests return."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from chebrearr.common.arguments import probability
from chebrearr.common.types import Floats
from chebrearr.density.density import Density
from chebrearr.gof import report
from chebrearr.gof.pvalues import Kind
from chebrearr.levels.ties import Ties

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class _Statistic:
    statistic: float
    pvalue: float
    log10_pvalue: float
    kind: Kind


@dataclass(frozen=True)
class KuiperStatistic(_Statistic):
    """U or V, and where the draws depart most from the density.

    Attributes
    ----------
    statistic : float
        Scaled by √n. For a long stream it is the lower of the `bounds`.
    pvalue, log10_pvalue : float
        The log is still right where the p-value underflows.
    kind : {"exact", "approximate", "conservative"}
        A conservative p-value is too large, if anything.
    bounds : (float, float)
        The least and the most that the statistic can be. They differ only for a long stream.
    interval : (float, float)
        The interval of x for U, or of levels p(x) for V, whose count is furthest off.
    observed : int
        The number of draws in that interval. Its ends count if there are too many, and not if there
        are too few.
    expected : float
        The number expected there.

    Examples
    --------
    >>> import chebrearr as cr
    >>> U = cr.uvw_test([0.1, 0.2, 0.25, 0.3], cr.Density.from_histogram([1], [0, 1])).U
    >>> print(f"{U.statistic:.1f} {U.pvalue:.3f} {U.kind} {U.observed} {U.expected:.1f}")
    1.6 0.032 exact 4 0.8
    """

    bounds: tuple[float, float]
    interval: tuple[float, float]
    observed: int
    expected: float
    # Probabilities, and √n times the empirical CDF less the true one at each.
    _curve: Floats = field(repr=False, compare=False)
    _ties: Ties = field(repr=False, compare=False)


@dataclass(frozen=True)
class LeastScore(_Statistic):
    """W, and the draw that it comes from.

    Attributes
    ----------
    statistic : float
        n times the least score. It is 0 if some draw is impossible.
    pvalue, log10_pvalue, kind
        As for `KuiperStatistic`.
    worst_draw : float
        The draw with the least score; for `vw_test`, its level.
    worst_index : int
        Its position from 0 in the data as given, the first among equals.
    impossible : int
        The number of draws with score 0: where the density is zero, or at its very lowest.

    Examples
    --------
    >>> import chebrearr as cr
    >>> W = cr.uvw_test([0.9, 0.1, 0.7], cr.Density(lambda x: 2 * x, (0, 1))).W
    >>> print(f"{W.statistic:.2f} {W.pvalue:.6f} {W.worst_draw} {W.worst_index}")
    0.03 0.029701 0.1 1
    """

    worst_draw: float
    worst_index: int
    impossible: int
    # The lowest-scoring draws and their scores.
    _worst: Floats = field(repr=False, compare=False)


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
    _density: Density | None = field(compare=False)

    @property
    def _statistics(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in "UVW" if getattr(self, name) is not None}

    @property
    def pvalue(self) -> float:
        """The p-value of the tests together, by Bonferroni's bound: the least, times their number.

        Examples
        --------
        >>> import chebrearr as cr
        >>> cr.uvw_test([0.5, 2.0], cr.Density(lambda x: 2 * x, (0, 1))).pvalue
        0.0
        """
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
        return report.summary(self, probability(alpha, "alpha"))

    def plot(self, ax: Sequence[Axes] | None = None, *, alpha: float = 0.01) -> list[Axes]:
        """Draw the discrepancy curves of U and V in their bands, and the worst draws on p.

        The curves are √n times the empirical CDF less the true one, for x and for p(x). They rise
        where there are too many draws. A curve's range is its statistic, so a test rejects at
        level `alpha` if its curve does not fit in the band.

        Parameters
        ----------
        ax : sequence of Axes, optional
            Three axes, or two for a result of `vw_test`. The default is a new figure.
        alpha : float
            The level of each band.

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
        from chebrearr.plot.verdicts import plot_result

        return plot_result(self, ax, alpha=alpha)

    def __repr__(self) -> str:
        return self.summary()
