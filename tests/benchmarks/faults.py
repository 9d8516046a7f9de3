"""Find how many draws each test needs to notice each faulty sampler, for docs/choosing.md.

python tests/benchmarks/faults.py
"""

import sys
from pathlib import Path

import numpy as np
from scipy import stats

import chebrearr as cr

sys.path.insert(0, str(Path(__file__).parents[1]))
from faulty_samplers import FAULTS

ALPHA, RUNS = 0.01, 9
SIZES = [digit * 10**power for power in range(2, 8) for digit in (1, 3)]
# Not a fault of any real sampler, but the kind of departure on which `kstest` does best.
SHIFT = {"the mean is off by 0.01": (stats.norm(), None, lambda n, rng: rng.normal(0.01, 1, n))}
TESTS = "U", "V", "W", "`kstest`"


def pvalues(draws, density, law):
    result = cr.uvw_test(draws, density)
    return result.U.pvalue, result.V.pvalue, result.W.pvalue, stats.kstest(draws, law.cdf).pvalue


def first_noticed(law, sampler):
    """For each test, the least size at which it rejects in most runs."""
    density, found = cr.Density.from_scipy(law), {}
    for n in SIZES:
        runs = (sampler(n, np.random.default_rng([n, run])) for run in range(RUNS))
        medians = np.median([pvalues(draws, density, law) for draws in runs], axis=0)
        for test in np.array(TESTS)[medians <= ALPHA]:
            found.setdefault(test, n)
        if len(found) == len(TESTS):
            break
    return [f"{found[test]:,}" if test in found else f"over {SIZES[-1]:,}" for test in TESTS]


if __name__ == "__main__":
    print(f"| Fault | {' | '.join(TESTS)} |\n{'|---' * 5}|")
    for name, (law, _, faulty) in (FAULTS | SHIFT).items():
        print(f"| {name} | {' | '.join(first_noticed(law, faulty))} |", flush=True)
