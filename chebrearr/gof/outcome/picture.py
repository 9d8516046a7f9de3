"""A result as the plots see it."""

from collections.abc import Callable

from chebrearr.common.types import Floats
from chebrearr.gof.hypotheses.interface import Hypothesis
from chebrearr.gof.outcome import report
from chebrearr.plot.views import Discrepancy, Lowest, ResultView


def result_view(
    result: report.Report,
    alpha: float,
    hypothesis: Hypothesis | None,
    sample: Floats,
    edges: Floats | None,
) -> ResultView:
    n, tests = result.n, result.tests
    level, rejecting = report.level_of_each(result, alpha), report.rejecting(result, alpha)

    def title(name: str) -> str:
        pvalue = report.shown_pvalue(tests[name].log10_pvalue)
        return f"${name}$ = {tests[name].statistic:.4g}, p = {pvalue}"

    def curve(name: str, inverse: Callable[[Floats], Floats] | None, variable: str) -> Discrepancy:
        test = tests[name]
        coordinate = getattr(test, "coordinate", None)
        return Discrepancy(
            title(name) + ("" if coordinate is None else f", in coordinate {coordinate}"),
            test._curve,
            test._critical(level),
            name in rejecting,
            inverse,
            variable,
            test.interval,
            test.observed > test.expected,
            report.names_the_rest(test, n),
        )

    of_x, of_level = hypothesis.inverses if hypothesis else (None, None)
    W = tests["W"]
    levels = r"$\log y$" if getattr(tests["V"], "log_levels", False) else "level $y$"
    return ResultView(
        n,
        report.verdict(result, alpha, f"\nn = {n:,}; ").removesuffix("."),
        bool(rejecting),
        curve("U", of_x, "$x$") if "U" in tests else None,
        curve("V", of_level, "probability of the bin" if result.binned else levels),
        Lowest(title("W"), W._worst[0], W._worst[-1], W._critical(level), "W" in rejecting),
        hypothesis.view() if hypothesis else None,
        sample,
        edges,
    )
