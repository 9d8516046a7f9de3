import json
import math
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from mpmath import mp

from chebrearr import ChebrearrError
from chebrearr.common.errors import InputError
from chebrearr.reference import level_cdf, partition

DENSITIES = json.loads((Path(__file__).parent.parent / "data/densities.json").read_text())
LINE, HALF_LINE = ("-inf", "inf"), (0, "inf")


def check(pdf, domain, levels, exact, digits, **options):
    values = level_cdf(pdf, levels, domain, digits=digits, **options)
    with mp.workdps(500):
        for level, value in zip(levels, values, strict=True):
            expected = exact(mp.mpf(level))
            assert abs(value - expected) <= expected / 10**digits, level


def normal(y):
    return mp.erfc(mp.sqrt(-mp.log(y * mp.sqrt(2 * mp.pi))))


CLOSED_FORMS = {
    "light tails": ("exp(-x^2/2)/sqrt(2*pi)", LINE, ["1e-200", "0.39"], normal),
    "heavy tail": ("x^-1.25/4", (1, "inf"), ["1e-200", "0.2"], lambda y: mp.root(4 * y, 5)),
    "kink": ("1 - abs(x - 0.3)", ("-0.7", "1.3"), ["1e-9", "0.75"], lambda y: y**2),
    "pole at an end": ("0.5/sqrt(1-x)", (0, 1), ["0.5", "1e9"], lambda y: 1 - 1 / (2 * y)),
    "plateaus": (
        "where(x < 1/3, 0.3, 1.35)",
        (0, 1),
        ["0.29", "0.3", "1", "1.35"],
        lambda y: 0 if y < 0.295 else mp.mpf("0.1") if y < 1.3 else 1,
    ),
}


@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_closed_forms_to_40_digits(name):
    check(*CLOSED_FORMS[name], digits=40)


def test_100_digits():
    check("2*x", (0, 1), ["0.7"], lambda y: y**2 / 4, 100)


AWKWARD = {
    "far peak": ("exp(-(x-1000)^2/2)/sqrt(2*pi)", LINE, ["0.1"], normal),
    "unstated support": ("(x>2)*exp(2-x)", LINE, ["1e-30", "0.5"], lambda y: y),
    "gap below the level": ("abs(x) < 0.5", (-1, 2), ["0.5", "1"], mp.floor),
    "inner pole": (
        "abs(x - pi/4)^-0.5/4",
        ("pi/4 - 1", "pi/4 + 1"),
        ["0.1", "7"],
        lambda y: max(1 - 1 / (4 * y), 0),
    ),
    "strong pole": ("(1-x)^-0.875/8", (0, 1), ["3"], lambda y: 1 - mp.root(1 / (8 * y), 7)),
    "logarithmic pole": ("-log(x)", (0, 1), ["2"], lambda y: 1 - (1 + y) * mp.exp(-y)),
    "inner zero": ("abs(x - 0.3)", ("-0.7", "1.3"), ["1e-60"], lambda y: y**2),
    "lowest and highest level": ("0.5 + x", (0, 1), ["0.5", "1.5"], lambda y: (y**2 - 0.25) / 2),
    "cancellation": ("(1 + exp(-x)) - 1", HALF_LINE, ["1e-100"], lambda y: y),
    "sawtooth": ("(x % 1) * 2/5", (0, 5), ["0.1"], lambda y: (5 * y / 2) ** 2),
    "staircase": ("ceil(x)/55", (0, 10), ["0.06"], lambda y: mp.mpf(6) / 55),
}


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_densities(name):
    check(*AWKWARD[name], digits=15)


def test_a_function_with_a_doubly_exponential_tail():
    def exact(y):
        low, high = (-mp.lambertw(-y, branch).real for branch in (0, -1))
        return -mp.expm1(-low) + mp.exp(-high)

    check(lambda x: mp.exp(-x - mp.exp(-x)), LINE, [0.25], exact, 15)


def test_normalising_keeps_a_plateau_on_its_level():
    value = level_cdf("min(exp(x), 1)", "1/3", ("-inf", 2), digits=15, normalize=True)
    assert value == pytest.approx(1, rel=1e-15)


def test_breakpoints_reveal_what_the_scan_misses():
    box = "0.5 + 5e8*(0.3 < x < 0.300000001)"
    with pytest.raises(InputError, match=r"mass is 0\.5.*normalize=True.*breakpoints"):
        level_cdf(box, 1, (0, 1), digits=15)
    check(box, (0, 1), [1], lambda y: mp.mpf("0.4999999995"), 15, breakpoints=["0.3"])


@pytest.mark.parametrize("name", ["notched tent", "saddle", "narrow spike", "shelf and ramps"])
def test_reference_rows(name):
    (case,) = (case for case in DENSITIES if case["name"] == name)
    levels, _, low, high = np.transpose(case["level_cdf"])
    values = level_cdf(case["pdf"], levels, case["domain"], digits=15, normalize=case["normalize"])
    assert np.all((low <= np.array(values, float)) & (np.array(values, float) <= high))


def test_kinds_of_level():
    levels = [-1, 0, Fraction(1), np.float32(1), "1", math.inf, math.nan]
    values = level_cdf("2*x", levels, (0, 1), digits=10)
    assert values[:-1] == [0, 0, 0.25, 0.25, 0.25, 1] and mp.isnan(values[-1])
    assert isinstance(level_cdf("2*x", np.array(1.0), (0, 1), digits=10), mp.mpf)


@pytest.mark.parametrize(
    ("pdf", "domain", "options", "message"),
    [
        ("1 + 1e-12", (0, 1), {}, "not 1"),
        ("x", (-1, 1), {}, "negative at x = -"),
        ("sqrt(x)", (-1, 1), {}, "not a finite real"),
        ("0*x", (0, 1), {}, "zero at every point"),
        ("x^-2", (0, 1), {"normalize": True}, "not integrable"),
        ("1/x", (1, "inf"), {"normalize": True}, "not integrable"),
        (lambda x: math.exp(-x), HALF_LINE, {}, "returns floats"),
        ("1", (1, 0), {}, "empty"),
        ("1", (0, 1), {"breakpoints": [2]}, "outside"),
        ("1", (0, 1), {"digits": 0}, "positive integer"),
    ],
)
def test_errors_leave_the_precision_alone(pdf, domain, options, message):
    with mp.workprec(77):
        with pytest.raises(InputError, match=message):
            level_cdf(pdf, 0.5, domain, **{"digits": 15, **options})
        assert mp.prec == 77


def test_endless_oscillation_is_refused(monkeypatch):
    monkeypatch.setattr(partition, "_MAX_CELLS", 100)
    with pytest.raises(ChebrearrError, match="not resolved"):
        level_cdf("sinc(x)^2", 0.5, digits=15)


def test_the_callers_precision_is_neither_used_nor_changed():
    with mp.workprec(10):
        value = level_cdf("2*x", "2/3", (0, 1))
        assert mp.prec == 10
    with mp.workdps(50):
        assert abs(9 * value - 1) < 1e-30
