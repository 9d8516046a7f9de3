"""Choosing the sections: one more goes wherever its neighbours do not interpolate well enough."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise, product

import numpy as np

from chebrearr.common.errors import NoMassError, ResolutionError
from chebrearr.common.immutable import Record, cached_property
from chebrearr.common.progress import progress
from chebrearr.common.types import Floats
from chebrearr.joint.plane.surface import Budget
from chebrearr.joint.search.locating import FAR, Survey
from chebrearr.joint.space.blending import Blend
from chebrearr.joint.space.sections import MARGIN, Section, Solid, section_at
from chebrearr.series.fitter.target import OFF_ROUND

# Of each interval, relative to any tail. It is that of a rule of lower order, so it has room.
TOLERANCE = 5e-7
FIRST_SECTIONS, STENCIL = 20, 7
MOST_SECTIONS, MOST_EVALUATIONS = 600, 4e8
# Beyond the bulk, the distances of successive sections have this ratio.
OUTWARD_RATIO = 2.0
# The depths below a section's top at which two rules are compared.
DEPTHS = np.append(-1, np.geomspace(1e-3, 75, 40))
# An interpolant has swung wild if it has less than this share of the mass of the straight one.
SWING = 0.01
# A witness is missed if log p there is this far above the interpolated top.
MISSED = 0.05


@dataclass(frozen=True, eq=False)
class Stack(Record):
    blends: list[Blend]
    error: float  # relative to the whole mass

    @cached_property
    def mass(self) -> float:
        return sum(blend.mass for blend in self.blends)

    @cached_property
    def edges(self) -> Floats:
        return np.unique([(blend.left, blend.right) for blend in self.blends])

    def members(self, x: Floats) -> Iterator[tuple[Blend, np.ndarray]]:
        """Each blend, with the positions of the x that are in it."""
        order = np.argsort(x)
        for blend in self.blends:
            first = x[order].searchsorted(blend.left)
            if len(at := order[first : x[order].searchsorted(blend.right, side="right")]):
                yield blend, at

    def profile(self, x: Floats) -> Floats:
        """The log of the mass of the section at each x, and its top."""
        found = np.full((2, len(x)), -np.inf)
        for blend, at in self.members(x):
            found[:, at] = blend.log_mass(x[at]), blend.critical(x[at])[:, 0]
        return found

    def missed(self, solid: Solid, points: Floats) -> Floats:
        """The points at which the function is above the top of their section, the highest first."""
        values = solid(*points.T)
        inside = (points[:, 0] > solid.box[0, 0]) & (points[:, 0] < solid.box[0, 1])
        wrong = (values > self.profile(points[:, 0])[1] + MISSED) & inside
        wrong &= (values > 2 * MARGIN - solid.depth) & (values < np.inf)
        return points[wrong][np.argsort(-values[wrong])]


class Stacker:
    """The sections so far. Without `levels`, only their masses are wanted, for a marginal."""

    def __init__(self, solid: Solid, survey: Survey, budget: Budget, levels: bool) -> None:
        self.solid, self.survey, self.budget, self.levels = solid, survey, budget, levels
        self.sections: dict[float, Section | None] = {}
        self.verdicts: dict[tuple[float, float], tuple[Blend | None, float]] = {}
        self.centre = float(survey.peaks[0, 0])
        self.origins = [np.nan, self.centre, *solid.box[0][abs(solid.box[0]) < FAR]]

    def add(self, x: float, hints: Floats | None = None) -> Section | None:
        """Fit a section, starting from the peaks of its neighbours and from where they point."""
        if len(self.sections) >= MOST_SECTIONS:
            raise ResolutionError(
                f"the density cannot be resolved near {'xyz'[self.solid.order[0]]} = {x:.6g}: it "
                f"needs more than {MOST_SECTIONS} sections. In three variables it must be smooth"
            )
        known = sorted(filter(None, self.sections.values()), key=lambda each: abs(each.x - x))[:3]
        witnesses = self.survey.witnesses
        nearest = witnesses[np.argsort(abs(witnesses[:, 0] - x))[:200:25], 1:3]
        points = [nearest, self.survey.peaks[:4, 1:], *(each.peaks[:4] for each in known)]
        if len(known) == 3:
            trend = Blend(x, x, known, (0,), np.nan).weights(np.array(x))
            points.append(trend[None] @ [each.peaks[0] for each in known])
        starts = np.vstack(points if hints is None else [*points, hints])
        starts = starts[np.isfinite(starts.sum(axis=1))]
        self.sections[x] = section_at(self.solid, x, starts, self.budget)
        return self.sections[x]

    def start(self) -> None:
        """Evenly across the bulk, and on outward until the sections are negligible."""
        (low, high), box = self.survey.bulk[0], self.solid.box[0]
        x = low + (high - low) * (np.arange(FIRST_SECTIONS) + OFF_ROUND) / FIRST_SECTIONS
        step = (high - low) / FIRST_SECTIONS
        for peak in self.survey.peaks:
            if all(abs(peak[0] - at) > step / 8 or not self.sections[at] for at in self.sections):
                self.add(float(np.clip(peak[0], low + step / 99, high - step / 99)), peak[None, 1:])
        for at in sorted(x.tolist(), key=lambda at: abs(at - self.centre)):
            if min(abs(at - known) for known in self.sections) > step / 4:
                self.add(at)
        for side, outermost in enumerate([min, max]):
            at, inset, reach = outermost(self.sections), 1e-9 * (high - low), step
            end = box[side] + (-inset if side else inset)
            while at != end and (last := self.sections[at]) and last.top > -self.solid.depth:
                at = float(min(at + reach, end) if side else max(at - reach, end))
                reach = min(OUTWARD_RATIO * reach, abs(at - self.centre))
                self.add(at)

    def _tails(self, ordered: list[Section | None]) -> tuple[Floats, Floats]:
        """Some levels, and a rough mass below each, which is if anything too small."""
        levels, sums = np.linspace(-self.solid.depth, 1, 100), 0.0
        for a, b in pairwise(ordered):
            if a and b:
                below = [
                    np.exp(s.log_mass) * (s.levels.cdf(levels) if self.levels else levels >= s.top)
                    for s in (a, b)
                ]
                sums = sums + (b.x - a.x) * np.sqrt(below[0] * below[1])
        tails = np.maximum(sums, np.zeros(len(levels)))
        least = max(
            np.exp(MARGIN - self.solid.depth) * tails[-1],
            tails[levels.searchsorted(MARGIN - self.solid.depth)],
        )
        return levels, tails + least + 1e-300

    def _candidates(self, ordered: list[Section | None], i: int) -> Iterator[Blend]:
        """The stencils around the interval after section i, the most central first."""
        first, last = i, i + 1
        while first > max(i + 2 - STENCIL, 0) and ordered[first - 1]:
            first -= 1
        while last < min(i + STENCIL - 1, len(ordered) - 1) and ordered[last + 1]:
            last += 1
        near, size = list(filter(None, ordered[first : last + 1])), min(STENCIL, last - first + 1)
        ends = near[i - first].x, near[i + 1 - first].x
        starts = sorted(
            range(len(near) - size + 1), key=lambda k: abs(first + k + size / 2 - i - 1)
        )
        for start, origin in product(starts if size > 3 else [], self.origins):
            stencil = near[start : start + size]
            if not stencil[0].x <= origin <= stencil[-1].x:
                counts = {len(each.critical) if self.levels else 1 for each in stencil}
                choices = [tuple(range(min(counts))), (0,), (0, -1)][: 1 + 2 * (min(counts) > 1)]
                for aligned in dict.fromkeys(choices):
                    yield Blend(*ends, stencil, aligned, origin)

    def _error(self, blend: Blend, tails: tuple[Floats, Floats]) -> float:
        """The greatest change in any tail, if the furthest section is left out."""
        x, sections = np.array([(blend.left + blend.right) / 2]), blend.sections
        furthest = np.abs([sections[0].x - x[0], sections[-1].x - x[0]]).argmax()
        coarse = replace(blend, sections=sections[:-1] if furthest else sections[1:])
        t = blend.critical(x)[0, 0] - DEPTHS
        if self.levels:
            ends = [each for each in sections if each.x in (blend.left, blend.right)]
            t = np.concatenate([t, *(each.critical for each in ends), blend.critical(x)[0]])
            rules = blend, coarse, replace(blend, sections=ends)
            fine, rough, chord = (each.below(x.repeat(len(t)), t) for each in rules)
            # Two rules that have both swung to no mass, or to all of it, agree for no good reason.
            share, mass = fine / chord, np.exp(blend.log_mass(x))
            swung = (share < SWING) | ((fine >= mass) & (chord < (1 - SWING) * mass))
            change = fine - np.where(swung, chord, rough)
        else:
            t, change = t[:1], np.subtract(*(np.exp(each.log_mass(x)) for each in (blend, coarse)))
        relative = abs(change) / np.exp(np.interp(t, tails[0], np.log(tails[1])))
        return float(np.nan_to_num(relative, nan=np.inf).max() * (blend.right - blend.left))

    def _judge(
        self, x: list[float], i: int, tails: tuple[Floats, Floats]
    ) -> tuple[Blend | None, float]:
        """The best blend for an interval and its error, or None and the share that is left out."""
        ordered = [self.sections[at] for at in x]
        ends = list(filter(None, ordered[i : i + 2]))
        shares = [np.exp(s.log_mass) / np.interp(s.top, *tails) for s in ends]
        best: tuple[Blend | None, float] = None, max(shares, default=0) * (x[i + 1] - x[i])
        if len(ends) == 2 and best[1] > TOLERANCE / 100:
            best = None, np.inf
            for blend in self._candidates(ordered, i):
                if (error := self._error(blend, tails)) < best[1]:
                    best = blend, error
                if error <= TOLERANCE / 4:
                    break
        return best

    def _middle(self, left: float, right: float) -> float:
        """Halfway or, close to a wall, halfway in the log of the distance from it."""
        for wall in self.origins[2:]:
            if abs(np.log((right - wall) / (left - wall))) > 2:
                return wall + (left - wall) * np.sqrt((right - wall) / (left - wall))
        return left + (right - left) / 2

    def refine(self) -> Stack:
        while True:
            x = sorted(self.sections)
            if not any(self.sections.values()):
                raise NoMassError("the density is positive only on surfaces, which have no mass")
            tails = self._tails([self.sections[at] for at in x])
            for i, ends in enumerate(pairwise(x)):
                if ends not in self.verdicts or self.verdicts[ends][1] > TOLERANCE:
                    self.verdicts[ends] = self._judge(x, i, tails)
            errors = np.array([self.verdicts[ends][1] for ends in pairwise(x)])
            if errors.max() <= TOLERANCE:
                blends = list(filter(None, (self.verdicts[ends][0] for ends in pairwise(x))))
                inner = max(each.parts.relative_error for each in blends[0].sections)
                return Stack(blends, float(errors.sum() + inner))
            # The worst go first, as each new section also mends the intervals beside it.
            padded = np.pad(errors, 1)
            worst = (errors > TOLERANCE) & (errors >= np.maximum(padded[:-2], padded[2:]))
            for i in np.flatnonzero(worst).tolist():
                self.add(float(self._middle(x[i], x[i + 1])))


def stack_of(solid: Solid, survey: Survey, levels: bool = True) -> Stack:
    with progress("fitting the density") as report:
        stacker = Stacker(solid, survey, Budget(MOST_EVALUATIONS, report), levels)
        stacker.start()
        seen = set()
        while True:
            stack = stacker.refine()
            wrong = stack.missed(solid, survey.witnesses[:, :3])
            fresh = [point for point in wrong if point[0] not in seen]
            if not fresh:
                return stack
            x = float(fresh[0][0])
            seen.add(x)
            stacker.add(x, wrong[wrong[:, 0] == x, 1:][:8])
            stacker.verdicts.clear()
