"""New laws from old. Start at `operations.py`, which sorts discrete, continuous and periodic laws.

Each operation on continuous laws writes down the log of the new density, and `refitting.py` builds
that as any other: see `truncation.py`, `mixture.py`, `transformation.py` and `convolution.py`.
A transformation runs the appendix on g in `monotone.py`, closes its singular ends in `closures.py`
and inverts it in `preimages.py`. A convolution integrates in `products.py`, and `log_series.py`
keeps the number of those integrals small.
"""
