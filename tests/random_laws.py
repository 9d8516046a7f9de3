"""SciPy's continuous laws with random shapes, locations and scales, and checks of our fits."""

import zlib

import numpy as np
from scipy import stats
from scipy.stats._distr_params import distcont

USUAL_SHAPES = dict(distcont)
NAMES = sorted(USUAL_SHAPES)
# Each value of their densities is an integral or a long sum.
SLOW = ["ksone", "kstwo", "levy_stable", "studentized_range"]


def random_law(name, seed, spread=5):
    """Shapes within a factor of five of SciPy's test values, and any place and scale."""
    family, rng = getattr(stats, name), np.random.default_rng([seed, zlib.crc32(name.encode())])
    usual = np.array(USUAL_SHAPES[name], float)
    whole = [info.integrality or name == "erlang" for info in family._shape_info()]
    while True:
        shapes = np.where(usual, usual, rng.normal()) * spread ** rng.uniform(-1, 1, len(usual))
        shapes = [
            round(s) if is_whole else float(f"{s:.4g}")
            for s, is_whole in zip(shapes, whole, strict=True)
        ]
        scale = float(f"{10 ** rng.uniform(-4, 4):.4g}")
        loc = float(f"{rng.choice([0, -1, 1]) * scale * 10 ** rng.uniform(-1, 2):.4g}")
        law = family(*shapes, loc=loc, scale=scale)
        if not np.isnan(law.support()).any():
            return law


def label(law):
    return f"{law.dist.name}({''.join(f'{s}, ' for s in law.args)}loc={law.kwds['loc']}, scale={law.kwds['scale']})"
