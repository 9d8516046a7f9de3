"""Integrals and sums of many members of a family at once.

`mesh.py` cuts the domain into pieces that all members start from. `tabulation.py` refines them for
each, with the `rule.py` for one piece. The rest give CDFs and the probabilities of cells.
"""
