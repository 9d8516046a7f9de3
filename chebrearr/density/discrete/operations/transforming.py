"""The law of g(X) for a discrete X.

If the values are too many to list, each lattice is cut into ranges on which g is constant, linear
or smooth and monotone; or else g must repeat with a short period.
"""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from chebrearr.common.errors import InputError, ResolutionError
from chebrearr.common.types import Floats, Function
from chebrearr.common.user_function import UserFunction
from chebrearr.density.discrete.far_logs import FAINT
from chebrearr.density.discrete.from_pmf import FADED
from chebrearr.density.discrete.lattice import Affine, Lattice
from chebrearr.density.discrete.law import DiscreteLaw
from chebrearr.density.discrete.operations.partition import (
    CONSTANT,
    Ranges,
    joined,
    line_of,
    partition,
)
from chebrearr.density.discrete.operations.terms import Term, merged, summed, term_of
from chebrearr.density.discrete.operations.truncating import part_of
from chebrearr.density.discrete.smooth.euler_maclaurin import weights as sum_weights
from chebrearr.density.discrete.smooth.log_fit import (
    MOST_VALUES,
    NODES,
    in_blocks,
)
from chebrearr.density.discrete.smooth.power_tails import FARTHEST
from chebrearr.density.discrete.smooth.probing import WHOLE
from chebrearr.density.discrete.smooth.runs import Runs
from chebrearr.series.chebyshev import CLOSED_NODES

# Values with no more mass than this may overflow, and are then left out.
NEGLIGIBLE = 1e-17
# The longest period of g that is looked for, as that of a remainder.
LONGEST_PERIOD = 1 << 12
# The values and masses to be listed, the evenly spaced terms, and the uneven lattices.
_Parts = tuple[list[tuple[Floats, Floats]], list[Term], list[Lattice]]


def _on_any_shape(function: UserFunction, x: Floats) -> Floats:
    return function(np.ravel(x)).reshape(np.shape(x))


def _class_masses(runs: Runs, starts: Floats) -> Floats:
    """The mass of the class of remainders of each of some consecutive indices."""
    period, masses = len(starts), np.empty(len(starts))
    for i, remainder in enumerate(starts):
        offsets = (remainder - runs.first) % period
        counts = np.maximum(np.ceil((runs.counts - offsets) / period), 0)
        rows = np.flatnonzero(counts)
        at = offsets[rows, None] + period * (counts[rows, None] - 1) * CLOSED_NODES
        masses[i] = (runs.at(rows, at) * sum_weights(counts[rows])).sum()
    return masses + sum(tail.mass for tail in runs.tails) / period


