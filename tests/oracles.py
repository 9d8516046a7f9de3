"""Independent answers that several test modules compare with."""

import json
from pathlib import Path

import numpy as np
from scipy import special

REFERENCE_DENSITIES = json.loads((Path(__file__).parent / "data/densities.json").read_text())


def as_function(text):
    """A reference formula as a bare NumPy function."""
    code = compile(text, "pdf", "eval")
    return lambda x: eval(code, {**vars(np), "x": x})


def kuiper_by_sorting(right, left=None):
    """√n (D⁺ + D⁻), from a CDF and its left limit at each draw."""
    n = len(right)
    above = np.arange(1, n + 1) / n - np.sort(right)
    below = np.sort(right if left is None else left) - np.arange(n) / n
    return np.sqrt(n) * (above.max() + below.max())


def normal_pdf(x, mean=0.0, sd=1.0):
    return np.exp(-(((x - mean) / sd) ** 2) / 2) / (sd * np.sqrt(2 * np.pi))


def normal_score(x):
    return 2 * special.ndtr(-abs(x))


def normal_level_cdf(y):
    return special.erfc(np.sqrt(-np.log(y * np.sqrt(2 * np.pi))))


def normal_uvw(x):
    """U, V and W against the standard normal law."""
    x = np.asarray(x, float)
    scores = normal_score(x)
    return kuiper_by_sorting(special.ndtr(x)), kuiper_by_sorting(scores), len(x) * scores.min()


def statistics(result):
    return result.U.statistic, result.V.statistic, result.W.statistic
