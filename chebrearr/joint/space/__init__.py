"""A density of three variables, as sections of fixed x that are each a density of two.

Start at `stack.py`, which chooses the sections. `sections.py` fits one, `blending.py` interpolates
between them, and `sampling.py` draws.
"""
