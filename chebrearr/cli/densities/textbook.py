"""The commonest laws as formulas, since importing scipy.stats takes longer than a small test.

This is only a short cut. Any other law, and any but tame parameters, are left to SciPy.
"""

import math
from typing import NamedTuple

from chebrearr.density.density import Density

# Within these, the plain formulas lose no digits to overflow or cancellation.
_SHAPES, _SCALES, _MOST_SCALES_FROM_ZERO = (1, 50), (1e-6, 1e6), 100


class Law(NamedTuple):
    """A multiple of the density of z = (x − loc) / scale, with SciPy's names for its shapes."""

    pdf: str
    support: tuple[float, float] = (-math.inf, math.inf)
    shapes: str = ""


LAWS = {
    "norm": Law("exp(-{z}^2/2)"),
    "laplace": Law("exp(-abs({z}))"),
    "logistic": Law("exp(-abs({z})) / (1 + exp(-abs({z})))^2"),
    "cauchy": Law("1 / (1 + {z}^2)"),
    "t": Law("(1 + {z}^2/{df})^(-({df} + 1)/2)", shapes="df"),
    "uniform": Law("1", (0, 1)),
    "beta": Law("{z}^({a} - 1) * abs(1 - {z})^({b} - 1)", (0, 1), "a, b"),
    "expon": Law("exp(-{z})", (0, math.inf)),
    "gamma": Law("{z}^({a} - 1) * exp(-{z})", (0, math.inf), "a"),
    "chi2": Law("{z}^({df}/2 - 1) * exp(-{z}/2)", (0, math.inf), "df"),
}


def textbook_density(name: str, parameters: dict[str, float]) -> Density | None:
    """The density, or None if the parameters are not all there and tame."""
    law, shapes = LAWS[name], dict(parameters)
    loc, scale = shapes.pop("loc", 0.0), shapes.pop("scale", 1.0)
    if not (
        len(shapes) == len(law.shapes.split())
        and all(_SHAPES[0] <= shape <= _SHAPES[1] for shape in shapes.values())
        and _SCALES[0] <= scale <= _SCALES[1]
        and abs(loc) <= _MOST_SCALES_FROM_ZERO * scale
    ):
        return None
    formula = law.pdf.format(z=f"((x - ({loc!r})) / {scale!r})", **shapes)
    domain = [loc + scale * end for end in law.support]
    return Density.from_formula(formula, domain, breakpoints=[loc], normalize=True)
