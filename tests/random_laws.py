"""SciPy's continuous laws with random shapes, places and scales, and the checks of a sweep.

Each check compares with SciPy's closed form. Those lose digits too, so where one disagrees, a
quadrature of SciPy's density has the last word.
"""

import warnings
import zlib
from contextlib import contextmanager
from itertools import pairwise

import numpy as np
from scipy import integrate, stats
from scipy.stats._distr_params import distcont

import chebrearr as cr

USUAL_SHAPES = dict(distcont)
# Each value of their densities is an integral or a long sum, and a build takes seconds.
SLOW = ("ksone", "kstwo", "levy_stable", "studentized_range")
NAMES = sorted(set(USUAL_SHAPES) - set(SLOW))
TAILS = (0.3, 1e-3, 1e-9)
# Relative errors allowed, beyond `error_estimate` and what the rounding of x explains.
TAIL_TOLERANCE, MOMENT_TOLERANCE = 1e-9, 1e-7
# A thousand tests of correct draws then give a false alarm one time in a hundred.
LEAST_PVALUE = 1e-5


def random_law(name, seed, spread=5):
    """A law whose shapes are within a factor `spread` of those that SciPy tests."""
    family, rng = getattr(stats, name), np.random.default_rng([seed, zlib.crc32(name.encode())])
    usual = np.array(USUAL_SHAPES[name], float)
    whole = [info.integrality or name == "erlang" for info in family._shape_info()]
    while True:
        shapes = np.where(usual, usual, rng.normal()) * spread ** rng.uniform(-1, 1, len(usual))
        shapes = [round(s) if w else float(f"{s:.4g}") for s, w in zip(shapes, whole, strict=True)]
        scale = float(f"{10 ** rng.uniform(-4, 4):.4g}")
        loc = float(f"{rng.choice([0, -1, 1]) * scale * 10 ** rng.uniform(-1, 2):.4g}")
        law = family(*shapes, loc=loc, scale=scale)
        if not np.isnan(law.support()).any():
            return law


def label(law):
    named = [f"{key}={value}" for key, value in law.kwds.items()]
    return f"{law.dist.name}({', '.join([*map(str, law.args), *named])})"


@contextmanager
def _quietly():
    """For SciPy's own calls alone: a warning from ours is a failure."""
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        yield


def _has_own(law, *methods):
    return any(getattr(type(law.dist), m) is not getattr(stats.rv_continuous, m) for m in methods)


def _quadrature(function, cuts):
    parts = pairwise(np.unique(cuts))
    return sum(integrate.quad(function, a, b, epsabs=0, epsrel=1e-11)[0] for a, b in parts)


def check_tails(law, density):
    for ours, theirs, quantile in (
        (density.cdf, law.cdf, density.ppf),
        (density.sf, law.sf, density.isf),
    ):
        for q in TAILS:
            x = quantile(q)
            step = 8 * np.spacing(max(abs(x), abs(law.kwds["loc"])))
            got = ours(x)
            slack = got * (TAIL_TOLERANCE + 100 * density.error_estimate)
            slack += abs(ours(x + step) - ours(x - step))
            with _quietly():
                if _has_own(law, "_cdf") and abs(got - theirs(x)) <= slack:
                    continue
                cuts = quantile(q * np.geomspace(1e-14, 1, 29))
                want = _quadrature(lambda t: np.exp(law.logpdf(t)), cuts)
            # Within some thousands of floats of an end, p is extrapolated.
            absolute = q > 0.1 or abs(x - np.array(density.support())).min() < 1e4 * step
            assert abs(got - want) <= slack + density.error_estimate * absolute, (q, got, want)


def _diverges(law, density, order):
    """Whether SciPy's density falls no faster than |x|^−(order + 1) in one of its tails."""
    x = np.array([density.ppf([1e-9, 1e-12]), density.isf([1e-9, 1e-12])])
    with _quietly():
        logs = law.logpdf(x) + (order + 1) * np.log(abs(x))
    return bool(((logs[:, 1] >= logs[:, 0]) & (abs(x[:, 1]) > 2 * abs(x[:, 0]))).any())


def check_moments(law, density):
    if not _has_own(law, "_stats", "_munp"):
        return
    with _quietly():
        mean, variance = map(float, law.stats())
    got = density.mean(), density.var()
    width = density.ppf(0.9) - density.ppf(0.1)
    tolerance = MOMENT_TOLERANCE + 100 * density.error_estimate
    for order, ours, want in (1, got[0], mean), (2, got[1], variance):
        slack = tolerance * (abs(ours) + width**order)
        if not (np.isfinite(ours) or np.isfinite(want)) or abs(ours - want) <= slack < np.inf:
            continue
        if not np.isfinite(ours) and _diverges(law, density, order):
            continue
        tails = np.geomspace(1e-30, 0.5, 16)
        cuts, centre = [*density.ppf(tails), *density.isf(tails)], (order - 1) * got[0]
        with _quietly():
            found = _quadrature(lambda x, k=order, c=centre: (x - c) ** k * law.pdf(x), cuts)
        assert abs(ours - found) <= slack < np.inf, (order, ours, want, found)


def check_draws(law, density):
    """Draws by SciPy's inversion, which is slow where it has no quantiles of its own."""
    rng = np.random.default_rng(zlib.crc32(label(law).encode()))
    with _quietly():
        draws = law.ppf(rng.random(2000 if _has_own(law, "_ppf") else 30))
        single = draws.astype(np.float32)
    for sample in draws, single:
        pvalue = cr.uvw_test(sample, density).pvalue
        assert pvalue > LEAST_PVALUE, (sample.dtype.name, pvalue)


CHECKS = check_tails, check_moments, check_draws
