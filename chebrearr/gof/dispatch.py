"""Choosing the test for a kind of law."""

from importlib import import_module
from typing import Any

from chebrearr.gof.counts.frequencies import run_frequencies
from chebrearr.gof.options import Options
from chebrearr.gof.results import Result
from chebrearr.gof.running import run_tests


def run(draws: Any, law: Any, options: Options) -> Result:
    kind = type(law).__name__
    if kind == "Family":
        return import_module("chebrearr.gof.bootstrap.testing").run_family(draws, law, options)
    if (
        kind == "JointDensity"
        or "_multivariate" in type(law).__module__
        or getattr(law, "d", 1) > 1
    ):
        return import_module("chebrearr.gof.points").run_points(draws, law, options)
    return (run_tests if options.counts is None else run_frequencies)(draws, law, options)
