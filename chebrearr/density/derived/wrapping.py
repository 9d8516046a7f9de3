"""A law on the line, wound round a circle."""

from collections.abc import Sequence
from dataclasses import replace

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
# Every turn is added if there are no more than the first number. Otherwise the turns that hold all
# but a negligible mass are, up to the second.
FEW_TURNS, MOST_TURNS, NEGLIGIBLE_MASS = 8, 1000, 1e-17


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


@np.errstate(all="ignore")
def wrapped(law: ContinuousLaw, period: tuple[float, float]) -> ContinuousLaw:
    """The density is the sum of p(x + k turns) over k."""
    low, high = period
    if low <= law.support[0] and law.support[1] <= high:
        return replace(law, period=period)
    length, ends = high - low, law.edges[[0, -1]]
    if not ends[1] - ends[0] <= FEW_TURNS * length:
        tails = np.array([NEGLIGIBLE_MASS, 1.0])
        ends = law.quantiles(tails, tails[::-1]) + np.array([-length, length])
    if not ends[1] - ends[0] <= MOST_TURNS * length:
        raise ResolutionError(
            f"{NAME} cannot be built: the tails go round it more than {MOST_TURNS:,} times. Cut "
            "them with truncate(), or give the wrapped formula with periodic=True"
        )
    turns = length * np.arange(np.floor((ends[0] - low) / length), (ends[1] - low) / length)

    def logpdf(x: Floats) -> Floats:
        total = np.full(len(x), -np.inf)
        for shift in turns:
            total = np.logaddexp(
                total, log_beside(law.segments.function, np.full(len(x), shift), x)
            )
        return total

    def onto_circle(x: Floats) -> Floats:
        return x - length * np.floor((x - low) / length)

    breaks, rounding = (
        np.sort(onto_circle(discontinuities(law))),
        INSET * np.spacing(abs(ends).max()),
    )
    breaks = breaks[(np.diff(breaks, prepend=low) > rounding) & (high - breaks > rounding)]
    hints = onto_circle(landmarks(law))
    derivation = Derivation(
        NAME, logpdf, period, breaks, hints, law.error, noise_of(law), law.floor
    )
    return replace(checked(refitted(derivation), NAME), period=period, logpdf=None)
