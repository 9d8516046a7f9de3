"""Finding where a function of several variables has its mass.

Start at `locating.py`. `log_density.py` calls the user's function, and `climbing.py` finds peaks.
"""
