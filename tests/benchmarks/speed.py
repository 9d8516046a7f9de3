"""Measure the figures of docs/speed.md, and print them as Markdown tables.

python tests/benchmarks/speed.py [peers] [resources] [builds]
"""

import contextlib
import math
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import plain_appendix
from astropy.stats import kuiper
from scipy import interpolate, special, stats
from scipy.stats.sampling import NumericalInversePolynomial

import chebrearr as cr
from chebrearr.files.draws import read_draws

N, ROUNDS = 10**7, 7
MAIN_JOB = """
import time, chebrearr as cr
start = time.perf_counter()
d = cr.Density.from_formula("exp(-x^2/2)", normalize=True)
cr.uvw_test(d.rvs(10**6, rng=0), d)
print(time.perf_counter() - start)
"""
STREAM = """
import time, numpy as np, chebrearr as cr
d, rng = cr.Density.from_formula("exp(-x^2/2)", normalize=True), np.random.default_rng(0)
start = time.perf_counter()
r = cr.uvw_test((rng.standard_normal(10**6) for _ in range(1000)), d)
seconds, width = time.perf_counter() - start, max(np.ptp(r.U.bounds), np.ptp(r.V.bounds))
peak = next(line for line in open("/proc/self/status") if "VmHWM" in line).split()[1]
print(f"{seconds:.0f} s with the generator's time; {int(peak) * 1024e-6:.0f} MB for the process;"
      f" bounds {width:.4f} wide")
"""


def wavy(x):
    return np.exp(-abs(x)) * (2 + np.cos(13 * np.pi * x) + np.cos(39 * np.pi * x))


def bell(x):
    return np.exp(-x * x / 2) / np.sqrt(2 * np.pi)


def complete(density):
    density.ppf(0.3), density.level_cdf(0.1)


def ripples(k):
    return lambda x: np.exp(-x / 3) * (1.2 + np.cos(k * np.pi * x))


def build(pdf, domain=(-1, 1)):
    density = cr.Density(pdf, domain, normalize=True)
    density.cdf(0.0), density.level_cdf(0.5)
    return density


def gauss():
    return build(lambda x: np.exp(-x * x / 2), (-np.inf, np.inf))


def python(code, **environment):
    command, environment = [sys.executable, "-c", code], {**os.environ, **environment}
    return subprocess.check_output(command, env=environment, text=True).strip()


def best_times(*jobs, rounds=ROUNDS):
    """The least time of each job. They take turns, so that a busy machine slows them alike."""
    times = np.empty((rounds, len(jobs)))
    for row in times:
        for k, job in enumerate(jobs):
            start = time.perf_counter()
            job()
            row[k] = time.perf_counter() - start
    return times.min(axis=0)


def shown(seconds):
    return f"{seconds:.3g} s" if seconds >= 1 else f"{seconds * 1e3:.3g} ms"


def comparisons(folder):
    """The work, our job, the peer's name and the peer's job."""
    rng, normal, fifth = np.random.default_rng(0), gauss(), build(wavy)
    x, y = rng.normal(size=N), fifth.pdf(fifth.rvs(N, rng))
    test = "U, V and W on 1e7 normal draws", lambda: cr.uvw_test(x, normal)
    yield *test, "Astropy's `kuiper`, U alone", lambda: kuiper(x, special.ndtr)
    alone = "the same, on one thread", lambda: cr.uvw_test(x, normal, workers=1)
    yield *alone, "Astropy's `kuiper`, U alone", lambda: kuiper(x, special.ndtr)
    even = special.ndtri((rng.permutation(N) + rng.random(N)) / N)
    stratified = "U, V and W on 1e7 stratified draws", lambda: cr.uvw_test(even, normal)
    yield *stratified, "Astropy's `kuiper`, U alone", lambda: kuiper(even, special.ndtr)
    small = x[:100_000].reshape(100, 1000)
    loop = "100 tests of 1,000 draws", lambda: [cr.uvw_test(row, normal).pvalue for row in small]
    yield *loop, "SciPy's `kstest`", lambda: [stats.kstest(row, special.ndtr) for row in small]

    spline = interpolate.PPoly(rng.random((12, 256)), np.linspace(0, y.max(), 257))
    yield "𝒫 at 1e7 levels", lambda: fifth.level_cdf(y), "SciPy's `PPoly`", lambda: spline(y)

    unuran = NumericalInversePolynomial(stats.norm(), u_resolution=1e-12, random_state=rng)
    samples = "1e7 normal samples", lambda: normal.rvs(N, rng)
    yield *samples, "SciPy's `NumericalInversePolynomial`", lambda: unuran.rvs(N)

    plain_bell = type("Plain", (), {"pdf": lambda self, x: bell(x)})()
    inverse = lambda: NumericalInversePolynomial(plain_bell, u_resolution=1e-12)
    ours = "p, P, P⁻¹ and 𝒫 for the normal density", lambda: complete(cr.Density(bell))
    yield *ours, "`NumericalInversePolynomial`, P⁻¹ alone", inverse

    building = "p, P and 𝒫 for the paper's fifth density", lambda: build(wavy)
    grid = lambda: np.cumsum(np.sort(wavy(np.linspace(-1, 1, 10**6))))
    yield *building, "sorting a grid of 1e6 values, good for 5 digits", grid
    plain = lambda: plain_appendix.level_cdf(wavy, [-1, 0, 1])
    levels = np.linspace(0, y.max(), 10_000)
    error = abs(plain()(levels) - fifth.level_cdf(levels)).max()
    yield *building, f"the appendix on ChebPy, told of the kink, good to {error:.0e}", plain

    path = str(folder / "draws.txt")
    np.savetxt(path, x, "%.17g")
    reading = "reading 1e7 lines of text", lambda: read_draws(path)
    yield *reading, "`numpy.loadtxt`", lambda: np.loadtxt(path)


