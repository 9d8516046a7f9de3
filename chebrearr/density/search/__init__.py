"""Finding where a function has its mass, and where its formula can be trusted.

Start at `mass.py`, which turns the probes into a problem for the fitter.
"""
