"""The `Fit` class: what `Family.fit` returns."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from chebrearr.common.immutable import Immutable, cached_property, read_only
from chebrearr.common.types import Floats
from chebrearr.density.density import Density, density_of, law_of
from chebrearr.density.view import view_of
from chebrearr.family.estimation import Estimate
from chebrearr.plot.display import as_html, with_plot
from chebrearr.plot.fits import plot_fit
from chebrearr.plot.views import DensityView

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# An estimate is shown to this many digits of its standard error, or to the second if it has none.
ERROR_DIGITS, PLAIN_DIGITS = 3, 7


class Fit(Immutable):
    """The member of a family that fits some draws best. Printing it gives a table.

    It comes from `Family.fit`, or as the ``fit`` of a `Result`.

    Examples
    --------
    >>> from scipy import stats
    >>> import chebrearr as cr
    >>> cr.Family.from_scipy(stats.expon).fit([2.0, 2.5, 3.0, 6.5])
    parameter  estimate  standard error
    loc               2  none: at an edge
    scale         1.500  0.750
    log-likelihood -5.622, AIC 15.244
    """

    _estimate: Estimate

    def __init__(self, estimate: Estimate) -> None:
        object.__setattr__(self, "_estimate", estimate)

    def _by_name(self, values: Floats) -> Mapping[str, float]:
        return dict(zip(self._estimate.names, values.tolist(), strict=True))

    @property
    def params(self) -> Mapping[str, float]:
        """The estimates by name, in the order of ``start`` or of SciPy. Fixed ones are left out.

        Examples
        --------
        >>> import chebrearr as cr
        >>> family = cr.Family.from_formula("exp(-x/tau)", (0, float("inf")), start={"tau": 1})
        >>> round(family.fit([1, 2, 6]).params["tau"], 8)
        3.0
        """
        return self._by_name(self._estimate.maximum.params)

    @property
    def stderr(self) -> Mapping[str, float]:
        """The standard errors by name, from the curvature of the log-likelihood.

        An error is NaN where it has no meaning: for a parameter that is on its bound, at an edge
        or a jump of the likelihood, or a whole number. The table says which.

        Examples
        --------
        >>> import chebrearr as cr
        >>> family = cr.Family.from_formula("exp(-x/tau)", (0, float("inf")), start={"tau": 1})
        >>> round(family.fit([1, 2, 3, 6]).stderr["tau"], 5)
        1.5
        """
        return self._by_name(np.sqrt(self._estimate.maximum.covariance.diagonal()))

    @property
    def covariance(self) -> Floats:
        """The covariance matrix, in the order of `params`. It is NaN wherever `stderr` is.

        Examples
        --------
        >>> from scipy import stats
        >>> import chebrearr as cr
        >>> cr.Family.from_scipy(stats.norm).fit([-2, -2, 2, 2]).covariance.diagonal().round(5)
        array([1. , 0.5])
        """
        return read_only(self._estimate.maximum.covariance)

    @property
    def loglik(self) -> float:
        """The sum of log p over the draws or, if they are in cells, of log P(cell).

        Examples
        --------
        >>> import chebrearr as cr
        >>> family = cr.Family.from_formula("exp(-x/tau)", (0, float("inf")), start={"tau": 2})
        >>> round(family.fit([0.5, 1.5]).loglik, 10)
        -2.0
        """
        return self._estimate.maximum.value * self._estimate.sample.n

    @property
    def aic(self) -> float:
        """Akaike's criterion: twice the number of parameters, less twice `loglik`. Lower is better.

        Examples
        --------
        >>> import chebrearr as cr
        >>> family = cr.Family.from_formula("exp(-x/tau)", (0, float("inf")), start={"tau": 2})
        >>> round(family.fit([0.5, 1.5]).aic, 10)
        6.0
        """
        return 2 * (len(self._estimate.names) - self.loglik)

    @cached_property
    def density(self) -> Density:
        """The fitted member of the family.

        Examples
        --------
        >>> from scipy import stats
        >>> import chebrearr as cr
        >>> round(cr.Family.from_scipy(stats.norm).fit([1, 2, 6]).density.mean(), 7)
        3.0
        """
        return density_of(self._estimate.law)

    def plot(self, ax: Axes | None = None, **style: Any) -> Axes:
        """Draw a histogram of the draws, with the fitted density over it.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. The default is a new figure.
        **style
            Passed to Matplotlib for the curve.

        Returns
        -------
        Axes

        Examples
        --------
        >>> from matplotlib.figure import Figure
        >>> from scipy import stats
        >>> import chebrearr as cr
        >>> ax = cr.Family.from_scipy(stats.norm).fit([1, 2, 2.5, 6]).plot(Figure().subplots())
        """
        sample = self._estimate.sample
        label = "\n".join(
            f"{name} = {value}" + f" ± {error}" * (not error.startswith("none"))
            for name, value, error in self._rows()
        )
        view = self._view()
        return plot_fit(
            ax,
            view,
            sample.places,
            sample.counts,
            sample.edges,
            sample.resolution,
            {"label": label} | style,
        )

    def _view(self) -> DensityView:
        """The member or, for a histogram, its part within the bins."""
        law, edges = self._estimate.law, self._estimate.sample.edges
        if edges is not None and (edges[0] > law.support[0] or edges[-1] < law.support[1]):
            law = law_of(self.density.truncate(edges[0], edges[-1]))
        return view_of(law)

    def _rows(self) -> list[tuple[str, str, str]]:
        columns = zip(
            self.params.items(), self.stderr.values(), self._estimate.maximum.remarks, strict=True
        )
        return [
            (
                name,
                f"{value:.{17 if value.is_integer() and abs(value) < 2**53 else PLAIN_DIGITS}g}",
                f"none: {remark}",
            )
            if remark
            else (name, *_with_error(value, error))
            for (name, value), error, remark in columns
        ]

    def __repr__(self) -> str:
        rows = [("parameter", "estimate", "standard error"), *self._rows()]
        names, values = (max(len(row[k]) for row in rows) for k in (0, 1))
        lines = [f"{name:<{names}}  {value:>{values}}  {error}" for name, value, error in rows]
        return "\n".join([*lines, f"log-likelihood {self.loglik:.3f}, AIC {self.aic:.3f}"])

    def _repr_html_(self) -> str:
        return with_plot(self, self._view()) if self._estimate.member else as_html(self, None)

    def __reduce__(self) -> tuple[object, ...]:
        return Fit, (self._estimate,)


def _with_error(value: float, error: float) -> tuple[str, str]:
    """Both numbers, to the same last place."""
    more = math.floor(math.log10(max(abs(value), error))) - math.floor(math.log10(error))
    if 1e-6 <= error < 10**ERROR_DIGITS:
        places = ERROR_DIGITS - 1 - math.floor(math.log10(error))
        return f"{value:z.{places}f}", f"{error:.{places}f}"
    return f"{value:.{min(ERROR_DIGITS + more, 17)}g}", f"{error:.{ERROR_DIGITS - 1}e}"
