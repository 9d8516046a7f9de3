"""Sums of f(x) p(x) over a discrete law, by fitting the terms as if they were probabilities too."""

from collections.abc import Callable

import numpy as np

from chebrearr.common.errors import ResolutionError
from chebrearr.common.types import Floats, Function
from chebrearr.common.user_function import UserFunction
from chebrearr.density.building import LEAST_ERROR
from chebrearr.density.discrete.lattice import Affine, Lattice
from chebrearr.density.discrete.law import DiscreteLaw
from chebrearr.density.discrete.smooth.log_fit import MOST_VALUES, fit_integers, in_blocks
from chebrearr.density.discrete.smooth.power_tails import slope_at
from chebrearr.density.discrete.smooth.runs import Runs
from chebrearr.density.discrete.survey import (
    EFFORTS,
    FADED,
    heaviest,
    period_of,
    spread_out,
)

# f at values x with probabilities p.
Summand = Callable[[Floats, Floats], Floats]

# A part of the sum below this share of the whole is rounding.
NEGLIGIBLE = 1e-17
# The part of a sum that is extrapolated must be known to this share of the whole.
EXTRAPOLATED = 1e-9
# A function that turns infinite from values this large has overflowed.
OVERFLOWING = 1e100
# The most terms that are added one by one, when they are too irregular to fit: a few seconds.
MOST_TERMS = 1 << 26


class _NotFinite(Exception):
    """Carries the value of a sum that has an infinite or NaN term."""


def _unsettled(x: float) -> ResolutionError:
    return ResolutionError(
        f"the sum has not settled by x = {x:.6g}, where the probabilities underflow or the "
        "function overflows. Scale the function down, or truncate() the law"
    )


def _remainder(last: float, ratio: float, drift: float, scale: float, x: float) -> float:
    """The sum of last × ratioʲ over j ≥ 1, for a ratio that is changing by `drift`."""
    if ratio >= 1 - 1e-12 and drift >= -1e-12 * ratio:
        return float(last * np.inf)
    rest = last * ratio / (1 - ratio)
    if ratio < 1 and abs(rest) * min(abs(drift) / (1 - ratio) ** 2, 1) <= EXTRAPOLATED * max(
        scale, abs(rest)
    ):
        return rest
    raise _unsettled(x)


def _without_overflow(f: Floats) -> int:
    """How many values come before those at which a function overflows for good."""
    count = int(np.flatnonzero(np.isfinite(f)).max(initial=-1)) + 1
    return count if count and abs(f[count - 1]) > OVERFLOWING else len(f)


def _over_list(summand: Summand, x: Floats, p: Floats, open_ends: list[bool]) -> float:
    """The sum, continued as a geometric series past each end where probabilities underflow."""
    f = in_blocks(lambda at: summand(x[at], p[at]), np.arange(len(x)))  # type: ignore[arg-type]
    kept = slice(len(f) - _without_overflow(f[::-1]), _without_overflow(f))
    open_ends = [open_ends[0] or kept.start > 0, open_ends[1] or kept.stop < len(f)]
    x, terms, normal = x[kept], (f * p)[kept], p[kept] > np.finfo(float).tiny
    total, scale = float(terms[normal].sum()), float(abs(terms).sum())
    for is_open, outward in zip(open_ends, (-1, 1), strict=True):
        # Sums of 12 terms, so that a short pattern in them does not disturb the ratios.
        blocks = terms[normal][::outward][-36:]
        if is_open and np.isfinite(scale) and abs(blocks[-12:]).sum() > NEGLIGIBLE * scale:
            if len(blocks) < 36:
                raise _unsettled(x[::outward][-1])
            a, b, c = blocks.reshape(3, 12).sum(axis=1)
            total += _remainder(c, c / b, c / b - b / a, scale, x[::outward][-1])
    return total + float(terms[~normal].sum()) * (not any(open_ends))


def _one_by_one(terms: Function, runs: Runs, sizes: Floats, scale: float) -> float:
    """The sum over as many runs as matter, going by an estimate of the size of each."""
    order = np.argsort(sizes)
    rows = order[np.cumsum(sizes[order]) > LEAST_ERROR * scale]
    if runs.counts[rows].sum() > MOST_TERMS:
        raise ResolutionError(
            f"the function is too irregular to sum over the law's {runs.counts.sum():.3g} values: "
            "truncate() the law, or estimate the mean from rvs()"
        )
    return sum(
        float(in_blocks(terms, np.arange(start, min(start + MOST_VALUES, stop))).sum())
        for first, stop in zip(runs.first[rows], runs.stop[rows], strict=True)
        for start in np.arange(first, stop, MOST_VALUES)
    )


def _fitted_sum(terms: Function, cuts: Floats, k: Floats, seen: Floats, scale: float) -> float:
    """The sum from the first cut to the last, of terms that are `seen` at the probes k."""

    def part(sign: float) -> float:
        def function(j: Floats) -> Floats:
            values = terms(j)
            if not np.isfinite(values).all():
                raise _NotFinite(values.sum())
            return np.maximum(sign * values, 0) / scale

        probed = np.maximum(sign * seen, 0) / scale
        return fit_integers(function, cuts, k, probed, NEGLIGIBLE / len(cuts)).mass

    return scale * sum(sign * part(sign) for sign in (1, -1) if (sign * seen > 0).any())


