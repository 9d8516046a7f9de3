"""Measure the test of a family: its speed for docs/speed.md, its false alarms for docs/fitting.md.

python tests/benchmarks/fitting.py [speed] [alarms]
"""

import sys
import time
from pathlib import Path

import numpy as np
from scipy import special, stats

import chebrearr as cr

sys.path.insert(0, str(Path(__file__).parents[1]))
from true_families import CASES, results

DRAWS, RESAMPLES, ROUNDS = 1000, 999, 3
TRIALS, TRIAL_RESAMPLES, ALPHA = 400, 39, 0.05


def gamma_pdf(x, a):
    return x ** (a - 1) * np.exp(-x) / special.gamma(a)


class OwnGamma(stats.rv_continuous):
    def _pdf(self, x, a):
        return gamma_pdf(x, a)


def seconds(job, rounds):
    times = []
    for _ in range(rounds):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return min(times)


def compare(name, truth, family, law, known, their_resamples):
    """SciPy's time is in proportion to its resamples, so it runs few and is scaled up."""
    x = truth.rvs(DRAWS, random_state=0)
    ours = seconds(lambda: cr.uvw_test(x, family, n_resamples=RESAMPLES, rng=0), ROUNDS + 1)
    options = {"known_params": known, "statistic": "ks", "n_mc_samples": their_resamples, "rng": 0}
    theirs = seconds(lambda: stats.goodness_of_fit(law, x, **options), 1)
    theirs *= (RESAMPLES + 1) / (their_resamples + 1)
    print(f"| {name} | {ours:.2f} s | {theirs:,.2f} s | {theirs / ours:,.1f} |", flush=True)


def speed():
    print("| Family | `uvw_test` | `goodness_of_fit` | Ratio |\n|---|---|---|---|")
    at_zero, gamma = {"loc": 0}, stats.gamma(3)
    compare(
        "gamma", gamma, cr.Family.from_scipy(stats.gamma, fixed=at_zero), stats.gamma, at_zero, 999
    )
    compare("Student's t", stats.t(5), cr.Family.from_scipy(stats.t), stats.t, {}, 99)
    bare = cr.Family(gamma_pdf, (0, np.inf), start={"a": 1})
    compare("a bare function", gamma, bare, OwnGamma(a=0), {"loc": 0, "scale": 1}, 2)
    compare(
        "exponential, with its edge",
        stats.expon(),
        cr.Family.from_scipy(stats.expon),
        stats.expon,
        {},
        999,
    )


def alarms():
    print("| Family | U | V | W | Together |\n|---|---|---|---|---|")
    for name in CASES:
        each = [
            [r.U.pvalue, r.V.pvalue, r.W.pvalue, r.pvalue]
            for r in results(name, TRIALS, TRIAL_RESAMPLES)
        ]
        rates = " | ".join(f"{rate:.1%}" for rate in (np.array(each) <= ALPHA).mean(axis=0))
        print(f"| {name} | {rates} |", flush=True)


if __name__ == "__main__":
    for part in sys.argv[1:] or ["speed", "alarms"]:
        {"speed": speed, "alarms": alarms}[part]()
