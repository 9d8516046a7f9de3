import json
import math
import pickle
import re
from pathlib import Path

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chebrearr.cli.densities.laws import parse_law
from chebrearr.common.errors import InputError
from chebrearr.formula.formula import Formula, parse_constant
from chebrearr.formula.names import ALIASES, FUNCTIONS
from chebrearr.formula.parser import MAX_DEPTH, MAX_LENGTH, free_names

TESTS = Path(__file__).parent.parent
DENSITIES = json.loads((TESTS / "data/densities.json").read_text())
INF, NAN = math.inf, math.nan


@pytest.mark.parametrize(
    ("text", "x", "expected"),
    [
        ("-x^2", 3, -9),
        ("2^3^2", 0, 512),
        ("2^-x", 2, 0.25),
        ("2^-x^2", 2, 1 / 16),
        ("x**-0.5*3", 4, 1.5),
        ("1+2*x^2", 3, 19),
        ("8/x/2 - 1 - 1", 2, 0),
        ("--x", 2, 2),
        ("-x % 3", 1, 2),
        ("(-x)^3", 2, -8),
        ("0 < x <= 1", 1, 1),
        ("0 < x < 1", 2, 0),
        ("(x>0) + (x>1) - (x>5)", 2, 2),
        ("-(x>0)", 2, -1),
        ("x > 0 & x < 1", 0.5, 1),
        ("x < 0 | x > 1 and x > 5", -1, 1),
        ("not x > 1", 0.5, 1),
        ("(x == 2) + (x != 2)/4", 2, 1),
        ("sqrt(x) * (x > 0) * log(x)", -1, 0),
        ("(x > 0) / x", 0, 0),
        ("3 * (x > 0) / x * (x < 5)", 2, 1.5),
        ("1 / (x > 0)", -1, INF),
        ("where(x > 0, log(x), 7)", -1, 7),
        ("max(1, x, 2) + minimum(x, 0)", 5, 5),
        ("2·π − 1e−1×x", 10, 2 * math.pi - 1),
        ("ln(e) + .5 + 1. + 1E1", 0, 12.5),
        ("sinc(x)", 0.5, 2 / math.pi),
        ("gamma(x)^2", 0.5, math.pi),
        ("lgamma(x)", -0.5, math.log(2 * math.sqrt(math.pi))),
        ("beta(2, x)", 3, 1 / 12),
        ("besselj(0.5, x)", math.pi / 2, 2 / math.pi),
        ("cbrt(x)", -8, -2),
        ("1/x", 0, INF),
        ("x^-0.5", 0, INF),
        ("x/x", 0, NAN),
        ("sqrt(x)", -1, NAN),
        ("x^0.5", -1, NAN),
        ("x % 0", 1, NAN),
        ("9^9^9^9", 0, INF),
        ("x^x^x^x^x^x", 9, INF),
        ("exp(-exp(exp(x)))", 1000, 0),
        ("sin(9^9^9) + 9^9^9 % 7", 0, NAN),
        ("gamma(gamma(gamma(x)))", 1000, INF),
    ],
)
def test_values_in_both_arithmetics(text, x, expected):
    formula = Formula(text)
    expected = pytest.approx(expected, rel=1e-14, abs=0, nan_ok=True)
    assert formula(x) == expected
    assert float(formula.to_mpmath()(x)) == expected


@pytest.mark.parametrize("name", FUNCTIONS)
def test_numpy_and_mpmath_agree_on_every_function(name):
    leading = ["1.5", "2.25", "3.5"][: FUNCTIONS[name].arity - 1]
    formula = Formula(f"{name}({', '.join([*leading, 'x'])})")
    compared = 0
    for x in (-0.7, 0.3, 1.6):
        if np.isfinite(value := formula(x)):
            assert float(formula.to_mpmath()(x)) == pytest.approx(value, rel=1e-11)
            compared += 1
    assert compared


