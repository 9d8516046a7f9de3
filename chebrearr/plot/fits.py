"""The plot of a fit: the draws, with the fitted density over them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from chebrearr.common.types import Floats
from chebrearr.plot.drawing.canvas import axes_for
from chebrearr.plot.drawing.scales import choose_scales
from chebrearr.plot.histograms import BINS_PER_ROOT, FEWEST_BINS, MOST_BINS, draw_histogram
from chebrearr.plot.views import DensityView

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The view takes in the draws but for this share at each end.
HIDDEN_SHARE = 1e-3
# Rounding shows as a comb in a histogram whose bins hold fewer cells than this.
CELLS_IN_BIN = 20


def plot_fit(
    ax: Axes | None,
    density: DensityView,
    values: Floats,
    counts: Floats,
    edges: Floats | None,
    resolution: float | None,
    style: dict[str, Any],
) -> Axes:
    """See `Fit.plot`. The values are in order; if there are `edges`, each is in one of the bins."""
    ours, ax = ax is None, axes_for(ax, "$x$", "$p(x)$" if density.stems is None else "probability")
    if ours:
        choose_scales(ax, density)
    n, shares = int(counts.sum()), np.append(0, np.cumsum(counts)) / counts.sum()
    wanted = values[np.searchsorted(shares[1:], [HIDDEN_SHARE, 1 - HIDDEN_SHARE])]

    def empirical_cdf(x: Floats) -> Floats:
        if edges is None:
            return shares[np.searchsorted(values, x, side="right")]
        # Within a bin, the draws are spread as the density is.
        cdf = density.stems.cdf if density.stems else density.cdf
        return np.interp(
            cdf(x), cdf(edges - (density.stems.width / 2 if density.stems else 0)), shares
        )

    bins = edges
    if resolution and ax.get_xscale() == "linear":
        bins = _whole_cells(wanted, resolution, n)
    draw_histogram(ax, density, empirical_cdf, n, wanted, bins, **style)
    for text in ax.legend(edgecolor="none", fontsize="small").get_texts():
        text.set(parse_math=False, usetex=False)  # the names are the user's
    return ax


def _whole_cells(ends: Floats, resolution: float, n: int) -> Floats | None:
    """Bins that each hold the same number of the cells of rounded draws."""
    cells = round((ends[1] - ends[0]) / resolution) + 1
    each = -(-cells // int(np.clip(BINS_PER_ROOT * n ** (1 / 3), FEWEST_BINS, MOST_BINS)))
    if each > CELLS_IN_BIN:
        return None
    return ends[0] + resolution * (np.arange(0, cells + each, each) - 0.5)
