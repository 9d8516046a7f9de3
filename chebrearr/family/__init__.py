"""Families of densities, and the member of one that fits some draws best.

Start at `family.py`, the public class, and `estimation.py`, which finds the maximum of the
likelihood. Nearly everything here works on many rows of parameters at once, as a bootstrap must.
"""
