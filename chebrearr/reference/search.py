"""Locating extrema, edges and crossings of a level, from values alone."""

from typing import Any

from mpmath import mp

from chebrearr.reference.sampler import Sample, Sampler

# Any fraction near (3 - √5)/2 does, so a float is exact enough.
_GOLDEN_SECTION = 0.3819660112501051
# A fourth difference falls 16-fold per halving if the function is smooth, and at most 8-fold if
# one of its first three derivatives jumps. After this many fast falls in a row, it is smooth.
_SMOOTH_FALL = 12
_SMOOTH_HALVINGS = 6


def bracket_extremum(pdf: Sampler, left: Sample, best: Sample, right: Sample) -> list[Sample]:
    """Narrow three samples around an extremum, be it smooth, a kink, a jump or a pole."""
    sign = 1 if best.value > left.value else -1
    target = (right.x - left.x) * pdf.tolerance
    while right.x - left.x > target and pdf.can_divide(left.x, right.x):
        far = right if right.x - best.x > best.x - left.x else left
        trial = pdf(best.x + (far.x - best.x) * _GOLDEN_SECTION)
        if sign * (trial.value - best.value) > 0:
            left, right = (best, right) if far is right else (left, best)
            best = trial
        else:
            left, right = (left, trial) if far is right else (trial, right)
    return [left, best, right]


def bracket_edge(pdf: Sampler, left: Sample, right: Sample) -> list[Sample]:
    """Narrow an interval to where the density is roughest, such as a jump or a kink."""
    target = (right.x - left.x) * pdf.tolerance
    window = _halved(pdf, _halved(pdf, [left, right]))
    roughness, smooth = mp.zero, 0
    while window[-1].x - window[0].x > target and pdf.can_divide(window[0].x, window[-1].x):
        fine = _halved(pdf, window)
        values = [sample.value for sample in fine]
        differences = [abs(mp.fdot((1, -4, 6, -4, 1), values[k : k + 5])) for k in range(5)]
        start = differences.index(max(differences))
        window = fine[start : start + 5]
        smooth = smooth + 1 if differences[start] * _SMOOTH_FALL <= roughness else 0
        roughness = differences[start]
        if smooth == _SMOOTH_HALVINGS:
            break
    return window


def _halved(pdf: Sampler, samples: list[Sample]) -> list[Sample]:
    result = samples[:1]
    for sample in samples[1:]:
        result += [pdf((result[-1].x + sample.x) / 2), sample]
    return result


def find_crossing(pdf: Sampler, below: Sample, above: Sample, level: Any, origin: Any) -> Any:
    """Where the density passes `level`, to a tolerance relative to the distance from `origin`."""
    older, newer = below, above
    previous_step = mp.inf
    while pdf.can_divide(below.x, above.x):
        slope = (newer.value - older.value) / (newer.x - older.x)
        step = (level - newer.value) / slope if slope else mp.inf
        x = newer.x + step
        if slope and abs(step) <= pdf.tolerance * abs(x - origin):
            return x
        if not min(below.x, above.x) < x < max(below.x, above.x) or abs(step) > previous_step / 2:
            x = (below.x + above.x) / 2  # The secant is not converging.
        previous_step = abs(x - newer.x)
        older, newer = newer, pdf(x)
        below, above = (newer, above) if newer.value <= level else (below, newer)
    return below.x
