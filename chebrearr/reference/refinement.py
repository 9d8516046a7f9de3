"""The entry point: computations at rising precision, until two in a row agree."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from mpmath import mp

from chebrearr.common.errors import InputError
from chebrearr.common.types import Function
from chebrearr.formula.formula import Formula, constant_formula
from chebrearr.reference.cells import Level
from chebrearr.reference.partition import Partition
from chebrearr.reference.sampler import PrecisionExhausted, Sampler, UnresolvedError

# Digits beyond those asked for, in the first computation and added in the second.
_GUARD_DIGITS = 5
# Below this the heuristics that tell smooth cells from rough ones have no room.
_MIN_DIGITS = 20
# Working digits beyond the noise threshold, for cancellation in the density.
_CANCELLATION_DIGITS = 30
# The working precision is doubled at most this often, for strong poles and cancellation.
_MAX_DOUBLINGS = 4
# The first two computations differ by the guard. The later ones double the digits.
_MAX_COMPUTATIONS = 4
# Cells in the first scan of a bounded domain. Later scans have more, so that their nodes differ.
_SCAN_CELLS = 16
_MORE_SCAN_CELLS = 7


def level_cdf(
    pdf: str | Function,
    y: Any,
    domain: Sequence[Any] = (-np.inf, np.inf),
    *,
    digits: int = 30,
    breakpoints: Iterable[Any] = (),
    normalize: bool = False,
) -> Any:
    """The integral of a density p over {x : p(x) ≤ y}, to any number of digits.

    Parameters
    ----------
    pdf : str or callable
        A formula in x, or a function of one mpmath number that works at mpmath's current
        precision. Such a function must compute its constants anew in each call.
    y : number, str, or a sequence of them
        The levels. One call with many levels is much faster than many calls.
    domain : pair of numbers or str
        The ends, which may be infinite.
    digits : int
        The number of correct significant digits.
    breakpoints : iterable of numbers or str
        Points at which to look closely. The density is not evaluated at them, or at the ends.
    normalize : bool
        Divide the density by its mass, in which case the levels refer to the quotient.
        Otherwise the mass must be 1 to `digits` digits.

    Returns
    -------
    mpmath.mpf, or a list of them for a sequence of levels

    Raises
    ------
    ChebrearrError
        If the density is invalid, if its mass is not 1, or if the digits cannot be had.

    Notes
    -----
    A float stands for its exact binary value, so ``0.3`` is just below 3/10. A string is a formula
    without x, such as ``"0.3"`` or ``"1/pi"``, and is exact. Use strings for the height of a
    plateau, and for an end at which the density vanishes or has a pole. A level that matches the
    height of a plateau to ``digits + 5`` digits may count as equal to it.

    The domain is scanned and cut at extrema, jumps, kinks and poles, and the parts are integrated
    by adaptive Gauss–Lobatto quadrature. All of it is done at least twice, on different nodes and
    at different precisions, and a result is returned only if two computations agree.

    The scan can miss a feature that changes none of its samples in `digits` digits. On a bounded
    domain the samples are at most 0.5% of its length apart. On an infinite one they are 10% of the
    distance from 0 or from the outermost breakpoint apart, between 0.1 and 100, and then thin out
    up to 1e30. So a Gaussian peak on a background is found if its σ is a twentieth of that spacing,
    but a box can be missed if it is narrower than the spacing. Put `breakpoints` at such features.
    Densities with more than about a thousand extrema that matter are refused.

    mpmath's precision is changed during the call and restored after it, so the function must not
    run while another thread uses mpmath.

    Examples
    --------
    >>> import mpmath
    >>> from chebrearr.reference import level_cdf
    >>> value = level_cdf("1/(pi*(1 + x^2))", "1/(4*pi)", digits=25)
    >>> mpmath.nstr(value, 25)
    '0.3333333333333333333333333'
    >>> values = level_cdf(lambda x: mpmath.exp(-x), [0.5, "1e-200"], (0, "inf"), digits=20)
    >>> [mpmath.nstr(value, 20) for value in values]
    ['0.5', '1.0e-200']
    """
    if not isinstance(digits, Integral) or digits < 1:
        raise InputError(f"digits must be a positive integer, not {digits!r}")
    function = Formula(pdf).to_mpmath() if isinstance(pdf, str) else pdf
    if not callable(function):
        raise InputError(f"pdf must be a formula or a function, not {type(pdf).__name__}")
    is_scalar = np.ndim(y) == 0
    levels = [y] if is_scalar else list(y)
    problem = _Problem(function, levels, domain, list(breakpoints), int(digits), normalize)
    values = _confirmed(problem)
    return values[0] if is_scalar else values


@dataclass
class _Problem:
    """The arguments, with numbers as they were given, since strings are read at each precision."""

    pdf: Function
    levels: list[Any]
    domain: Sequence[Any]
    breakpoints: list[Any]
    digits: int
    normalize: bool
    doublings: int = 0

    def solve(self, digits: int, scan_cells: int) -> tuple[Any, list[Any]]:
        """The mass and the level CDF, at as high a working precision as proves necessary."""
        while True:
            try:
                with mp.workdps((2 * digits + _CANCELLATION_DIGITS) << self.doublings):
                    return self._solve(Sampler(self.pdf, digits), scan_cells)
            except PrecisionExhausted as place:
                self.doublings += 1
                if self.doublings > _MAX_DOUBLINGS:
                    raise UnresolvedError(
                        f"cannot get {self.digits} digits near x = {mp.nstr(place.args[0], 17)}: "
                        "the density cancels there, or has a pole that is barely integrable or "
                        "not at all; rewrite it, with the pole at 0 if it has one"
                    ) from None

    def _solve(self, pdf: Sampler, scan_cells: int) -> tuple[Any, list[Any]]:
        levels = [_real(level, "a level") for level in self.levels]
        partition = Partition(pdf, self._marks(), scan_cells)
        mass = partition.mass_below(Level(mp.inf, pdf.noise, pdf.noise))
        if not mass:
            raise InputError(
                "the density is zero at every point tried; "
                "narrow the domain, or give breakpoints where its mass is"
            )
        # Normalising makes the height of a plateau as uncertain as the mass.
        scale, band = (mass, pdf.tolerance) if self.normalize else (1, pdf.noise)

        def value(level: Any) -> Any:
            if not level > 0:
                return mp.nan if mp.isnan(level) else mp.zero
            return min(partition.mass_below(Level(level * scale, pdf.noise, band)) / mass, mp.one)

        return mass, [value(level) for level in levels]

    def _marks(self) -> list[Any]:
        """The ends and the breakpoints, with 0, where formulas are most often singular."""
        if isinstance(self.domain, str) or len(self.domain) != 2:
            raise InputError(f"domain must be a pair (low, high), not {self.domain!r}")
        low, high = (_real(end, "an end of the domain") for end in self.domain)
        if not low < high:
            raise InputError(
                f"the domain {self.domain!r} is empty; give (low, high), in that order"
            )
        marks = {low, high, mp.zero} if low < 0 < high else {low, high}
        for given in self.breakpoints:
            if not low <= (point := _real(given, "a breakpoint")) <= high:
                raise InputError(f"the breakpoint {given} is outside the domain; leave it out")
            marks.add(point)
        return sorted(marks)


def _confirmed(problem: _Problem) -> list[Any]:
    """The values on which two computations in a row agree."""
    asked = problem.digits
    digits, scan_cells = max(asked + _GUARD_DIGITS, _MIN_DIGITS), _SCAN_CELLS
    earlier: list[Any] = []
    for attempt in range(_MAX_COMPUTATIONS):
        mass, values = problem.solve(digits, scan_cells + attempt * _MORE_SCAN_CELLS)
        with mp.workdps(asked + 2):
            pairs = zip(problem.levels, values, earlier or values, strict=True)
            disputed = [level for level, a, b in pairs if abs(a - b) > a / 10 ** (asked + 1)]
            # A finer scan may yet find missing mass, so the first is not held to this.
            if attempt and not problem.normalize and abs(mass - 1) * 10**asked > 1:
                raise InputError(
                    f"the mass is {mp.nstr(mass, asked + 2)}, not 1; give normalize=True, "
                    "or breakpoints at any narrow peak, or check the domain"
                )
            if attempt and not disputed:
                return [+value for value in values]
        earlier, digits = values, 2 * digits if attempt else digits + _GUARD_DIGITS
    raise UnresolvedError(
        f"cannot get {asked} digits at the level {disputed[0]}; move it off any height at which "
        "the density is flat, or give breakpoints at narrow features"
    )


def _real(number: Any, role: str) -> Any:
    if isinstance(number, str):
        return constant_formula(number).to_mpmath()(0)
    with suppress(TypeError):
        value = mp.convert(number[()] if isinstance(number, np.ndarray) else number)
        if not mp.im(value):
            return +mp.re(value)
    raise InputError(f"{role} must be a real number or a formula without x, not {number!r}")