def test_every_function_is_documented_and_every_alias_resolves():
    manual = (TESTS.parent / "docs/formulas.md").read_text(encoding="utf-8")
    assert set(FUNCTIONS) <= set(re.findall(r"`(\w+)", manual))
    assert set(ALIASES.values()) <= {*FUNCTIONS, "pi", "inf"}


@pytest.mark.parametrize("case", DENSITIES, ids=lambda case: case["name"])
def test_reference_densities_match_python(case):
    x = np.linspace(-3, 5, 20_001)
    with np.errstate(all="ignore"):
        expected = eval(case["pdf"], {**vars(np), "x": x})
    np.testing.assert_allclose(Formula(case["pdf"])(x), expected, rtol=1e-14, atol=1e-300)


def test_shapes_and_ownership():
    x = np.arange(6.0).reshape(2, 3).T
    assert Formula("2")(x).tolist() == [[2, 2]] * 3
    assert np.array_equal(Formula("x")(x), x)
    assert not np.shares_memory(Formula("x")(x), x)
    assert isinstance(Formula("x > 0")(1), float)
    assert Formula("x")([]).shape == (0,)


def test_pickles():
    assert pickle.loads(pickle.dumps(Formula("sech(x) + erf(x)")))(0) == 1


def test_mpmath_reads_decimals_exactly_at_each_precision():
    function = Formula("0.1*x + pi").to_mpmath()
    for digits in (20, 60):
        with mpmath.workdps(digits):
            assert abs(function(10) - 1 - mpmath.pi) < 10.0 ** (1 - digits)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (" ", "empty"),
        ("2x", r"character 2.*2\*x"),
        ("(x+1)(x-1)", "operator is missing"),
        ("1.2.3", "two numbers"),
        ("epx(x)", "did you mean exp"),
        ("X", "did you mean x"),
        ("exp(-t)", "the variable is x"),
        ("np.exp(x)", "write exp without a prefix"),
        ("exp(x, 2)", "takes 1 argument"),
        ("exp()", "takes 1 argument"),
        ("max(x)", "2 or more"),
        ("sin x", r"sin\(...\)"),
        ("exp(-(x)", "character 4: unclosed"),
        ("x)", "unmatched"),
        ("x +", "value is missing"),
        ("x * * 2", r"unexpected '\*'"),
        ("|x|", r"'\|'.*abs\(x\)"),
        ("exp[x]", r"exp\(...\)"),
        ("x²", r"x\^2"),
        ("0,5*x", "point"),
        ("1 if x else 0", "where"),
        ("x.real", "unknown name"),
        ("(1).real", "unexpected"),
        ("__import__('os')", "unknown name"),
        ("lambda: 1", "unknown name"),
        ("1e9999999", "too long a number"),
        pytest.param("x" + "+x" * MAX_LENGTH, "limit is 10,000", id="long"),
        pytest.param("(" * 4000 + "x" + ")" * 4000, "nesting", id="deep"),
        pytest.param("x^" * 4000 + "x", "nesting", id="tower"),
    ],
)
def test_mistakes_name_the_remedy(text, message):
    with pytest.raises(InputError, match=message) as caught:
        Formula(text)
    assert len(str(caught.value)) < 200


