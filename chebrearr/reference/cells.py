"""The parts into which the domain is cut. Each knows its mass, its error and how to divide."""

from itertools import pairwise
from typing import Any

from mpmath import mp

from chebrearr.common.errors import InputError
from chebrearr.reference.lobatto import Rule, lobatto
from chebrearr.reference.sampler import PrecisionExhausted, Sample, Sampler
from chebrearr.reference.search import bracket_edge, bracket_extremum, find_crossing

# Enough to converge on a cell whose nearest singularity is one width away.
_NODES_PER_DIGIT = 0.66
# Odd, so that just one of the two rules has a centre node, and they differ on a central jump.
_EXTRA_NODES = 5
# Samples this close to the ends reveal an extremum that lies before the first inner node.
_PROBE = 1e-12
# A relative error below this shows that the nodes follow the density.
_ROUGHLY_RIGHT = 1e-4
# Halving cuts the error of a smooth cell by far more than this, and that of a rough one by less.
_SMOOTH_GAIN = 1e-4
# Rough halves in a row, each beside a smooth one, that mark a singular point.
_STALLS = 2
# Between samples, a sliver may dip this many times as far as its two lowest values differ.
_DIP = 10**9
# A plateau varies by less than this share of the noise, and a piece of a sliver by 1/_DIP or more.
_FLATNESS = 1e-15
# An end is approached to within e^-100000, which suffices for x^-0.998 at 30 digits.
_MAX_LOG_DISTANCE = 100_000


class Level:
    """A level, and the work done for it so far.

    Values from `under` to `over` equal it to rounding. A plateau up to `reach` counts as below it.
    """

    def __init__(self, value: Any, noise: Any, uncertainty: Any) -> None:
        self.value = value
        self.under, self.over = value * (1 - noise), value * (1 + noise)
        self.reach = value * (1 + uncertainty)
        self.parts: dict[Span, Any] = {}


class Sliver:
    """An interval around an extremum or an edge, so narrow that its mass counts as error.

    Attributes
    ----------
    floor : mpf
        A lower bound on the positive values inside.
    """

    mass = mp.zero

    def __init__(self, samples: list[Sample]) -> None:
        self.left, self.right = samples[0], samples[-1]
        self.width = abs(self.right.x - self.left.x)
        self.error = self.width * max(sample.value for sample in samples)
        self.floor = _floor(samples, outer=(self.left, self.right))

    def share(self, pdf: Sampler, level: Level) -> tuple[Any, Any]:
        """The mass where the density is at most the level, and the error of that."""
        if self.floor >= level.under:
            return mp.zero, mp.zero
        return mp.zero, min(self.error, level.value * self.width)

    def divide(self, pdf: Sampler) -> list["Cell"]:
        if not pdf.can_divide(self.left.x, self.right.x):
            raise PrecisionExhausted(self.left.x)
        return [Span(pdf, self.left, self.right)]


class OpenEnd(Sliver):
    """From the sample `last` to an end or breakpoint, where the density is never evaluated."""

    def __init__(self, pdf: Sampler, last: Sample, end: Any, anchor: Any) -> None:
        """`anchor` is the end itself if that is finite, and else the origin of the tail."""
        self.end, self.anchor = end, anchor
        self.offset = last.x - anchor
        super().__init__([last, pdf(anchor + self.offset * (2 if mp.isinf(end) else 0.5))])
        self.width = abs(end - last.x)
        # The logarithm allows for slow decay, as of 1/(x log² x).
        self.depth = abs(mp.log(abs(self.offset)))
        self.error = abs(self.offset) * max(last.value, self.right.value) * (1 + self.depth)
        self.floor = mp.zero if mp.isinf(end) else _floor([last, self.right], outer=(last,))

    def divide(self, pdf: Sampler) -> list["Cell"]:
        if self.depth > _MAX_LOG_DISTANCE:
            raise InputError(
                f"the density is not integrable at x = {mp.nstr(self.end, 17)}, or only barely; "
                "correct it or narrow the domain"
            )
        if mp.isinf(self.end):
            x = self.anchor + self.offset * mp.exp(1 + self.depth)
        else:
            # Away from 0 each digit of distance costs a working digit, so advance no faster.
            step = pdf.tolerance if self.end else mp.exp(-1 - self.depth)
            x = self.anchor + self.offset * step
            if not pdf.can_divide(self.end, x):
                raise PrecisionExhausted(self.end)
        last = pdf(x)
        span = Span(pdf, min(last, self.left), max(last, self.left), self.anchor)
        span.hugs_an_end = not mp.isinf(self.end)
        return [span, OpenEnd(pdf, last, self.end, self.anchor)]


