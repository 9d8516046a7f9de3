"""Every continuous SciPy law, with random parameters: tails, moments, and draws in two precisions.

    python tests/benchmarks/continuous_sweep.py [SEEDS [NAME ...]]

The laws whose densities SciPy integrates numerically take far longer, and run only if named.
"""

import sys
import warnings
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from random_laws import CHECKS, NAMES, label, random_law

import chebrearr as cr


def failures(law):
    """The name and the error of each step that fails."""
    try:
        density = cr.Density.from_scipy(law)
    except Exception as error:
        yield "build", error
        return
    for check in CHECKS:
        try:
            check(law, density)
        except Exception as error:
            yield check.__name__, error


def main(seeds="4", *names):
    warnings.simplefilter("error")
    laws = [random_law(name, seed) for seed in range(int(seeds)) for name in names or NAMES]
    counts = Counter()
    for law in laws:
        for step, error in failures(law):
            counts[step] += 1
            print(f"{label(law)}: {step}: {error!r:.200}", flush=True)
    print(f"{len(laws)} laws; failures: {dict(counts) or 'none'}")
    return int(bool(counts))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
