"""Measure the figures of docs/speed.md, and print them as Markdown tables.

python tests/benchmarks/speed.py [peers] [resources]
"""

import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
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
    yield *test, "SciPy's `kstest`", lambda: stats.kstest(x, special.ndtr)

    spline = interpolate.PPoly(rng.random((12, 256)), np.linspace(0, y.max(), 257))
    yield "𝒫 at 1e7 levels", lambda: fifth.level_cdf(y), "SciPy's `PPoly`", lambda: spline(y)

    unuran = NumericalInversePolynomial(stats.norm(), u_resolution=1e-12, random_state=rng)
    samples = "1e7 normal samples", lambda: normal.rvs(N, rng)
    yield *samples, "SciPy's `NumericalInversePolynomial`", lambda: unuran.rvs(N)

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

    starting = "starting Python and `import chebrearr`", lambda: python("import chebrearr")
    yield *starting, "`import scipy.stats`", lambda: python("import scipy.stats")


def peers(folder):
    print("| Work | Time | Peer | Its time | Times faster |\n|---|---|---|---|---|")
    for work, ours, peer, theirs in comparisons(folder):
        mine, other = best_times(ours, theirs)
        print(f"| {work} | {shown(mine)} | {peer} | {shown(other)} | {other / mine:.1f} |")


def resources(folder):
    print("| Work | Cost |\n|---|---|")
    print(f"| p, P and 𝒫 for the normal density | {shown(*best_times(gauss))} |")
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


if __name__ == "__main__":
    tables = {"peers": peers, "resources": resources}
    for name in sys.argv[1:] or tables:
        with tempfile.TemporaryDirectory() as scratch:
            tables[name](Path(scratch))
        print()