class Span:
    """An interval integrated by two rules, in x or, given an anchor, in log|x - anchor|."""

    # So near an end, p can round to its limit there without having a plateau.
    hugs_an_end = False

    def __init__(self, pdf: Sampler, left: Sample, right: Sample, anchor: Any = None) -> None:
        self.left, self.right, self.anchor = left, right, anchor
        self.width = right.x - left.x
        # For each halving in a row that failed to help, whether this was the left half.
        self.stalls: tuple[bool, ...] = ()
        count = int(_NODES_PER_DIGIT * pdf.digits)
        self._rule = lobatto(count, mp.prec)
        finer = lobatto(count + _EXTRA_NODES, mp.prec)
        self.samples, rough, rough_moment = self._integrate(pdf, self._rule, left, right)
        others, self.mass, moment = self._integrate(pdf, finer, left, right)
        # Two equal jumps can cancel in the masses, but then not in the moments.
        self.error = abs(self.mass - rough) + abs(moment - rough_moment)
        probes = [
            pdf(x) for x in self._points(left.x, right.x, [mp.mpf(_PROBE), 1 - mp.mpf(_PROBE)])
        ]
        seen = sorted([*self.samples, *others[1:-1], *probes])
        self._turn = _central_turn(seen, pdf.noise)
        self._low = min(sample.value for sample in seen)
        self._high = max(sample.value for sample in seen)
        self._is_flat = self._high - self._low <= pdf.noise * _FLATNESS * self._high

    def _points(self, start: Any, stop: Any, fractions: list[Any]) -> list[Any]:
        if self.anchor is None:
            width = stop - start
            return [start + width * t for t in fractions]
        offset = start - self.anchor
        growth = mp.log((stop - self.anchor) / offset)
        return [self.anchor + offset * mp.exp(growth * t) for t in fractions]

    def _integrate(
        self, pdf: Sampler, rule: Rule, start: Sample, stop: Sample
    ) -> tuple[list[Sample], Any, Any]:
        """The samples at the nodes, the mass, and its first moment in the variable of the rule."""
        samples = [start, *map(pdf, self._points(start.x, stop.x, rule.nodes[1:-1])), stop]
        if self.anchor is None:
            length, values = abs(stop.x - start.x), [sample.value for sample in samples]
        else:
            length = abs(mp.log((stop.x - self.anchor) / (start.x - self.anchor)))
            values = [value * abs(x - self.anchor) for x, value in samples]
        mass, moment = (length * mp.fdot(w, values) for w in (rule.weights, rule.moment_weights))
        return samples, mass, moment

    @property
    def _relative_error(self) -> Any:
        return self.error / self.mass if self.mass else mp.zero

    def share(self, pdf: Sampler, level: Level) -> tuple[Any, Any]:
        """The mass where the density is at most the level, and the error of that."""
        if self._turn:  # Between the samples, an extremum could reach any height.
            return mp.zero, min(self.mass + self.error, level.value * self.width)
        if self.hugs_an_end and self._low >= level.under:
            return mp.zero, mp.zero
        top = level.over if self._low < level.under else level.value
        if self._high <= (level.reach if self._is_flat else top):
            return self.mass, self.error
        if self._low > level.over:
            return mp.zero, mp.zero
        if self._low >= level.under:  # The level is touched, perhaps along a plateau.
            return mp.zero, self.error if self._relative_error > pdf.tolerance else mp.zero
        if self._relative_error > _ROUGHLY_RIGHT:
            return mp.zero, self.mass + self.error
        if self not in level.parts:
            level.parts[self] = self._mass_below(pdf, level.value)
        return level.parts[self], self.error

    def _mass_below(self, pdf: Sampler, level: Any) -> Any:
        rising = self.samples if self.left.value < self.right.value else self.samples[::-1]
        pairs = (pair for pair in pairwise(rising) if pair[1].value > level)
        below, above = next(pairs, rising[-2:])
        crossing = find_crossing(pdf, below, above, level, rising[0].x)
        return self._integrate(pdf, self._rule, rising[0], Sample(crossing, level))[1]

    def divide(self, pdf: Sampler) -> list["Cell"]:
        middle = pdf(*self._points(self.left.x, self.right.x, [0.5]))
        if self._is_blurred(pdf, middle) or not pdf.can_divide(self.left.x, self.right.x):
            raise PrecisionExhausted(middle.x)
        if self._turn:
            return self._around(pdf, bracket_extremum(pdf, *self._turn), singular=False)
        if len(self.stalls) >= _STALLS:
            return self._around(pdf, self._singular_place(pdf), singular=True)
        halves = [
            Span(pdf, self.left, middle, self.anchor),
            Span(pdf, middle, self.right, self.anchor),
        ]
        smooth, rough = sorted(halves, key=lambda half: half._relative_error)
        if rough._relative_error * _SMOOTH_GAIN > smooth._relative_error and (
            rough._relative_error > _SMOOTH_GAIN * self._relative_error
        ):
            rough.stalls = (*self.stalls, rough is halves[0])
        return [*halves]

    def _is_blurred(self, pdf: Sampler, middle: Sample) -> bool:
        """Whether the error or the extremum is rounding in the density, which no division cures."""
        if self._turn:
            extreme = self._turn[1]
            return bool(pdf.rounding_error(extreme) > _ROUGHLY_RIGHT * extreme.value > 0)
        for sample in (self.left, middle, self.right):
            extent = self.width if self.anchor is None else abs(sample.x - self.anchor)
            if pdf.rounding_error(sample) * min(extent, self.width) > _ROUGHLY_RIGHT * self.error:
                return True
        return False

    def _singular_place(self, pdf: Sampler) -> list[Sample]:
        """Samples close around the point that keeps the rules from converging."""
        if self.anchor is not None or len(set(self.stalls)) > 1:
            return bracket_edge(pdf, self.left, self.right)
        end, inward = (self.left, self.width) if self.stalls[0] else (self.right, -self.width)
        x = end.x + inward * pdf.tolerance
        if not pdf.can_divide(end.x, x):
            raise PrecisionExhausted(end.x)
        return sorted([end, pdf(x)])

    def _around(self, pdf: Sampler, bracket: list[Sample], singular: bool) -> list["Cell"]:
        """A sliver at the bracket, and what is left on each side."""
        low, high = bracket[0].x, bracket[-1].x
        # With a margin, the sliver has two samples on each side of a jump.
        margins = (x for x in (2 * low - high, 2 * high - low) if self.left.x < x < self.right.x)
        sliver = Sliver(sorted([*bracket, *map(pdf, margins)]))
        cells: list[Cell] = [sliver]
        anchor = (low + high) / 2 if singular else self.anchor
        for start, stop in ((self.left, sliver.left), (sliver.right, self.right)):
            if start.x < stop.x:
                cells.append(Span(pdf, start, stop, anchor))
        return cells


Cell = Sliver | Span


def _floor(samples: list[Sample], outer: tuple[Sample, ...]) -> Any:
    """A lower bound on the positive values in a sliver, whose samples `outer` border on spans."""
    positive = sorted(sample.value for sample in samples if sample.value)
    if len(positive) < 2:
        return mp.zero
    if any(sample.value == positive[0] for sample in outer):
        return positive[0]
    return positive[0] - _DIP * (positive[1] - positive[0])


def _central_turn(samples: list[Sample], noise: Any) -> tuple[Sample, Sample, Sample] | None:
    """Three samples around an extremum, the middle one of several, or None if there is none."""
    distinct = samples[:1]
    for sample in samples[1:]:
        if abs(sample.value - distinct[-1].value) > noise * sample.value:
            distinct.append(sample)
    turns = [
        (a, b, c)
        for a, b, c in zip(distinct, distinct[1:], distinct[2:], strict=False)
        if (a.value < b.value) == (c.value < b.value)
    ]
    return turns[len(turns) // 2] if turns else None
