"""Choosing the test for a kind of law.

The code for families and for several variables is loaded only when it may be needed, which keeps
the start of a plain test quick.
"""

from typing import Any

from chebrearr.density.density import Density
from chebrearr.gof.counts.frequencies import run_frequencies
from chebrearr.gof.options import Options
from chebrearr.gof.outcome.results import Result
from chebrearr.gof.running import run_tests


def is_family(law: Any) -> bool:
    if isinstance(law, Density):
        return False
    from chebrearr.family.family import Family

    return isinstance(law, Family)


def _is_joint(law: Any) -> bool:
    if isinstance(law, Density):
        return False
    from chebrearr.joint.joint_density import JointDensity

    from_scipy = type(law).__module__ == "scipy.stats._multivariate"
    kernel_estimate = hasattr(law, "dataset") and law.d > 1
    return isinstance(law, JointDensity) or from_scipy or kernel_estimate


def run(draws: Any, law: Any, options: Options) -> Result:
    if is_family(law):
        from chebrearr.gof.bootstrap.resampling import run_family

        return run_family(draws, law, options)
    if _is_joint(law):
        from chebrearr.gof.points import run_points

        return run_points(draws, law, options)
    return (run_tests if options.counts is None else run_frequencies)(draws, law, options)
