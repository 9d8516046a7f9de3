"""Every discrete law of SciPy, with random shapes and locations, against closed forms in mpmath.

    python tests/benchmarks/discrete_sweep.py [rounds]

Each case checks the mean, the variance, a probability and the tail on each side, and that draws
made by inversion are accepted in float64 and float32. The tests run the first round.
"""

import sys
import time
from collections.abc import Callable
from typing import NamedTuple

import mpmath as mp
import numpy as np
from scipy import stats

import chebrearr as cr

RELATIVE = 1e-10
DRAWS = 2000
LEAST_PVALUE = 1e-5
NODES, WEIGHTS = np.polynomial.legendre.leggauss(16)


class Case(NamedTuple):
    shapes: tuple
    pmf: Callable  # of an mpf, whole or not
    mean: object
    variance: object
    listed: bool = False  # the pmf takes only whole numbers


def spread(rng, low, high):
    """Evenly in the exponent."""
    return float(10 ** rng.uniform(np.log10(low), np.log10(high)))


def whole(rng, low, high):
    return round(spread(rng, low, high))


def choose(n, k):
    return mp.exp(mp.loggamma(n + 1) - mp.loggamma(k + 1) - mp.loggamma(n - k + 1))


def beta(a, b):
    return mp.exp(mp.loggamma(a) + mp.loggamma(b) - mp.loggamma(a + b))


def exactly(function):
    """A case whose formulas are given the shapes as mpfs."""
    return lambda *shapes: Case(shapes, *function(*map(mp.mpf, shapes)))


def from_table(shapes, weights):
    total = mp.fsum(weights.values())
    mean = mp.fsum(k * w for k, w in weights.items()) / total
    variance = mp.fsum((k - mean) ** 2 * w for k, w in weights.items()) / total
    return Case(shapes, lambda k: weights.get(int(k), 0) / total, mean, variance, True)


@exactly
def binom(n, p):
    return lambda k: choose(n, k) * p**k * (1 - p) ** (n - k), n * p, n * p * (1 - p)


@exactly
def nbinom(n, p):
    q = 1 - p
    return lambda k: choose(n + k - 1, k) * p**n * q**k, n * q / p, n * q / p**2


@exactly
def poisson(mu):
    return lambda k: mp.exp(k * mp.log(mu) - mu - mp.loggamma(k + 1)), mu, mu


@exactly
def betabinom(n, a, b):
    variance = n * a * b * (a + b + n) / (a + b) ** 2 / (a + b + 1)
    return lambda k: choose(n, k) * beta(k + a, n - k + b) / beta(a, b), n * a / (a + b), variance


@exactly
def betanbinom(n, a, b):
    variance = n * b * (n + a - 1) * (a + b - 1) / (a - 2) / (a - 1) ** 2 if a > 2 else mp.inf
    return (
        lambda k: choose(n + k - 1, k) * beta(a + n, b + k) / beta(a, b),
        n * b / (a - 1),
        variance,
    )


@exactly
def boltzmann(rate, n):
    z, end = mp.exp(-rate), mp.exp(-rate * n)
    mean, variance = (
        z / (1 - z) - n * end / (1 - end),
        z / (1 - z) ** 2 - n**2 * end / (1 - end) ** 2,
    )
    return lambda k: (1 - z) * z**k / (1 - end), mean, variance


@exactly
def dlaplace(a):
    return lambda k: mp.tanh(a / 2) * mp.exp(-a * abs(k)), 0, 1 / (mp.cosh(a) - 1)


@exactly
def geom(p):
    return lambda k: p * (1 - p) ** (k - 1), 1 / p, (1 - p) / p**2


@exactly
def planck(rate):
    z = mp.exp(-rate)
    return lambda k: (1 - z) * z**k, z / (1 - z), z / (1 - z) ** 2


@exactly
def hypergeom(total, n, m):
    mean = n * m / total
    variance = mean * (total - n) * (total - m) / total / (total - 1)
    return lambda k: choose(n, k) * choose(total - n, m - k) / choose(total, m), mean, variance


def nhypergeom(total, n, r):
    return betabinom(n, r, total - n - r + 1)._replace(shapes=(total, n, r))


@exactly
def logser(p):
    size = -mp.log(1 - p)
    mean = p / (1 - p) / size
    return lambda k: p**k / k / size, mean, mean / (1 - p) - mean**2


@exactly
def randint(low, high):
    return lambda k: 1 / (high - low), (low + high - 1) / 2, ((high - low) ** 2 - 1) / 12


