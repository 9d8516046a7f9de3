"""Densities of several variables.

Start at `joint_density.py`, which is a thin class over one of the records in `laws/`. A function is
surveyed in `search/`, and fitted in `plane/` or, section by section, in `space/`. The law of
log p(X) is in `levels/`.
"""
