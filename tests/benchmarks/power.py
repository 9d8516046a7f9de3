"""Measure how often each test rejects, for docs/choosing.md.

python tests/benchmarks/power.py [given] [fitted]
"""

import sys

import numpy as np
from scipy import special, stats

import chebrearr as cr

ALPHA, NULL_RUNS = 0.05, 20_000


def anderson_darling(u):
    """From each row of probabilities."""
    n, u = u.shape[-1], np.sort(u).clip(1e-300, 1 - 1e-16)
    return -n - ((2 * np.arange(n) + 1) * (np.log(u) + np.log1p(-u[..., ::-1]))).mean(axis=-1)


def kolmogorov(u):
    n = u.shape[-1]
    gaps = np.sort(u) - np.arange(n) / n
    return np.maximum(gaps.max(axis=-1), 1 / n - gaps.min(axis=-1))


def peers(u, null):
    """The share of the rows that each statistic rejects, with its critical value simulated."""
    return [np.mean(f(u) > np.quantile(f(null), 1 - ALPHA)) for f in (kolmogorov, anderson_darling)]


def mixed(rng, share, first, second):
    return np.where(rng.random(first.shape) < share, second, first)


def show(name, shares):
    print(f"| {name} | {' | '.join(f'{share:.0%}' for share in shares)} |", flush=True)


def given(n=1000, runs=1000):
    rng, size = np.random.default_rng(0), (runs, n)
    normal, (wavy, smooth) = cr.Density.from_scipy(stats.norm()), cr.gallery.smooth
    z, null = rng.normal(size=size), rng.random((NULL_RUNS, n))
    dipped = cr.Density.from_formula("exp(-x^2/2) * (1 - exp(-(x/0.02)^2))", normalize=True)
    print("| Draws | U, V and W | `kstest` | Anderson–Darling |\n|---|---|---|---|")
    for name, density, draws in [
        ("correct", normal, z),
        ("mean off by 0.08", normal, z + 0.08),
        (
            "skewed, with the right mean and variance",
            normal,
            (rng.gamma(30, size=size) - 30) / 30**0.5,
        ),
        ("7% too wide", normal, 1.07 * z),
        ("7% too narrow", normal, 0.93 * z),
        ("Student's t, with 20 degrees of freedom", normal, rng.standard_t(20, size)),
        ("one draw is 5", normal, np.where(np.arange(n), z, 5)),
        ("4% in a narrow peak at 1", normal, mixed(rng, 0.04, z, rng.normal(1, 0.02, size))),
        ("a narrow dip in p is filled in", dipped, z),
        (
            "fine ripples in p are 30% washed out",
            wavy,
            mixed(rng, 0.3, wavy.rvs(size, rng), smooth.rvs(size, rng)),
        ),
    ]:
        ours = np.mean([cr.uvw_test(x, density).pvalue <= ALPHA for x in draws])
        show(name, [ours, *peers(density.cdf(draws), null)])


def fitted(n=200, runs=400):
    """The peers are those of `goodness_of_fit`, whose null law is the same for every sample."""
    rng, size, family = np.random.default_rng(1), (runs, n), cr.Family.from_scipy(stats.norm)
    probabilities = lambda x: special.ndtr(stats.zscore(x, axis=-1, ddof=1))
    z, null = rng.normal(size=size), probabilities(rng.normal(size=(NULL_RUNS, n)))
    print("| Draws | U, V and W | Kolmogorov–Smirnov | Anderson–Darling |\n|---|---|---|---|")
    for name, draws in [
        ("correct", z),
        ("skewed: gamma with shape 15", rng.gamma(15, size=size)),
        ("Student's t, with 8 degrees of freedom", rng.standard_t(8, size)),
        ("one draw is 5", np.where(np.arange(n), z, 5)),
        ("two peaks, 2.5 apart", z + 2.5 * (rng.random(size) < 0.5)),
    ]:
        ours = [cr.uvw_test(x, family, n_resamples=199, rng=rng).pvalue for x in draws]
        show(name, [np.mean(np.array(ours) <= ALPHA), *peers(probabilities(draws), null)])


if __name__ == "__main__":
    for name in sys.argv[1:] or ["given", "fitted"]:
        {"given": given, "fitted": fitted}[name]()
        print()
