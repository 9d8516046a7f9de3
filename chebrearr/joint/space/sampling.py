"""Drawing in three variables, by rejection from the nearest sections, moved into place."""

from dataclasses import dataclass

import numpy as np

from chebrearr.common.errors import ResolutionError
from chebrearr.common.types import Floats
from chebrearr.density.density import Density
from chebrearr.joint.space.blending import Blend
from chebrearr.joint.space.sections import Section, Solid
from chebrearr.joint.space.stack import Stack

# Steps in each patch's strip, over which a section's first marginal is taken as constant.
STEPS = 24
# Each proposal is from one of the two nearest sections, at its own scale or spread wider.
SCALES, CHANCES = np.array([1.0, 1.5, 3.0]), np.array([0.7, 0.25, 0.05])
# The bound on the ratio of p to the proposal is the greatest seen in at least so many, with room.
LEAST_PROPOSALS, MOST_PROPOSALS, ROOM = 20_000, 400_000, 1.2
MOST_BOUND = 2000.0
# The same uniforms in every section give centres that vary smoothly from one to the next.
_UNIFORMS = np.random.default_rng(0).random((1000, 3))


@dataclass(frozen=True)
class Proposal:
    """A section's law, but for steps in its first marginal, so that it is quick to draw from."""

    section: Section
    edges: Floats
    sums: Floats

    def draw(self, uniforms: Floats) -> Floats:
        y = np.interp(uniforms[:, 0], self.sums, self.edges)
        return np.column_stack([y, self.section.parts.draw(y, uniforms[:, 1:].copy())])

    def pdf(self, points: Floats) -> Floats:
        whole, _, level = self.section.parts.along(*points.T)
        steps = np.pad(np.diff(self.sums) / np.diff(self.edges), 1)
        return np.nan_to_num(steps[self.edges.searchsorted(points[:, 0])] * np.exp(level) / whole)


def _proposal(section: Section) -> Proposal:
    edges = section.parts.edges
    edges = np.unique(np.linspace(edges[:-1], edges[1:], STEPS + 1))
    middles = edges[:-1] + np.diff(edges) / 2
    sums = np.append(0, np.cumsum(section.parts.along(middles, middles)[0] * np.diff(edges)))
    return Proposal(section, edges, sums / sums[-1])


class Sampler:
    def __init__(self, solid: Solid, stack: Stack, marginal: Density) -> None:
        self.solid, self.stack, self.marginal = solid, stack, marginal
        sections = {each for blend in stack.blends for each in blend.sections}
        self._proposals = {each: _proposal(each) for each in sections}
        self._frames = {}  # the median and the log of the spread of y and z
        for each, proposal in self._proposals.items():
            low, median, high = np.nanquantile(proposal.draw(_UNIFORMS), [0.1, 0.5, 0.9], axis=0)
            self._frames[each] = np.append(median, np.log(high - low))

    def _propose(self, blend: Blend, x: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """A (y, z) for each x, and the density with which it was proposed."""
        frame = blend.weights(x) @ [self._frames[each] for each in blend.sections]
        ends = [each for each in blend.sections if each.x in (blend.left, blend.right)]
        spreads = [np.exp(frame[:, 2:] - self._frames[each][2:]) for each in ends]
        nearness = np.array([blend.right - x, x - blend.left]) / (blend.right - blend.left)
        chosen = rng.random(len(x)) < nearness[1]
        scales, points = rng.choice(SCALES, (len(x), 1), p=CHANCES), np.empty((len(x), 2))
        for at, each, spread in zip([~chosen, chosen], ends, spreads, strict=True):
            offsets = self._proposals[each].draw(rng.random((at.sum(), 3))) - self._frames[each][:2]
            points[at] = frame[at, :2] + (scales * spread)[at] * offsets
        density = np.zeros(len(x))
        for share, each, spread in zip(nearness, ends, spreads, strict=True):
            for scale, chance in zip(SCALES, CHANCES, strict=True):
                own = self._frames[each][:2] + (points - frame[:, :2]) / (scale * spread)
                density += (
                    share * chance * self._proposals[each].pdf(own) / (scale * spread).prod(1)
                )
        return points, density

    def _batch(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Proposals, and the ratio of p to their density."""
        x = self.marginal.rvs(count, rng)
        points, density = np.column_stack([x, np.full((count, 2), np.nan)]), np.zeros(count)
        for blend, at in self.stack.members(x):
            points[at, 1:], density[at] = self._propose(blend, x[at], rng)
        inside = ((points >= self.solid.box[:, 0]) & (points <= self.solid.box[:, 1])).all(axis=1)
        points, density = points[inside & (density > 0)], density[inside & (density > 0)]
        ratios = np.exp(self.solid(*points.T) - self.stack.profile(points[:, 0])[0]) / density
        return points, np.nan_to_num(ratios, posinf=0)

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Each proposal is kept while its own threshold is above the bound, which only rises."""
        kept, thresholds, bound = np.empty((0, 3)), np.empty(0), 1.0
        while len(kept) < count:
            wanted = np.clip(1.1 * bound * (count - len(kept)), LEAST_PROPOSALS, MOST_PROPOSALS)
            points, ratios = self._batch(int(wanted), rng)
            bound = max(bound, ROOM * ratios.max())
            if bound > MOST_BOUND:
                raise ResolutionError(
                    "the density's sections change shape too fast with x to draw from it, near "
                    f"x = {points[ratios.argmax(), 0]:.6g}. Put its variables in another order"
                )
            thresholds = np.append(thresholds, ratios / rng.random(len(ratios)))
            kept, thresholds = (
                np.vstack([kept, points])[thresholds > bound],
                thresholds[thresholds > bound],
            )
        return kept[:count]