def test_formulas_at_the_limits_work():
    assert Formula("abs(" * MAX_DEPTH + "x" + ")" * MAX_DEPTH)(-2) == 2
    assert Formula("+x" * (MAX_LENGTH // 2))(1) == MAX_LENGTH // 2
    assert Formula("-" * (MAX_LENGTH - 1) + "x")(1) == -1


def _compound(parts):
    return st.one_of(
        st.tuples(parts, st.sampled_from(["+", "-", "*", "/", "%", "**"]), parts).map("".join),
        st.tuples(st.sampled_from(["-", "+"]), parts).map("".join),
        st.builds("{}({})".format, st.sampled_from(["", "abs", "exp", "sin"]), parts),
    )


@settings(max_examples=300)
@given(st.recursive(st.sampled_from(["x", "pi", "e"]), _compound), st.floats(-3, 3))
def test_precedence_is_pythons(text, x):
    names = {**vars(np), "x": np.array([x]), "pi": np.array([np.pi]), "e": np.array([np.e])}
    with np.errstate(all="ignore"):
        expected = eval(text, names)[0]
    np.testing.assert_allclose(Formula(text.replace("**", "^"))(x), expected, rtol=1e-12)


PIECES = [*"x()+-*/^%,<>=&|!.' 019e", "exp(", "where(", "max(", " not ", "inf", "1e300", "gamma("]


@settings(max_examples=500)
@given(st.text() | st.lists(st.sampled_from(PIECES), max_size=10).map("".join))
def test_any_text_is_a_formula_or_an_input_error(text):
    try:
        formula = Formula(text)
    except InputError:
        return
    assert formula(np.array([-1.0, 0.0, 2.0])).dtype == np.float64
    assert isinstance(formula.to_mpmath()(2), mpmath.mpf)


@given(st.floats(allow_nan=False))
def test_constants_round_trip(value):
    assert parse_constant(repr(value)) == value


@pytest.mark.parametrize(("text", "message"), [("2*x", "depends on x"), ("0/0", "undefined")])
def test_bad_constants(text, message):
    with pytest.raises(InputError, match=message):
        parse_constant(text)


@pytest.mark.parametrize(
    ("text", "mean"),
    [
        ("norm", 0),
        (" expon ( ) ", 1),
        ("gamma(2.5, scale=3)", 7.5),
        ("uniform(max(1, 2), 2*pi,)", 2 + math.pi),
        ("truncnorm(0, inf)", math.sqrt(2 / math.pi)),
        ("binom(n=12, p=1/3)", 4),
        ("poisson(2^2, 1)", 5),
    ],
)
def test_laws(text, mean):
    assert parse_law(text).mean() == pytest.approx(mean)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("normal(0, 1)", "did you mean norm"),
        ("scipy.stats.gamma(2)", "did you mean gamma"),
        ("kstest", "unknown law"),
        ("norm.rvs()", "unknown law"),
        ("norm(0", "cannot read"),
        ("norm().pdf(0)", "parameter loc"),
        ("norm(open('file'))", "unknown name"),
        ("gamma", r"gamma\(a, loc=0, scale=1\)"),
        ("norm(sigma=2)", "sigma"),
        ("norm(1, 2, 3)", "too many"),
        ("norm(loc=1, 2)", "follows"),
        ("norm(loc=1, loc=2)", "twice"),
        ("poisson(2, scale=2)", "scale"),
        ("gamma(-1)", "not defined for a=-1"),
        ("norm(0, 0)", "not defined"),
        ("norm(scale=inf)", "not defined"),
        ("binom(2.5, 0.5)", "not defined"),
        ("norm(x)", "depends on x"),
    ],
)
def test_bad_laws(text, message):
    with pytest.raises(InputError, match=message):
        parse_law(text)


@settings(max_examples=200)
@given(
    st.sampled_from(["norm", "beta", "binom", "hypergeom", "poisson_binom", "truncnorm", "open"]),
    st.lists(st.sampled_from(["0", "-1", "2", "0.5", "inf", "loc=1", "x", "", "("]), max_size=4),
)
def test_any_call_is_a_law_or_an_input_error(name, arguments):
    try:
        law = parse_law(f"{name}({','.join(arguments)})")
    except InputError:
        return
    assert law.dist.name == name


@pytest.mark.parametrize("size", [3, 5000])
def test_variables_and_parameters_broadcast_and_may_share_a_functions_name(size):
    x, y = np.linspace(0, 1, size)[:, None], np.linspace(1, 2, 7)
    formula = Formula("gamma * x + y * gamma(4)", ("x", "y"), ("gamma",))
    np.testing.assert_allclose(formula(x, y, 2.5), 2.5 * x + 6 * y, rtol=1e-15)
    assert free_names(formula.text + " + pi*tau") == ("gamma", "x", "y", "tau")
