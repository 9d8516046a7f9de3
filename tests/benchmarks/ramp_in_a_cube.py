"""A check that takes a minute, and so is not among the tests. Run it after changing joint/space/.

Sections crowd beside the wall x = 0, where an interpolant between them can swing wild. Below
s = x + y + z ≤ 1 the mass is s⁴/12.
"""

import numpy as np
from numpy.testing import assert_allclose

import chebrearr as cr

density = cr.JointDensity(lambda x, y, z: (x + y + z) / 1.5, [(0, 1)] * 3)
y = np.array([0.01, 0.1, 0.5])
assert_allclose(density.level_cdf(y), (1.5 * y) ** 4 / 12, rtol=1e-5)
print("The level CDF is right to 1e-5.")
