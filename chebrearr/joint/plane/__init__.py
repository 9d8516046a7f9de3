"""A density of two variables, as patches on which log p is smooth and monotone in y.

Start at `decomposition.py`. In `slices/`, lines of fixed x are cut into branches. `atlas.py` finds
the x at which their number changes, `panels.py` fits the curves that their ends trace between
those, and `patches.py` fits log p between the curves. `sublevel.py` integrates below a level.
"""
