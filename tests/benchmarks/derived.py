"""The processor time of each operation that makes a new density, with its level CDF.

Run as `python tests/benchmarks/derived.py`.
"""

import time

import numpy as np
from scipy import stats

import chebrearr as cr

law = cr.Density.from_scipy
normal, cauchy, pole = law(stats.norm()), law(stats.cauchy()), law(stats.gamma(0.5))
narrow, counts = law(stats.norm(0, 1e-6)), law(stats.poisson(3))

JOBS = {
    "exp of a normal": lambda: normal.transform(np.exp),
    "square of a normal": lambda: normal.transform(np.square),
    "sine of a normal": lambda: normal.transform(np.sin),
    "normal + normal": lambda: normal.convolve(normal),
    "Cauchy + narrow normal": lambda: cauchy.convolve(narrow),
    "gamma(0.5) + gamma(0.5)": lambda: pole.convolve(pole),
    "Poisson(3) + normal": lambda: counts.convolve(normal),
    "normal beyond 20": lambda: normal.truncate(20, np.inf),
    "mixture of three": lambda: cr.Density.from_mixture([narrow, cauchy, pole], [1, 1, 1]),
}


def seconds(job):
    start = time.process_time()
    job().level_cdf(0.1)
    return time.process_time() - start


if __name__ == "__main__":
    for name, job in JOBS.items():
        print(f"{name:26}{min(seconds(job) for _ in range(3)):6.3f} s")
