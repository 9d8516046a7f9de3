"""Integrals and sums of many members of a family at once.

`mesh.py` cuts the domain into pieces that all members start from, and `table.py` refines them for
each. `cells.py` gives the masses of cells, and `lattice.py` does so for a discrete family.
"""
