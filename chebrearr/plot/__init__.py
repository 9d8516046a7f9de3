"""Plots. All but one are reached through the `plot` methods of densities, level CDFs and results.

Each draws on the Matplotlib axes it is given, or on a new figure, and returns the axes.
Matplotlib is imported by the first plot, and its settings are never changed.
"""

from chebrearr.plot.coefficients import plot_coefficients

__all__ = ["plot_coefficients"]
