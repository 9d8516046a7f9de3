"""The `Family` class: documentation and argument checks over the record of a family."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from chebrearr.common.arguments import real_number
from chebrearr.common.errors import InputError
from chebrearr.common.immutable import Immutable
from chebrearr.density.density import LINE, Density, density_of
from chebrearr.family.estimation import estimate, undefined_estimate
from chebrearr.family.fitted import Fit
from chebrearr.family.parametric import Model
from chebrearr.family.samples import gathered, sample_of
from chebrearr.family.sources.functions import formula_model, function_model
from chebrearr.family.sources.parameters import numbers
from chebrearr.family.sources.scipy_families import scipy_model

Values = Mapping[str, float]
Bounds = Mapping[str, tuple[float | None, float | None]]


class Family(Immutable):
    """Densities that differ by their parameters, to be fitted to draws or tested against them.

    `fit` estimates the parameters. Given to `uvw_test` or `histogram_test`, a family is fitted and
    then tested, with p-values that allow for the fit. The object is immutable.

    Parameters
    ----------
    pdf : callable
        ``pdf(x, **params)``, which need not be normalised. Its support may move with the
        parameters. Where it is undefined it counts as zero, and parameters that make it negative
        or not integrable are infeasible. It is fastest if it broadcasts, as NumPy's functions do.
    domain : (float, float)
        The interval outside which every member is zero. Either end may be infinite.
    start : dict
        A rough value for each parameter, by name.
    bounds : dict, optional
        A pair ``(low, high)`` for any of the parameters, by name. None is no bound.
    breakpoints : array_like
        Places to look at closely whatever the parameters, such as that of a pole.

    Raises
    ------
    ChebrearrError
        If a parameter is missing from `start`, or `start` names one that the function lacks.

    Examples
    --------
    >>> import numpy as np
    >>> import chebrearr as cr
    >>> decay = cr.Family(lambda x, tau: np.exp(-x / tau), (0, np.inf), start={"tau": 1})
    >>> x = np.random.default_rng(0).exponential(50, 400)
    >>> print(f"{decay.fit(x).params['tau']:.6f} {x.mean():.6f}")
    56.323097 56.323097
    >>> cr.uvw_test(x, decay, rng=0).pvalue > 0.01
    True
    """

    _model: Model

    def __init__(
        self,
        pdf: Callable[..., Any],
        domain: ArrayLike = LINE,
        *,
        start: Values,
        bounds: Bounds | None = None,
        breakpoints: ArrayLike = (),
    ) -> None:
        model = function_model(pdf, False, domain, start, bounds, breakpoints)
        object.__setattr__(self, "_model", model)

    @classmethod
    def from_logpdf(
        cls,
        logpdf: Callable[..., Any],
        domain: ArrayLike = LINE,
        *,
        start: Values,
        bounds: Bounds | None = None,
        breakpoints: ArrayLike = (),
    ) -> Family:
        """The densities proportional to exp(logpdf), which may be too small or large for a float.

        Parameters
        ----------
        logpdf : callable
            ``logpdf(x, **params)``, up to a term that may depend on the parameters.
        domain, start, bounds, breakpoints
            As for `Family`.

        Examples
        --------
        >>> import chebrearr as cr
        >>> family = cr.Family.from_logpdf(lambda x, m: -((x - m) ** 2) / 2, start={"m": 0})
        >>> round(family.fit([999, 1000, 1004]).params["m"], 7)
        1001.0
        """
        return _family_of(function_model(logpdf, True, domain, start, bounds, breakpoints))

    @classmethod
    def from_formula(
        cls,
        formula: str,
        domain: ArrayLike = LINE,
        *,
        start: Values,
        bounds: Bounds | None = None,
        breakpoints: ArrayLike = (),
    ) -> Family:
        """The densities given by a formula in x, whose other names are the parameters.

        Parameters
        ----------
        formula : str
            As for `Density.from_formula`. It need not be normalised.
        domain, start, bounds, breakpoints
            As for `Family`.

        Examples
        --------
        >>> import chebrearr as cr
        >>> cr.Family.from_formula("exp(-x/tau) + b", (0, 20), start={"tau": 2, "b": 0.01})
        Family on [0, 20] with parameters tau, b
        """
        return _family_of(formula_model(formula, domain, start, bounds, breakpoints))

    @classmethod
    def from_scipy(
        cls,
        law: Any,
        *,
        fixed: Values | None = None,
        start: Values | None = None,
        bounds: Bounds | None = None,
    ) -> Family:
        """The family of a SciPy law, continuous or discrete, with SciPy's names for its parameters.

        Parameters
        ----------
        law : object
            A law without its parameters, such as ``stats.gamma`` or ``stats.Normal``.
        fixed : dict, optional
            The parameters that are known. The others are fitted, ``loc`` and ``scale`` among them.
            A discrete law's ``loc`` is 0 unless it is in `start`, and the ``scale`` of a law on
            the circle is 1 unless it is fixed.
        start, bounds : dict, optional
            As for `Family`. Any parameter may be left out of either.

        Examples
        --------
        >>> from scipy import stats
        >>> import chebrearr as cr
        >>> cr.Family.from_scipy(stats.gamma, fixed={"loc": 0})
        Family on [0, inf] with parameters a, scale
        """
        return _family_of(scipy_model(law, fixed, start, bounds))

    def __call__(self, /, **params: float) -> Density:
        """The member with these parameters, normalised.

        Examples
        --------
        >>> import chebrearr as cr
        >>> family = cr.Family.from_formula("x^a", (0, 1), start={"a": 1})
        >>> print(f"{family(a=2).cdf(0.5):.12f}")
        0.125000000000
        """
        model = self._model
        values = numbers(params, "the call", model.names)
        if missing := [name for name in model.names if name not in values]:
            raise InputError(f"the call has no value for {', '.join(missing)}: give each by name")
        row = np.array([values[name] for name in model.names])
        for j in np.flatnonzero((row < model.low) | (row > model.high)):
            raise InputError(
                f"{model.names[j]} is {row[j]:g}: give a value within its bounds "
                f"({model.low[j]:g}, {model.high[j]:g})"
            )
        return density_of(model.source.law(model, row, None))

    def fit(
        self,
        draws: Any,
        *,
        resolution: float | None = None,
        counts: ArrayLike | None = None,
        nan_policy: str = "raise",
    ) -> Fit:
        """Estimate the parameters by maximum likelihood.

        Parameters
        ----------
        draws : array_like
            One column of real numbers. An iterator of chunks or a Dask array is read into memory.
        resolution : float, optional
            The step to which the draws were rounded. Each then has the likelihood of its cell.
        counts : array_like, optional
            How many times each of the draws occurred.
        nan_policy : {"raise", "omit", "propagate"}
            What to do about draws that are NaN or masked, as in SciPy.

        Returns
        -------
        Fit
            With ``params``, ``stderr``, ``covariance``, ``loglik``, ``aic``, ``density`` and
            ``plot``.

        Raises
        ------
        ChebrearrError
            If the likelihood has no maximum, or the draws cannot tell some parameters apart. The
            message names them.

        Examples
        --------
        >>> from scipy import stats
        >>> import chebrearr as cr
        >>> cr.Family.from_scipy(stats.poisson).fit([0, 1, 2, 3], counts=[40, 35, 20, 5])
        parameter  estimate  standard error
        mu           0.9000  0.0949
        log-likelihood -122.304, AIC 246.608
        """
        if nan_policy not in ("raise", "omit", "propagate"):
            raise InputError(
                f"nan_policy is {nan_policy!r:.60}: give 'raise', 'omit' or 'propagate'"
            )
        step = None if resolution is None else real_number(resolution, "resolution")
        if step is not None and not 0 < step < np.inf:
            raise InputError(
                f"resolution is {step:g}: give the positive step to which the draws were rounded, "
                "or leave it out"
            )
        sample = sample_of(gathered(draws), counts, step, nan_policy != "raise")
        if sample.omitted and nan_policy == "propagate":
            return Fit(undefined_estimate(self._model, sample))
        return Fit(estimate(self._model, sample)[0])

    def __repr__(self) -> str:
        low, high = self._model.domain
        return f"Family on [{low:.6g}, {high:.6g}] with parameters {', '.join(self._model.names)}"

    def __reduce__(self) -> tuple[object, ...]:
        return _family_of, (self._model,)


def _family_of(model: Model) -> Family:
    family = object.__new__(Family)
    object.__setattr__(family, "_model", model)
    return family


def model_of(family: Family) -> Model:
    return family._model
