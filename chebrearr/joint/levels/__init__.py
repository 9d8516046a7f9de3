"""𝒫 as a function of log y, which neither underflows nor needs many pieces for a tail.

Start at `log_levels.py`. `rising.py` fits it, and `convolution.py` adds independent coordinates.
"""
