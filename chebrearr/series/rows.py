"""How a piece is stored: one row of a table.

With z = (x − anchor) scale and u = z^power − offset, the piece is base + u q(2u − 1), and the row
ends with the Chebyshev coefficients of q.
"""

from chebrearr.series.chebyshev import TERMS

ANCHOR, SCALE, POWER, OFFSET, BASE, COEFFICIENTS = range(6)
COLUMNS = COEFFICIENTS + TERMS
