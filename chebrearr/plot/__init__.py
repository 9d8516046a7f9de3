"""Plots of densities, level CDFs, coefficients and test results.

Each function draws on the Matplotlib axes it is given, or on a new figure, and returns the axes.
Matplotlib is imported by the first plot, and its settings are never changed.
"""

from chebrearr.plot._coefficients import plot_coefficients
from chebrearr.plot._density import plot_density
from chebrearr.plot._figures import _diagnosis as _diagnosis
from chebrearr.plot._figures import _overview as _overview
from chebrearr.plot._level_cdf import _levels_to_plot as _levels_to_plot
from chebrearr.plot._level_cdf import plot_level_cdf
from chebrearr.plot._result import plot_result

__all__ = ["plot_coefficients", "plot_density", "plot_level_cdf", "plot_result"]
