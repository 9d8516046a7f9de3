"""Each mistake gets a short message with its cause and its remedy."""

import math
import traceback
import tracemalloc

import numpy as np
import pytest
from scipy import stats
from scipy.interpolate import interp1d

import chebrearr as cr
from chebrearr import Density

RNG = np.random.default_rng(0)
one = lambda x: 1 + 0 * x
any_mass = lambda pdf, domain=(0, 1): Density(pdf, domain, normalize=True)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Density(one, (1, 0)), r"reversed: give \(0, 1\)"),
        (lambda: Density(one, (1, 1)), "empty"),
        (lambda: Density(one, (0, 0.5, 1)), "two ends.*breakpoints="),
        (lambda: Density(one, (0, np.nan)), "two ends"),
        (lambda: Density(one, (0, 1), breakpoints=[2]), "breakpoint 2 is outside.*remove it"),
        (lambda: Density("x"), "not a function.*from_formula"),
        (lambda: Density(one, (0, 2)), "mass is 2.*normalize=True"),
        (lambda: any_mass(lambda x: x - 0.5), "negative at x = .*domain="),
        (lambda: any_mass(lambda x: 0 * x), "zero at all.*breakpoints="),
        (lambda: any_mass(lambda x: x + 1j), "complex at x = .*real part"),
        (lambda: any_mass(lambda x: np.sqrt(x - 0.5)), "NaN at x = .*domain="),
        (lambda: any_mass(lambda x: 1 + RNG.random(len(x))), "two different values.*randomness"),
        (lambda: any_mass(lambda x: None), "real numbers"),
        (lambda: any_mass(lambda x: 1 / abs(x - 0.3)), "not integrable at x = 0.3"),
        (lambda: any_mass(lambda x: 1 / x, (1, np.inf)), "not integrable at inf"),
        (lambda: any_mass(one, (-np.inf, 0)), "not integrable at -inf"),
        (lambda: any_mass(lambda x: 1 / (x * np.log(x) ** 2), (2, np.inf)), "too slowly.*domain="),
        (lambda: Density.from_scipy(stats.norm(0, 1e300)), "width of about .*other units"),
        (lambda: Density.from_scipy(stats.norm(0, 1e-305)), "width of about .*other units"),
        (lambda: any_mass(interp1d([4, 7], [1, 1]), (0, np.inf)), r"at x = .*ValueError.*domain="),
        (lambda: any_mass(lambda x: [1, 2][int(x)], (0, 3)), r"at x = 2.*IndexError.*domain="),
        (lambda: any_mass(lambda x: math.sqrt(x - 0.5)), r"at x = .*ValueError.*domain="),
        (lambda: Density.from_scipy(stats.gamma), "no parameters"),
        (lambda: Density.from_scipy(stats.gamma(-1)), "outside their ranges"),
        (lambda: Density.from_scipy(stats.norm([0, 1])), "arrays for parameters"),
        (lambda: Density.from_chebfun(one), "not a Chebfun"),
        (lambda: Density.from_table([0, 2, 1], [1, 1, 1]), "out of order.*sort"),
        (lambda: Density.from_table([0, 1], [1, -1]), r"y\[1\] is -1"),
        (lambda: Density.from_histogram([1, 2], [0, 1]), "one edge more"),
        (lambda: Density.from_pmf([1, 1], [0.5, 0.5]), "given twice"),
        (lambda: Density(one, (0, 1)).hdr(95), "such as 0.95"),
        (lambda: Density(one, (0, 1)).cdf("0.5"), "real numbers"),
        (lambda: Density(one, (0, 1)).rvs(-1), "give a count"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_message(make, words):
    with pytest.raises(cr.ChebrearrError, match=words) as caught:
        make()
    assert isinstance(caught.value, ValueError)
    assert len(str(caught.value)) < 350


@pytest.mark.parametrize("pdf", [lambda x: 1 + np.sin(1 / x), lambda x: 2 + np.sin(1e9 * x)])
def test_what_cannot_be_resolved_is_refused_in_bounded_memory(pdf):
    tracemalloc.start()
    try:
        with pytest.raises(cr.ChebrearrError, match=r"cannot be resolved between x = .*domain="):
            any_mass(pdf)
        assert tracemalloc.get_traced_memory()[1] < 700e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("error", [KeyError, ZeroDivisionError, ValueError])
def test_an_exception_from_the_function_keeps_its_traceback(error):
    def users_own(x):
        raise error("mine")

    with pytest.raises(error, match="mine") as caught:
        any_mass(users_own)
    assert not isinstance(caught.value, cr.ChebrearrError)
    assert traceback.extract_tb(caught.value.__traceback__)[-1].name == "users_own"
    assert "at x = " in caught.value.__notes__[0]
    assert "domain=" in caught.value.__notes__[0]
