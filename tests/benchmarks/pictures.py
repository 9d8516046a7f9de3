"""Redraw the pictures of the README and of docs/start.md.

python tests/benchmarks/pictures.py
"""

from pathlib import Path

import numpy as np

import chebrearr as cr

IMAGES = Path(__file__).parents[2] / "docs" / "images"

decays = cr.Density.from_formula("exp(-x/2.2) + 0.01", (0, 20), normalize=True).rvs(2000, rng=0)
no_background = cr.Family.from_formula("exp(-x/tau)", (0, 20), start={"tau": 1})
ripples = cr.Density.from_formula("exp(-x^2/2) * (1 + 0.8*cos(20*x))", normalize=True)
for name, result in [
    ("decays", cr.uvw_test(decays, no_background, rng=0)),
    ("ripples", cr.uvw_test(np.random.default_rng(0).normal(size=500), ripples)),
]:
    result.plot()[0].figure.savefig(IMAGES / f"{name}.png", dpi=85)
