"""Integrals against a continuous law, right as far out as doubles can tell.

`expectation.py` integrates what `integrand.py` finds, and `remainders.py` accounts for the rest.
`moments.py` needs only the nodes in `quadrature.py`. `log_density.py` follows p below the
floor, and `far_tails.py` finds probabilities and quantiles there.
"""
