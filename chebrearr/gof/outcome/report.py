"""A result in words. The text is ASCII, so that any terminal or log can hold it."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from chebrearr.gof.outcome.statistics import KuiperStatistic, LeastScore

# Below this a p-value is written from its log.
LEAST_PLAIN = -300


class Report(NamedTuple):
    """What there is to say of a result."""

    tests: dict[str, Any]  # the records of U, V and W, by name
    log10_pvalue: float
    n: int
    omitted: int
    notes: tuple[str, ...]
    why_impossible: Callable[[], str]
    fit: object
    calibrated: float | None  # the p-value of the tests together, if a bootstrap gave it
    resamples: int
    binned: bool  # whether the draws came as a histogram


def shown_pvalue(log10_pvalue: float) -> str:
    if not -math.inf < log10_pvalue < LEAST_PLAIN:
        return f"{10**log10_pvalue:.3g}"
    exponent, fraction = divmod(log10_pvalue, 1)
    mantissa, _, carry = f"{10**fraction:.1e}".partition("e")
    return f"{mantissa}e{int(exponent) + int(carry)}"


def level_of_each(result: Report, alpha: float) -> float:
    """The p-value at or below which one test rejects, if together they do so at alpha."""
    share = alpha / len(result.tests)
    if result.calibrated is None:
        return share
    least = min(test.pvalue for test in result.tests.values())
    share = min(max(share, 1 / (result.resamples + 1)), alpha)
    return max(share, least) if result.calibrated <= alpha else min(share, math.nextafter(least, 0))


def rejecting(result: Report, alpha: float) -> list[str]:
    """The names of the tests that reject."""
    level = level_of_each(result, alpha)
    return [name for name, test in result.tests.items() if test.pvalue <= level]


def verdict(result: Report, alpha: float, joint: str = ": ") -> str:
    if math.isnan(result.log10_pvalue):
        return "No verdict: some draws are NaN."
    names = rejecting(result, alpha)
    together = f"p = {shown_pvalue(result.log10_pvalue)} for the tests together."
    if not names:
        return f"Not rejected at alpha = {alpha:g}{joint}{together}"
    listed = " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
    return f"Rejected at alpha = {alpha:g} by {listed}{joint}{together}"


def summary(result: Report, alpha: float, locate: Callable[[int], str] = "index {}".format) -> str:
    lines = [] if result.fit is None else [str(result.fit), ""]
    lines.append(
        f"n = {result.n:,}" + f", after omitting {result.omitted:,}" * (result.omitted > 0)
    )
    for name, test in result.tests.items():
        low, high = getattr(test, "bounds", (0, 0))
        value = f"{low:.6g} to {high:.6g}" if low < high else f"{test.statistic:.7g}"
        lines.append(f"{name} = {value:<12}  p = {shown_pvalue(test.log10_pvalue):<10} {test.kind}")
    lines.append(verdict(result, alpha))
    for name in rejecting(result, alpha):
        test = result.tests[name]
        fault = (
            _worst(result, locate)
            if name == "W"
            else _where(test, _variable(result, name), result.n)
        )
        lines.append(f"{name}: {fault}.")
    return "\n".join([*lines, *(f"Note: {note}." for note in notes(result, alpha))])


def notes(result: Report, alpha: float) -> Iterator[str]:
    """The result's own notes, and what its number of resamples allows."""
    yield from result.notes
    if not result.resamples:
        return
    floor, count = 1 / (result.resamples + 1), f"{result.resamples:,} resamples"
    if floor > alpha:
        enough = math.ceil(10 / alpha) - 1
        yield f"{count} cannot reject at alpha = {alpha:g}: give n_resamples={enough}"
    elif min(test.pvalue for test in result.tests.values()) <= floor:
        yield f"{floor:.3g} is the least p-value that {count} give; the true one may be far smaller"


def _variable(result: Report, name: str) -> str:
    test = result.tests[name]
    if name == "V" and result.binned:
        return "the probability of their bin"
    if name == "V":
        return "log p(x)" if getattr(test, "log_levels", False) else "p(x)"
    coordinate = getattr(test, "coordinate", None)
    if coordinate is None:
        return "x"
    given = ", given those before it," * (coordinate > 0 and getattr(test, "conditional", True))
    return f"the CDF of coordinate {coordinate}{given}"


def names_the_rest(test: KuiperStatistic, n: int) -> bool:
    """Whether the part outside the test's interval is the smaller, and so says more."""
    return test.expected > n / 2


def _where(test: KuiperStatistic, variable: str, n: int) -> str:
    low, high = _told_apart(*test.interval)
    observed, expected = test.observed, test.expected
    surplus = observed > expected
    span = f"[{low}, {high}]" if surplus else f"({low}, {high})"
    place = f"in {span}" if low != high else f"= {low}"
    if names_the_rest(test, n):
        observed, expected, surplus = n - observed, n - expected, not surplus
        place = f"outside {span}" if low != high else f"other than {low}"
    due = f"{expected:,.0f}" if expected >= 100 else f"{expected:.3g}"
    return (
        f"too {'many' if surplus else 'few'} draws have {variable} {place}: {observed:,}, "
        f"against {due} expected"
    )


def _told_apart(low: float, high: float) -> tuple[str, str]:
    """Both numbers to six digits, or to as many as show the width between them."""
    digits = 6
    if 0 < high - low < math.inf:
        digits = max(digits, 3 + round(math.log10(max(-low, high) / (high - low))))
    return f"{low:.{min(digits, 17)}g}", f"{high:.{min(digits, 17)}g}"


def _worst(result: Report, locate: Callable[[int], str]) -> str:
    test: LeastScore = result.tests["W"]
    variable = "x" if "U" in result.tests else "p(x)"
    draw = f"{variable} = {test.worst_draw!r}, at {locate(test.worst_index)},"
    if not test.impossible:
        return f"{draw} is too unlikely: its score is {test.statistic / result.n:.3g}"
    others = f". There are {test.impossible:,} such draws" * (test.impossible > 1)
    return f"{draw} is impossible: {result.why_impossible()}{others}"
