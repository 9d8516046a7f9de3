"""Samplers with faults of kinds found in real libraries, each beside its correct version."""

from functools import partial

import numpy as np
from scipy import special, stats

LAYERS = 128
# Where the tail begins for that many layers of equal area.
TAIL_START = 3.442619855899
# The share of points in a wedge that lie under the curve, and the share that the fault keeps.
WEDGE_RIGHT, WEDGE_FAULTY = 0.55, 0.02
BOUNDS, CLAMPED_SHARE = (-1.0, 7.0), 3e-7


def _height(x):
    return np.exp(-x * x / 2)


def _widths():
    """Layer k is a box of width widths[k], of which the first widths[k + 1] is under the curve."""
    area = TAIL_START * _height(TAIL_START) + np.sqrt(2 * np.pi) * special.ndtr(-TAIL_START)
    widths = [area / _height(TAIL_START), TAIL_START]
    while len(widths) < LAYERS:
        widths.append(np.sqrt(-2 * np.log(area / widths[-1] + _height(widths[-1]))))
    return np.array([*widths, 0.0])


WIDTHS = _widths()


def ziggurat(n, rng, whole_base_to_tail=False, wedge_kept=1.0):
    """Standard normal draws by the ziggurat method."""
    kept = []
    while (missing := n - sum(map(len, kept))) > 0:
        layer = rng.integers(LAYERS, size=missing)
        x = rng.random(missing) * WIDTHS[layer]
        accepted = x < WIDTHS[layer + 1]
        tail = (layer == 0) & (whole_base_to_tail | ~accepted)
        x[tail] = -special.ndtri((1 - rng.random(tail.sum())) * special.ndtr(-TAIL_START))
        wedge = np.flatnonzero(~accepted & (layer > 0))
        y = rng.uniform(_height(WIDTHS[layer[wedge]]), _height(WIDTHS[layer[wedge] + 1]))
        accepted[wedge] = (y < _height(x[wedge])) & (rng.random(len(wedge)) < wedge_kept)
        kept.append(x[accepted | tail])
    return np.concatenate(kept) * rng.choice([-1.0, 1.0], n)


def truncated_normal(n, rng, clamped_share=0.0):
    x = special.ndtri(rng.uniform(*special.ndtr(BOUNDS), n))
    x[rng.integers(n, size=rng.binomial(n, clamped_share))] = BOUNDS[1]
    return x


# For each fault: the law, the correct sampler and the faulty one.
FAULTS = {
    "one draw in 128 goes to the tail": (
        stats.norm(),
        ziggurat,
        partial(ziggurat, whole_base_to_tail=True),
    ),
    "the wedge test accepts 2%": (
        stats.norm(),
        ziggurat,
        partial(ziggurat, wedge_kept=WEDGE_FAULTY / WEDGE_RIGHT),
    ),
    "3 draws in 1e7 are clamped": (
        stats.truncnorm(*BOUNDS),
        truncated_normal,
        partial(truncated_normal, clamped_share=CLAMPED_SHARE),
    ),
}