def peers(folder):
    print("| Work | Time | Peer | Its time | Times faster |\n|---|---|---|---|---|")
    for work, ours, peer, theirs in comparisons(folder):
        mine, other = best_times(ours, theirs)
        print(f"| {work} | {shown(mine)} | {peer} | {shown(other)} | {other / mine:.1f} |")


def resources(folder):
    print("| Work | Cost |\n|---|---|")
    few, many = best_times(lambda: build(ripples(100)), lambda: build(ripples(1000)))
    print(f"| p, P and 𝒫 with 200 extrema, and 2,000 | {shown(few)}, and {shown(many)} |")

    normal, x = gauss(), np.random.default_rng(0).normal(size=10**8)
    (seconds,) = best_times(lambda: cr.uvw_test(x, normal), rounds=3)
    tracemalloc.start()
    cr.uvw_test(x, normal)
    extra = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    memory = f"{extra / 1e6:.0f} MB besides the draws' {x.nbytes / 1e6:.0f} MB"
    print(f"| a test of 1e8 draws in memory | {shown(seconds)}; {memory} |")
    print(f"| a test of 1e9 streamed draws | {python(STREAM)} |")

    first, later = (float(python(MAIN_JOB, NUMBA_CACHE_DIR=str(folder))) for _ in range(2))
    print(f"| compiling, once for each install | {shown(first - later)} |")


def refusal():
    with contextlib.suppress(cr.ChebrearrError):
        cr.Density.from_formula("2 + sin(1e9*x)", (0, 1), normalize=True)


def builds(_):
    print("| Density, as a bare function of mass 1 | Points | Calls |\n|---|---|---|")
    for law in stats.norm(), stats.t(5), stats.gamma(2.5), stats.beta(2, 3):
        sizes = []
        complete(cr.Density(partial(counted, law.pdf, sizes), law.support()))
        print(f"| {law.dist.name}{list(law.args) or ''} | {sum(sizes):,} | {len(sizes)} |")

    data = np.random.default_rng(0).normal(size=10_000)
    few = data[:1000].tolist()
    likelihood = lambda m: -math.fsum(math.log1p((x - float(m)) ** 2) for x in few)
    waves = lambda x: abs(np.sin(x)) * np.exp(-x / 5)
    print("\n| Building p, P, P⁻¹ and 𝒫 | Time |\n|---|---|")
    for name, make in {
        "a `gaussian_kde` of 10,000 points": lambda: cr.Density.from_scipy(
            stats.gaussian_kde(data)
        ),
        "a likelihood of 1,000 terms, for scalars only": lambda: cr.Density.from_logpdf(likelihood),
        "`exponnorm(1e-6)`": lambda: cr.Density.from_scipy(stats.exponnorm(1e-6)),
        "`gamma(1e10)`": lambda: cr.Density.from_scipy(stats.gamma(1e10)),
        "`kstwo(10)`": lambda: cr.Density.from_scipy(stats.kstwo(10)),
        "`levy_stable(1.8, -0.5)`": lambda: cr.Density.from_scipy(stats.levy_stable(1.8, -0.5)),
        "abs(sin x) exp(−x/5)": lambda: cr.Density(waves, (0, np.inf), normalize=True),
    }.items():
        start = time.perf_counter()
        try:
            complete(make())
        except cr.ChebrearrError:
            name += ", refused"
        print(f"| {name} | {shown(time.perf_counter() - start)} |", flush=True)
    print(f"| refusing 2 + sin(1e9 x) | {shown(*best_times(refusal, rounds=1))} |")


def counted(function, sizes, x):
    sizes.append(np.size(x))
    return function(x)


if __name__ == "__main__":
    tables = {"peers": peers, "resources": resources, "builds": builds}
    for name in sys.argv[1:] or tables:
        with tempfile.TemporaryDirectory() as scratch:
            tables[name](Path(scratch))
        print()
