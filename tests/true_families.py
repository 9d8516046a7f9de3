"""Families with a sampler of one of their members, for counting false alarms."""

import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import stats

import chebrearr as cr


class Case(NamedTuple):
    family: cr.Family
    draw: Callable
    resolution: float | None = None


def two_bells(x, w, a, b):
    return w * np.exp(-((x - a) ** 2) / 2) + (1 - w) * np.exp(-((x - b) ** 2) / 2)


CASES = {
    "location and scale": Case(
        cr.Family.from_scipy(stats.gumbel_r), lambda rng: rng.gumbel(5, 2, 60)
    ),
    "shape": Case(
        cr.Family.from_formula("x^(a-1) * exp(-x/s)", (0, np.inf), start={"a": 1, "s": 1}),
        lambda rng: rng.gamma(2.5, 3, 60),
    ),
    "mixture": Case(
        cr.Family(two_bells, start={"w": 0.5, "a": -1, "b": 3}, bounds={"w": (0, 1)}),
        lambda rng: rng.normal(size=120) + 3.5 * (rng.random(120) < 0.4),
    ),
    "discrete": Case(cr.Family.from_scipy(stats.poisson), lambda rng: rng.poisson(3.2, 80)),
    "rounded": Case(
        cr.Family.from_scipy(stats.norm), lambda rng: rng.normal(0.3, 1.4, 150).round(), 1
    ),
}


def results(name, trials, resamples):
    """The test of each of many samples from a member of the family."""
    (family, draw, resolution), rng = CASES[name], np.random.default_rng(list(name.encode()))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the refit of")
        return [
            cr.uvw_test(draw(rng), family, resolution=resolution, n_resamples=resamples, rng=rng)
            for _ in range(trials)
        ]
