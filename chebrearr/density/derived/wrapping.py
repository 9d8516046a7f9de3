"""A law on the line, wound round a circle."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from chebrearr.common.errors import InputError, ResolutionError
from chebrearr.common.types import Floats
from chebrearr.density.continuous import ContinuousLaw
from chebrearr.density.derived.refitting import Derivation, checked, landmarks, noise_of, refitted
from chebrearr.density.discrete import Law
from chebrearr.density.integrals.log_density import discontinuities, log_beside
from chebrearr.series.fitter.target import INSET

NAME = "the law on the circle"
# Periods that differ by less than this share are the same, but for the rounding of their ends.
SAME_PERIOD = 1e-12
# Turns are added one by one, up to this many ...
MOST_TURNS = 2000
# ... as far as a segment with any real mass is narrower than this many turns.
SMOOTH_TURNS, NEGLIGIBLE_MASS = 64, 1e-17


def common_period(laws: Sequence[Law]) -> tuple[float, float] | None:
    """The domain of the first periodic law, if there is one."""
    periods = [law.period for law in laws if isinstance(law, ContinuousLaw) and law.period]
    lengths = [high - low for low, high in periods]
    for length in lengths[1:]:
        if abs(length - lengths[0]) > SAME_PERIOD * length:
            raise InputError(
                f"the densities have different periods, {lengths[0]:g} and {length:g}: build them "
                "in the same unit of angle"
            )
    return periods[0] if periods else None


def _turns(law: ContinuousLaw, low: float, length: float) -> Floats:
    """The shifts to add one by one. Beyond them p is negligible, or smooth from turn to turn."""
    edges = law.edges
    breaks = discontinuities(law)
    narrow = (np.diff(edges) < SMOOTH_TURNS * length) | np.isin(edges[:-1], breaks)
    marks = np.concatenate([edges[:-1][narrow], edges[1:][narrow], breaks, law.bulk[:1]])
    tails = np.array([NEGLIGIBLE_MASS, 1.0])
    marks = marks.clip(*law.quantiles(tails, tails[::-1]))
    first, last = np.floor((np.array([marks.min(), marks.max()]) - low) / length)
    if not last - first <= MOST_TURNS:
        raise ResolutionError(
            f"{NAME} cannot be built: it has detail on more than {MOST_TURNS:,} turns. Cut its "
            "tails with truncate(), or give the wrapped formula with periodic=True"
        )
    return length * np.arange(first - 2, last + 3)


@np.errstate(all="ignore")
def wrapped(law: ContinuousLaw, period: tuple[float, float]) -> ContinuousLaw:
    """The density is the sum of p(x + k turns) over k."""
    low, high = period
    if low <= law.support[0] and law.support[1] <= high:
        return replace(law, period=period)
    length = high - low
    turns = _turns(law, low, length)

    def logpdf(x: Floats) -> Floats:
        terms = (log_beside(law.segments.function, np.full(len(x), shift), x) for shift in turns)
        total = reduce(np.logaddexp, terms)
        for beyond, shift, step in (law.below, turns[0], -length), (law.above, turns[-1], length):
            # Euler–Maclaurin: the other turns come to an integral, and a correction at its end.
            last = x + shift
            rest = beyond(last + step / 2) / length + (law.pdf(last + step) - law.pdf(last)) / 24
            total = np.logaddexp(total, np.log(np.maximum(rest, 0)))
        return total

    def onto_circle(x: Floats) -> Floats:
        return x - length * np.floor((x - low) / length)

    breaks, rounding = (
        np.sort(onto_circle(discontinuities(law))),
        INSET * np.spacing(abs(turns).max(initial=length) + abs(low)),
    )
    breaks = breaks[(np.diff(breaks, prepend=low) > rounding) & (high - breaks > rounding)]
    hints = onto_circle(landmarks(law))
    derivation = Derivation(
        NAME, logpdf, period, breaks, hints, law.error, noise_of(law), law.floor
    )
    return replace(checked(refitted(derivation), NAME), period=period, logpdf=None)
