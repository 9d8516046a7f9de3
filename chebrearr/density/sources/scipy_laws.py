"""What SciPy's laws have in common, old and new, continuous and discrete."""

from typing import Any

import numpy as np

from chebrearr.common.errors import InputError
from chebrearr.common.types import Floats


def is_discrete(law: Any) -> bool:
    kinds = [kind.__name__ for kind in type(law).__mro__]
    return "DiscreteDistribution" in kinds or (hasattr(law, "pmf") and not hasattr(law, "icdf"))


def support_of(law: Any) -> tuple[float, float]:
    if not (hasattr(law, "support") and (hasattr(law, "pdf") or hasattr(law, "pmf"))):
        raise InputError(
            f"{law!r:.60} is not a one-dimensional SciPy law. Give one such as "
            "scipy.stats.gamma(2.5), or pass a function to Density"
        )
    try:
        low, high = law.support()
    except TypeError:
        name = getattr(law, "name", getattr(law, "__name__", "law"))
        raise InputError(
            f"the law has no parameters: call it with them, as in {name}(...)"
        ) from None
    if np.size(low) != 1 or np.size(high) != 1:
        raise InputError("the law has arrays for parameters: give one law, with a number for each")
    if np.isnan([low, high]).any():
        raise InputError("the law's parameters are outside their ranges: see its page in SciPy")
    return np.asarray(low, float).item(), np.asarray(high, float).item()


def quantiles_of(law: Any, q: Floats) -> Floats:
    parts = getattr(law, "components", [law])
    return np.ravel([(part.icdf if hasattr(part, "icdf") else part.ppf)(q) for part in parts])
