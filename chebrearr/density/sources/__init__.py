"""Laws from things other than a bare function, a file for each kind.

A new source is a function here that returns a law's record, and a `Density.from_…` that calls it.
"""
