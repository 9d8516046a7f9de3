"""Laws of one variable.

`density.py` is the class that users see, over the record in `continuous.py` or `discrete/`.
Start at `building.py`, which makes that record from a function, with the help of `search/`.
Every other kind of input has a file in `sources/`. `integrals/` has moments and far tails, and
`derived/` makes new laws from old.
"""
