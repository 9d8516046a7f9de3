"""The densities of the gallery, each with its alternative."""

import numpy as np

from chebrearr.density.density import Density


def _uniform(length: float) -> Density:
    return Density.from_histogram([1], [0, length])


def sawtooth() -> tuple[Density, Density]:
    x = np.repeat(np.arange(1001), 2)[1:-1]
    return Density.from_table(x, np.tile([0, 2e-3], 1000)), _uniform(1000)


def steps() -> tuple[Density, Density]:
    return Density.from_histogram(np.resize([1e-6, 1e-3], 1999), np.arange(2000)), _uniform(1999)


def comb() -> tuple[Density, Density]:
    return Density.from_histogram(np.resize([0.1, 0], 19), np.arange(20)), _uniform(19)


def bimodal() -> tuple[Density, Density]:
    notched = Density.from_table([0, 100, 101, 102, 202], [0, 1 / 101, 0, 1 / 101, 0])
    return notched, Density.from_table([0, 101, 202], [0, 1 / 101, 0])


def smooth() -> tuple[Density, Density]:
    # 2 + cos(13πx) + cos(39πx) as a sum of squares, which does not cancel at its zeros.
    waves = "2 * (cos(6.5*pi*x)^2 + cos(19.5*pi*x)^2)"
    return (
        Density.from_formula(f"exp(-abs(x)) * {waves}", (-1, 1), breakpoints=[0], normalize=True),
        Density.from_formula("exp(-abs(x))", (-1, 1), breakpoints=[0], normalize=True),
    )
