"""The level CDF in two variables, beside a sorted grid: run `python tests/benchmarks/joint.py`.

The grid is told where the mass is, and has 2000² points. Errors are relative, and the greatest over
the reference levels whose tail is at least 1e-6; ours is also given over all, down to 1e-25.
"""

import json
import time
from pathlib import Path

import numpy as np

import chebrearr as cr

REFERENCES = json.loads((Path(__file__).parent.parent / "data" / "joint.json").read_text())
BOXES = {
    "correlated normal": [(-7, 7), (-7, 7)],
    "banana": [(-65, 65), (-130, 10)],
    "two peaks": [(-8, 8), (-8, 8)],
    "three peaks": [(-7, 7), (-7, 7)],
    "ring": [(-5, 5), (-5, 5)],
    "line of zeros": [(-7, 7), (-7, 7)],
    "creases": [(-11, 11), (-11, 11)],
    "triangle": [(0, 1), (0, 1)],
    "two discs": [(-2, 2), (-2, 2)],
}
POINTS, REPEATS = 2000, 3


def sorted_grid(pdf, box, levels):
    x, y = (low + (high - low) * (np.arange(POINTS) + 0.5) / POINTS for low, high in box)
    values = np.sort(pdf(x[:, None], y), axis=None)
    sums = np.append(0, np.cumsum(values))
    mass = sums[-1] * (x[1] - x[0]) * (y[1] - y[0])
    return sums[values.searchsorted(levels * mass, side="right")] / sums[-1]


def ours(pdf, domain, levels):
    return cr.JointDensity(pdf, domain, normalize=True).level_cdf(levels)


def best(job, *arguments):
    times = []
    for _ in range(REPEATS):
        start = time.process_time()
        found = job(*arguments)
        times.append(time.process_time() - start)
    return min(times), found


def main():
    print("| Density | Grid, s | Ours, s | Grid's error | Ours | Ours, to 1e-25 |")
    print("|---|---|---|---|---|---|")
    for case in filter(lambda case: case["name"] in BOXES, REFERENCES):
        pdf = eval(f"lambda x, y: {case['pdf']}", vars(np).copy())
        levels, expected = np.transpose([row for row in case["level_cdf"] if row[1] > 0])
        grid_time, by_grid = best(sorted_grid, pdf, BOXES[case["name"]], levels)
        our_time, by_us = best(ours, pdf, np.array(case["domain"], float), levels)
        theirs, mine, near = (
            abs(by_grid / expected - 1),
            abs(by_us / expected - 1),
            expected >= 1e-6,
        )
        print(
            f"| {case['name']} | {grid_time:.2f} | {our_time:.2f} | {theirs[near].max():.0e} | "
            f"{mine[near].max():.0e} | {mine.max():.0e} |"
        )


if __name__ == "__main__":
    main()