@exactly
def skellam(a, b):
    def pmf(k):
        bessel = mp.besseli(abs(k), 2 * mp.sqrt(a * b), maxterms=10**5)
        return mp.exp(-a - b) * (a / b) ** (k / 2) * bessel

    return pmf, a - b, a + b


@exactly
def yulesimon(a):
    variance = a**2 / (a - 1) ** 2 / (a - 2) if a > 2 else mp.inf
    return lambda k: a * beta(k, a + 1), a / (a - 1), variance


@exactly
def zipf(a):
    z, first, second = (mp.zeta(a - j) if a - j > 1 else mp.inf for j in range(3))
    return lambda k: k**-a / z, first / z, second / z - (first / z) ** 2 if a > 3 else mp.inf


@exactly
def zipfian(a, n):
    stop = n + 1 + mp.mpf(1e-40)  # At a whole number, mpmath adds up every term.
    z, first, second = (mp.zeta(a - j) - mp.zeta(a - j, stop) for j in range(3))
    return lambda k: k**-a / z, first / z, second / z - (first / z) ** 2


def poisson_binom(chances):
    weights = [mp.mpf(1)]
    for p in map(mp.mpf, chances):
        weights = [a * (1 - p) + b * p for a, b in zip([*weights, 0], [0, *weights], strict=True)]
    return from_table((chances,), dict(enumerate(weights)))


def fisher(total, n, m, odds):
    ks = range(max(0, m - total + n), min(n, m) + 1)
    weights = {k: choose(n, k) * choose(total - n, m - k) * mp.mpf(odds) ** k for k in ks}
    return from_table((total, n, m, odds), weights)


def wallenius(total, n, m, odds):
    """Ball by ball."""
    weights = {0: mp.mpf(1)}
    for drawn in range(m):
        after = dict.fromkeys(range(drawn + 2), mp.mpf(0))
        for k, weight in weights.items():
            good, bad = mp.mpf(odds) * (n - k), total - n - (drawn - k)
            after[k + 1] += weight * good / (good + bad)
            after[k] += weight * bad / (good + bad)
        weights = {k: weight for k, weight in after.items() if weight}
    return from_table((total, n, m, odds), weights)


def urn(rng, most):
    total = whole(rng, 20, most)
    return total, *(round(total * rng.uniform(0.1, 0.45)) for _ in range(2))


LAWS = {
    "bernoulli": lambda r: binom(1, p := r.random())._replace(shapes=(p,)),
    "betabinom": lambda r: betabinom(whole(r, 2, 1e15), spread(r, 0.1, 1e3), spread(r, 0.1, 1e3)),
    "betanbinom": lambda r: betanbinom(whole(r, 1, 1e4), spread(r, 1.5, 50), spread(r, 0.1, 1e3)),
    "binom": lambda r: binom(whole(r, 2, 1e15), spread(r, 1e-3, 1)),
    "boltzmann": lambda r: boltzmann(rate := spread(r, 1e-13, 1), round(2 + 5 * r.random() / rate)),
    "dlaplace": lambda r: dlaplace(spread(r, 1e-12, 5)),
    "geom": lambda r: geom(spread(r, 1e-13, 1)),
    "hypergeom": lambda r: hypergeom(*urn(r, 1e15)),
    "logser": lambda r: logser(1 - spread(r, 1e-12, 0.9)),
    "nbinom": lambda r: nbinom(spread(r, 0.1, 1e6), spread(r, 1e-8, 1)),
    "nchypergeom_fisher": lambda r: fisher(*urn(r, 2e3), spread(r, 0.1, 10)),
    "nchypergeom_wallenius": lambda r: wallenius(*urn(r, 150), spread(r, 0.1, 10)),
    "nhypergeom": lambda r: nhypergeom(*urn(r, 1e14)),
    "planck": lambda r: planck(spread(r, 1e-13, 5)),
    "poisson": lambda r: poisson(spread(r, 0.01, 1e15)),
    "poisson_binom": lambda r: poisson_binom(r.random(whole(r, 2, 100))),
    "randint": lambda r: randint(low := -whole(r, 1, 1e15), low + whole(r, 2, 4e15)),
    "skellam": lambda r: skellam(spread(r, 0.1, 500), spread(r, 0.1, 500)),
    "yulesimon": lambda r: yulesimon(spread(r, 1.5, 30)),
    "zipf": lambda r: zipf(spread(r, 1.5, 20)),
    "zipfian": lambda r: zipfian(r.uniform(0, 4), whole(r, 2, 1e15)),
}


