"""U, V and W for points in several variables.

V and W are those of the scores. U is the largest of Kuiper's statistics for the coordinates of
Rosenblatt's transform, which are independent and uniform if the points come from the density.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from chebrearr.common.errors import InputError
from chebrearr.common.types import Floats
from chebrearr.gof.hypotheses.doubts import HEAVY_TIES, noise_note
from chebrearr.gof.hypotheses.joint import Joint, in_logs
from chebrearr.gof.hypotheses.scoring import GivenScores
from chebrearr.gof.options import Options
from chebrearr.gof.outcome import statistics
from chebrearr.gof.outcome.results import Result, undefined
from chebrearr.gof.outcome.statistics import KuiperStatistic
from chebrearr.gof.passes.extremes import Extremes
from chebrearr.gof.passes.in_memory import ArrayDraws, Column
from chebrearr.gof.passes.schedule import first_pass, positions_to_sample, refine
from chebrearr.gof.passes.summaries import BinCounts, missing_draw
from chebrearr.gof.running import extremes_of
from chebrearr.joint.joint_density import joint_law_of
from chebrearr.joint.laws.building import verified
from chebrearr.joint.laws.interface import JointLaw
from chebrearr.joint.laws.scipy_joint import is_dirichlet
from chebrearr.joint.region import as_points, log_densities
from chebrearr.levels.ties import Ties

# The points of least density, which are checked against the fit along with a random sample.
LOWEST_CHECKED = 64
# A Dirichlet law's shares sum to 1 within this, even in single precision.
SUM_SLACK = 1e-6


@dataclass(frozen=True)
class CoordinateStatistic(KuiperStatistic):
    """U for points: that of the `coordinate`, from 0, which is furthest off given those before it.

    Its `interval` is of that coordinate's conditional CDF, and its p-value allows for the number
    of coordinates. For a function of three variables `conditional` is False, as the CDFs are those
    of the marginals.
    """

    coordinate: int
    conditional: bool


@dataclass(frozen=True)
class LogLevelStatistic(KuiperStatistic):
    """V where levels underflow: its `interval` holds their natural logs."""

    log_levels: bool = True


def _fields(test: KuiperStatistic) -> dict[str, Any]:
    return {field.name: getattr(test, field.name) for field in fields(test)}


def _points(draws: Any, density: Any, ndim: int, options: Options) -> Floats:
    for name, value in ("counts", options.counts), ("resolution", options.rounding):
        if value is not None:
            raise InputError(
                f"{name} is for draws of one variable. For points, leave it out: add uniform noise "
                "of the size of the step to rounded ones, and repeat counted ones with np.repeat"
            )
    if isinstance(draws, Iterator):
        raise InputError(f"points cannot be streamed: give one array of shape (n, {ndim})")
    if hasattr(draws, "isna"):  # pandas' NA is not a float
        draws = np.where(np.asarray(draws.isna()), np.nan, np.asarray(draws))
    if is_dirichlet(density) and np.shape(draws)[-1:] == (ndim + 1,):
        shares = as_points(draws, ndim + 1, "draws")
        if (abs(shares.sum(axis=-1) - 1) > SUM_SLACK).any():
            raise InputError("the shares of some draws do not sum to 1, as a Dirichlet law's must")
        draws = shares[..., :-1]
    return as_points(draws, ndim, "draws").reshape(-1, ndim)


def _log_levels(law: JointLaw, points: Floats, dtype: np.dtype[Any]) -> Floats:
    """log p at the points. One that rounding may have put outside the support is moved back in."""
    levels = log_densities(law, points)
    outside = np.flatnonzero(levels == -np.inf)
    steps = np.spacing(abs(points[outside]).astype(dtype if dtype.kind == "f" else float))
    corners = product([-1, 1], repeat=law.ndim) if law.ndim <= 3 else [(-1,), (1,)]
    for signs in corners if len(outside) else ():
        moved = log_densities(law, points[outside] + np.multiply(signs, steps))
        levels[outside] = np.fmax(levels[outside], moved)
    return levels


def _searched(values: Floats, ties: Ties, options: Options) -> tuple[BinCounts, Extremes]:
    """The passes over values that should be uniform, but for the ties."""
    draws, scoring = ArrayDraws(Column(values), options.workers), GivenScores([ties])
    binned = draws.run(first_pass(scoring, len(values), options.omit))
    (search,) = extremes_of(binned, scoring.ties)
    refine([search], draws, scoring)
    return binned, search


def _of_any(log_pvalue: float, count: int) -> float:
    """The log of 1 − (1 − p)^count, the chance that any of so many independent tests does so."""
    if log_pvalue < -40:
        return log_pvalue + math.log(count)
    return math.log(-math.expm1(count * math.log1p(-min(math.exp(log_pvalue), 1 - 1e-16))))


def _critical_of_any(critical: Any, count: int, alpha: float) -> float:
    return critical(-math.expm1(math.log1p(-alpha) / count))


def _u(law: JointLaw, points: Floats, options: Options, in_doubt: bool) -> CoordinateStatistic:
    uniforms, conditional = law.uniforms(points, options.workers)
    uniforms = np.nan_to_num(uniforms, nan=0.5).clip(0, 1)
    uniforms.sort(axis=1)
    coordinate = int(np.ptp(uniforms - np.arange(len(points)) / len(points), axis=1).argmax())
    binned, search = _searched(uniforms[coordinate], Ties.between(), options)
    one = statistics.kuiper_statistic(search, binned.counts[0], np.asarray, in_doubt)
    log_one = one.log10_pvalue * math.log(10)
    log_pvalue = _of_any(log_one, law.ndim) if conditional else min(log_one + math.log(law.ndim), 0)
    corrected: dict[str, Any] = {
        "pvalue": math.exp(log_pvalue),
        "log10_pvalue": log_pvalue / math.log(10),
        "kind": "conservative" if one.kind == "exact" and not conditional else one.kind,
        "_critical": partial(_critical_of_any, one._critical, law.ndim),
    }
    return CoordinateStatistic(
        **_fields(one) | corrected, coordinate=coordinate, conditional=conditional
    )


def _ties_note(sample: Floats, n: int) -> str | None:
    for axis, values in enumerate(sample.T):
        repeats = np.unique(values[np.isfinite(values)], return_counts=True)[1]
        chance = repeats @ (repeats - 1) / max(len(values) * (len(values) - 1), 1)
        if chance * math.sqrt(n) >= HEAVY_TIES:
            return (
                f"coordinate {axis} has many equal values, which alone can make U and V reject. If "
                "the points were rounded, add uniform noise of the size of the step"
            )
    return None


@np.errstate(all="ignore")
def run_points(draws: Any, density: Any, options: Options) -> Result:
    law = joint_law_of(density)
    points = _points(draws, density, law.ndim, options)
    known = np.asarray(~np.isnan(points).any(axis=1))
    if not known.all() and not options.omit:
        if options.nan_policy == "raise":
            raise missing_draw(int(known.argmin()))
        return undefined(len(points), with_u=True)
    dtype = getattr(draws, "dtype", None)
    dtype = dtype if isinstance(dtype, np.dtype) else np.dtype(float)
    levels, sample = _log_levels(law, points, dtype), positions_to_sample(len(points))
    sample = sample[known[sample]]
    lowest = np.argsort(np.where(levels > -np.inf, levels, np.inf))[:LOWEST_CHECKED]
    checked = np.union1d(sample, lowest[known[lowest]])
    if (refit := verified(law, points[checked])) is not law:
        law, levels = refit, _log_levels(refit, points, dtype)

    binned, search = _searched(law.levels.scores(levels), law.levels.ties, options)
    worst = points[binned.worst.positions[0]]
    hypothesis = Joint(law, in_logs(law), points[sample, :2], levels[sample], worst.copy())
    doubts = _ties_note(points[sample], search.n), noise_note(hypothesis.error, search.n)
    notes = tuple(filter(None, doubts))
    u = _u(law, points if known.all() else points[known], options, bool(notes))
    v = statistics.kuiper_statistic(search, binned.counts[0], hypothesis.level_of, bool(notes))
    v = LogLevelStatistic(**_fields(v)) if hypothesis.log_levels else v
    w = statistics.least_score(binned, search, bool(notes))
    w = replace(w, worst_draw=tuple(worst.tolist()))  # type: ignore[arg-type]
    return Result(u, v, w, search.n, binned.omitted, notes, hypothesis)  # type: ignore[arg-type]