def _over_lattice(
    summand: Summand, lattice: Lattice, open_ends: list[bool], smooth: bool, listed: float
) -> float:
    """The sum over the runs and past them, as accurately as matters beside a `listed` sum."""
    runs = lattice.runs

    def factors(k: Floats) -> tuple[Floats, Floats]:
        p, f = runs.pmf(k, 1), np.zeros(len(k))
        f[p > 0] = summand(lattice.value(k[p > 0]), p[p > 0])
        return f, p

    def terms(k: Floats) -> Floats:
        return np.multiply(*factors(k))

    inside = runs.first[:, None] + np.floor(np.outer(runs.counts, np.arange(8) / 8.1))
    k = np.append(inside, np.floor(np.nextafter(runs.stop[-1], -np.inf)))
    if not smooth:  # Probe as for the mass of a law, so that a narrow feature is not missed.
        anchors = np.array([0, runs.first[0], k[-1], heaviest(k, runs.pmf(k))])
        around = np.add.outer(anchors, np.outer([-1, 1], spread_out(EFFORTS[1]))).reshape(-1)
        even = np.floor(runs.inverse.first(np.linspace(0, runs.mass, 1 << 18)))
        k = np.unique(np.concatenate([k, around, even]))
        k = k[runs.pmf(k) > 0]
    f, p = factors(k)
    kept = slice(len(f) - _without_overflow(f[::-1]), _without_overflow(f))
    open_ends = [open_ends[0] or kept.start > 0, open_ends[1] or kept.stop < len(f)]
    k, seen = k[kept], (f * p)[kept]
    if not np.isfinite(seen).all():
        raise _NotFinite(seen.sum())
    rows = np.searchsorted(runs.first, k, side="right") - 1
    sizes = np.bincount(rows, abs(seen), len(runs)) / np.maximum(
        np.bincount(rows, None, len(runs)), 1
    )
    sizes *= runs.counts
    scale, stop = float(sizes.sum()) + listed, max(k[-1] + 1, np.nextafter(k[-1], np.inf))
    if not 0 < scale < np.inf:
        return float(seen.sum() * scale)

    total = sum(
        _past_runs(terms, rim, (k[1] if side == 0 else k[-2]), scale, lattice)
        for side, rim in enumerate(k[[0, -1]])
        if open_ends[side] and sizes[rows[-side]] > NEGLIGIBLE * scale
    )
    if not np.isfinite(total):
        return total
    centre = heaviest(k, abs(seen))
    period = 1 if smooth else period_of(terms, centre, k[0], k[-1])
    try:
        for indices in (Affine(float(origin), float(period)) for origin in range(period)):
            own = (k - indices.origin) % period == 0
            cuts = np.unique(np.ceil((np.clip(runs.knots, k[0], stop) - indices.origin) / period))
            j = (k[own] - indices.origin) / period
            total += _fitted_sum(lambda j, at=indices: terms(at(j)), cuts, j, seen[own], scale)
    except ResolutionError:
        return _one_by_one(terms, runs, sizes, scale)
    return total


def _past_runs(terms: Function, rim: float, inner: float, scale: float, lattice: Lattice) -> float:
    """The sum past the rim, of terms that go on as a power or as a geometric series."""
    x, last = float(lattice.value(np.array(rim))), float(terms(np.array([rim]))[0])
    power, drift = slope_at(terms, rim)
    if drift < 1e-6 and abs(rim) > 2**20:
        if power <= 1 + drift + 1e-12:
            return last * np.inf
        rest = last * abs(rim) / (power - 1)
        if abs(rest) * drift / (power - 1) <= EXTRAPOLATED * max(scale, abs(rest)):
            return rest
        raise _unsettled(x)
    step = 64 * (rim - inner)
    a, b, c = terms(rim - step * np.arange(2, -1, -1))
    if c / b >= 1 - 1e-12 and (c / b >= b / a * (1 - 1e-9) or abs(rim) > 2**60):
        return last * np.inf
    rest = last / np.expm1(-np.log(c / b) / abs(step))
    if (
        c / b < 1
        and abs(rest) * min(abs(np.log(b * b / a / c) / np.log(c / b)), 1) <= EXTRAPOLATED * scale
    ):
        return float(rest)
    raise _unsettled(x)


@np.errstate(all="ignore")
def _sum(law: DiscreteLaw, summand: Summand, smooth: bool) -> float:
    """A `smooth` summand has no narrow features to look for."""
    ends = law.ends
    open_ends = (ends != law.support).tolist()
    if not law.lattices or (law.count <= MOST_VALUES and not smooth):
        return _over_list(summand, *law.listing(), open_ends)
    total = _over_list(summand, law.values, law.probabilities, [False, False])
    listed = abs(total) if np.isfinite(total) else 0.0
    try:
        for lattice in law.lattices:
            rims = np.floor(np.nextafter(lattice.ends[[0, -1]] + [0.5, 0], [np.inf, -np.inf]))
            fading = (lattice.runs.pmf(rims) < FADED) | (abs(lattice.value(rims)) > 1 / FADED)
            total += _over_lattice(summand, lattice, (fading & open_ends).tolist(), smooth, listed)
    except _NotFinite as stop:
        total += stop.args[0]
    return float(total)


def expectation(law: DiscreteLaw, function: Function) -> float:
    """Σ f(x) p(x). It is infinite or NaN if it diverges."""
    user_function = UserFunction(function, name="the function")
    return _sum(law, lambda x, p: user_function(x), smooth=False)


def moment(law: DiscreteLaw, order: float, about: float = 0.0) -> float:
    return _sum(law, lambda x, p: (x - about) ** order, smooth=True)


def entropy(law: DiscreteLaw) -> float:
    return _sum(law, lambda x, p: -np.log(p), smooth=True)