def tail(case, k, end, sense):
    """The sum from k to the end: term by term where that falls fast, else by Euler–Maclaurin."""

    def f(j):
        return case.pmf(k + sense * mp.mpf(j))

    def correction(j):
        """For a sum that starts at j, beside the integral from j − ½."""
        return (f(j) - f(j - 1)) / 24 - 17 * (f(j + 1) - 3 * f(j) + 3 * f(j - 1) - f(j - 2)) / 5760

    count, total, j, last = abs(end - k) + 1, 0, 0, f(0)
    while j < count and last > 1e-17 * total:
        total, j, before, last = total + last, j + 1, last, f(j + 1) if j + 1 < count else 0
        if not case.listed and 100 < j < count - 500 and abs(mp.log(last / before)) < 0.02:
            break
    else:
        return total
    stop = mp.mpf(count) - 200
    total, left, step = total + correction(j), j - mp.mpf(0.5), mp.mpf(32)
    while left < stop - 0.5:
        step = min(step, stop - 0.5 - left, (count - left) / 2)
        values = [f(left + step * (1 + mp.mpf(t)) / 2) for t in NODES]
        part = step / 2 * mp.fdot(values, WEIGHTS)
        total, left = total + part, left + step
        if part < 1e-14 * total and values[-1] < values[0] / 1.5:
            return total
        step *= 2 if values[0] < 100 * values[-1] else 1
    return total - correction(stop) + mp.fsum(f(stop + i) for i in range(200))


def close(name, ours, exact, slack=0.0):
    good = ours == exact or abs(ours - exact) <= RELATIVE * abs(exact) + slack < mp.inf
    return [] if good else [f"{name} is {ours!r}, not {mp.nstr(exact, 17)}"]


def faults(name, seed):
    """What is wrong in one random case, and the seconds that it took to build."""
    rng = np.random.default_rng([seed, *name.encode()])
    with mp.workdps(60):
        case = LAWS[name](rng)
        loc = [0, int(rng.integers(-1000, 1000)), round(rng.uniform(-10, 10), 1)][rng.integers(3)]
        family, start = getattr(stats, name), time.process_time()
        density = cr.Density.from_scipy(family(*case.shapes, loc=loc))
        seconds = time.process_time() - start
        deviation = density.std()
        slack = 1e-13 * deviation if deviation < np.inf else 0
        found = close("the mean", density.mean(), case.mean + loc, slack)
        found += close("the variance", deviation**2, case.variance)
        low, high = (float(end) for end in family.support(*case.shapes))
        q = spread(rng, 1e-100, 0.01) if rng.random() < 0.5 else spread(rng, 1e-8, 0.01)
        for sense, end, quantile in (-1, low, density.ppf), (1, high, density.isf):
            k = round(float(np.clip(quantile(q) - loc, -1e15, 4e15)))
            k = int(np.clip(k, low, high))
            ours = density.cdf(k + loc) if sense < 0 else density.sf(k - 1 + loc)
            # SciPy works out Wallenius's probabilities by quadrature, and the estimate must say so.
            slack = density.error_estimate * (name == "nchypergeom_wallenius")
            found += close(f"pdf({k})", density.pdf(k + loc), case.pmf(mp.mpf(k)), slack)
            found += close(f"the tail at {k}", ours, tail(case, k, end, sense), slack)
    draws = density.ppf(rng.random(DRAWS))
    for dtype in np.float64, np.float32:
        pvalue = cr.uvw_test(draws.astype(dtype), density).pvalue
        found += [f"{dtype.__name__} draws have p = {pvalue:.2g}"] * (not pvalue > LEAST_PVALUE)
    return [f"{name}{case.shapes}, loc={loc}: {fault}" for fault in found], seconds


if __name__ == "__main__":
    rounds = int(sys.argv[1]) if len(sys.argv) > 1 else 20
    results = [faults(name, seed) for seed in range(rounds) for name in LAWS]
    for found, _ in results:
        print(*found, sep="\n", end="\n" * bool(found))
    times = [seconds for _, seconds in results[len(LAWS) :] or results]
    print(f"{sum(not found for found, _ in results)} of {len(results)} cases hold")
    print(f"builds take {np.median(times):.3f} s in the median, and {max(times):.2f} s at most")
    sys.exit(any(found for found, _ in results))