def _period(g: Function, runs: Runs) -> tuple[int, float] | None:
    """An m > 1 and a c with g(k + m) = g(k) + c, as for a remainder or a rounded quotient."""
    row = int(np.argmax(np.where(abs(runs.first) < WHOLE / 2, runs.counts, 0)))
    start, size = runs.first[row], min(int(runs.counts[row]), 3 * LONGEST_PERIOD)
    window = g(start + np.arange(size))
    k = (runs.first[:, None] + np.round(np.outer(runs.counts - 1, NODES))).reshape(-1)
    k, steps = k[abs(k) < WHOLE / 2], np.diff(window)
    for period in 1 + np.flatnonzero(steps[1 : size // 3 + 1] == steps[0]):
        if (steps[period:] == steps[:-period]).all():
            turns, remainders = np.divmod(k - start, period)
            rise = float(window[period] - window[0])
            holds = period > 1 and (g(k) == window[remainders.astype(int)] + rise * turns).all()
            return (int(period), rise) if holds else None
    return None


def _of_period(g: Function, runs: Runs, period: int, rise: float) -> _Parts:
    """On each class of remainders, g is constant or linear."""
    k = runs.first[abs(runs.first).argmin()] + np.arange(period)
    if not rise:
        return [(g(k), _class_masses(runs, k))], [], []
    step, whole = np.sign(rise) * period, term_of(Lattice(runs, ()), Affine())
    terms = []
    for start, origin in zip(k.tolist(), g(k).tolist(), strict=True):
        own = Affine(start, step)
        cuts = np.ceil((runs.knots - start) / period)
        terms.append(
            Term(
                Affine(origin, abs(rise)),
                lambda j, own=own: runs.pmf(own(j), 1),  # type: ignore[misc]
                np.unique(cuts if rise > 0 else 1 - cuts),
                whole.endless if rise > 0 else (whole.endless[1], whole.endless[0]),
            )
        )
    return [], terms, []


def _range_masses(lattice: Lattice, first: Floats, stop: Floats) -> Floats:
    """The outermost ranges take in the power tails."""
    runs = lattice.runs
    k = (
        np.array(
            [
                np.where(first > runs.first[0], first, -np.inf),
                np.where(stop < runs.stop[-1], stop, np.inf),
            ]
        )
        - 1
    )
    below, above = lattice.tail(k, upper=False), lattice.tail(k, upper=True)
    return np.maximum(np.where(below[1] <= above[0], below[1] - below[0], above[0] - above[1]), 0)


def _on_lattice(lattice: Lattice, function: Function) -> _Parts:
    def g(k: Floats) -> Floats:
        return function(lattice.value(k))

    runs, terms, uneven = lattice.runs, [], []
    if period := _period(g, runs):
        return _of_period(g, runs, *period)
    ranges, k = partition(g, runs)
    flat = ranges.kind == CONSTANT
    lists = [(ranges.start[flat], _range_masses(lattice, ranges.first[flat], ranges.stop[flat]))]
    sloping = Ranges._make(column[~flat] for column in ranges)
    lines: list[Affine] = []
    for stretch in sorted(joined(sloping), key=lambda each: each.first[0] - each.stop[-1]):
        first, stop = stretch.first[0], stretch.stop[-1]
        fit = part_of(
            lattice,
            first if first > runs.first[0] else -np.inf,
            stop if stop < runs.stop[-1] else np.inf,
        )
        lists.append((in_blocks(g, fit.listed), fit.heights))
        if not fit.runs:
            continue
        rising = stretch.end[0] > stretch.start[0]
        part = fit.runs if rising else fit.runs.reflected
        if line := line_of(stretch, lines):
            terms.append(term_of(Lattice(part, ()), Affine(line.origin, abs(line.step))))
        else:
            turned = () if rising else (Affine(0.0, -1.0),)
            uneven.append(Lattice(part, (*turned, *lattice.maps, function)))
    return [*lists, (in_blocks(g, k), runs.pmf(k))], terms, uneven


def _support(law: DiscreteLaw, g: Function, new: DiscreteLaw) -> tuple[float, float]:
    """Where the old law goes on past underflow and g takes that to a tail, so does the new one."""
    low, high = new.ends.tolist()
    for held, end in zip(law.ends, law.support, strict=True):
        near, far, limit = g(np.array([held, np.clip(end, -FARTHEST, FARTHEST), end]))[:, None]
        if held != end and min(new.below(near), new.above(near)) < FADED and not low <= far <= high:
            limit = np.where(np.isnan(limit), far * np.inf, limit).item()
            low, high = min(low, limit), max(high, limit)
    return low, high


def _image(law: DiscreteLaw, g: Function, whole: bool) -> DiscreteLaw:
    """With all the values listed if `whole`, and otherwise lattice by lattice."""
    x, p = law.listing() if whole else (law.values, law.probabilities)
    parts: _Parts = [(in_blocks(g, x), p)], [], []
    lists, terms, uneven = parts
    for lattice in () if whole else law.lattices:
        more = _on_lattice(lattice, g)
        lists, terms, uneven = lists + more[0], terms + more[1], uneven + more[2]
    y, masses = map(np.concatenate, zip(*lists, strict=True))
    lost = ~np.isfinite(y)
    if masses[lost].sum() > NEGLIGIBLE or np.isnan(y[masses > 0]).any():
        bad = np.flatnonzero(lost[: len(x)])
        place = f"at x = {x[bad[p[bad].argmax()]]:g}" if len(bad) else "far out"
        raise InputError(
            f"the function is NaN or infinite {place}, where the law has mass: make it finite "
            "there, or truncate() the law first"
        )
    new = summed(*merged(y[~lost] + 0.0, masses[~lost]), terms, uneven, law.error, None)
    return replace(new, support=_support(law, g, new))


@np.errstate(all="ignore")
def transformed(law: DiscreteLaw, function: Function) -> DiscreteLaw:
    g = partial(_on_any_shape, UserFunction(function, name="the function"))
    if law.count > MOST_VALUES or not law.lattices:
        return _image(law, g, whole=False)
    # A list is sure of every value. Evenly spaced lattices that agree with it are lighter to use.
    listed = _image(law, g, whole=True)
    with suppress(ResolutionError):
        fitted = _image(law, g, whole=False)
        if fitted.lattices and all(each.affine for each in fitted.lattices):
            x = listed.values
            found = fitted.probability(x - fitted.width / 4, x + fitted.width / 4)
            if np.allclose(found, listed.probabilities, 1e3 * fitted.error, FAINT):
                return fitted
    return listed
