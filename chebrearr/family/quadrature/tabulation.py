"""Adaptive quadrature of many members at once, each on pieces of its own.

Every member starts from one mesh. While the function is smooth on it nothing is cut, so the
integral is smooth in the parameters. A jump or a kink is followed to wherever they move it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from chebrearr.common.types import Floats, Ints
from chebrearr.family.parametric import Model
from chebrearr.family.quadrature.mesh import Mesh, Pieces
from chebrearr.family.quadrature.rule import NODES, Integrals, caps_of, integrals
from chebrearr.series.chebyshev import EPS

# Each cut takes a jump's error down by its number of parts: these reach any tolerance.
MOST_CUTS = 48
# A mesh is refined this many times at most: beyond that, the cause is an edge that will move.
MOST_HALVINGS = 4
# While few pieces fail, a call costs more than its values do, so each is cut into more parts.
FEW_PIECES, MANY_PARTS, PARTS = 32, 16, 4
# If this many pieces of a member fail at once, the cause may be noise, up to this relative size.
CROWD, NOISE = 48, 1e-5
# A member with more failing pieces than this is given up.
MOST_FAILING = 2000
# Negative values this small, against the density of the bulk, are rounding errors.
NEGATIVE_ROUNDING = 1e-14


class Table(NamedTuple):
    """The pieces of all the members, in no order. A piece of no width is a cap."""

    log_totals: Floats  # the log of each member's integral; NaN if it is no density
    rows: Ints  # the member that each piece belongs to
    pieces: Pieces
    blocks: list[Floats]  # the integrand in t at the nodes of each piece, in units of its own
    shares: Floats  # each unit as a probability; 0 for a piece that was cut


def _totals(parts: Integrals, mass: Floats, count: int) -> tuple[Floats, Floats]:
    """The log of each member's integral, and the unit of each piece as a share of that."""
    top = np.full(count, -np.inf)
    np.maximum.at(top, parts.rows, parts.top)
    units = np.exp(parts.top - top[parts.rows])
    totals = np.bincount(parts.rows, mass * units, count)
    return top + np.log(totals), units / totals[parts.rows]


def _first_pieces(
    model: Model, mesh: Mesh, params: Floats, windows: Floats | None
) -> tuple[Integrals, Floats, Ints]:
    """The mesh for every member, or as much of it as lies in the member's window."""
    pieces, count = mesh.pieces, len(params)
    if windows is None:
        x, rows = pieces.points(NODES), np.repeat(np.arange(count), len(mesh.caps))
        logs = model.signed_logs(x.reshape(1, -1), params)
        return *integrals(rows, pieces, x, *logs), np.tile(mesh.caps, count)
    rows, kept = np.nonzero((pieces.high > windows[:, :1]) & (pieces.low < windows[:, 1:]))
    (low, high, anchor), (start, stop), sides = pieces.at(kept), windows[rows].T, mesh.caps[kept]
    sides = np.where(np.where(sides < 0, start < low, stop > high), sides, 0)
    pieces = Pieces(np.maximum(low, start), np.minimum(high, stop), anchor)
    x = pieces.points(NODES)
    return *integrals(rows, pieces, x, *model.signed_logs(x, params[rows])), sides


def tabulate(
    model: Model,
    mesh: Mesh,
    params: Floats,
    tolerance: float,
    windows: Floats | None = None,
) -> Table:
    """Cut each piece until its defect is within `tolerance` of its member's integral."""
    count = len(params)
    parts, values, sides = _first_pieces(model, mesh, params, windows)
    caps, cap_values, diverges = caps_of(parts, values, sides)
    rising = len(parts.rows) + np.flatnonzero(diverges)
    parts, blocks = parts.joined(caps), [values, cap_values]
    live, hopeless = np.ones(len(parts.rows), bool), np.zeros(count, bool)
    for cut in range(MOST_CUTS + 1):
        log_totals, shares = _totals(parts, parts.mass * live, count)
        failing = np.flatnonzero(live & (parts.defect * shares > tolerance))
        crowds = np.bincount(parts.rows[failing], minlength=count)
        noise = (crowds[parts.rows[failing]] > CROWD) & (parts.defect[failing] < NOISE)
        parts.defect[failing[noise]] = 0
        failing = failing[~noise]
        hopeless |= np.bincount(parts.rows[failing], minlength=count) > MOST_FAILING
        failing = failing[~hopeless[parts.rows[failing]]]
        if not len(failing) or cut == MOST_CUTS:
            break
        pieces, rows = parts.cut(failing, MANY_PARTS if len(failing) < FEW_PIECES else PARTS)
        x = pieces.points(NODES)
        new, values = integrals(rows, pieces, x, *model.signed_logs(x, params[rows]))
        live[failing] = False
        parts, live = parts.joined(new), np.append(live, np.ones(len(rows), bool))
        blocks.append(values)
    negative = parts.deepest - log_totals[parts.rows] > np.log(NEGATIVE_ROUNDING / mesh.spread)
    rising = rising[parts.mass[rising] * shares[rising] > EPS]
    hopeless[parts.rows[negative]] = hopeless[parts.rows[rising]] = True
    log_totals[hopeless] = np.nan
    return Table(log_totals, parts.rows, parts.pieces, blocks, shares * live)


def refined(model: Model, mesh: Mesh, params: Floats, tolerance: float) -> Mesh:
    """The mesh, halved where one member is smooth but not yet resolved."""
    for _ in range(MOST_HALVINGS):
        parts = _first_pieces(model, mesh, params, None)[0]
        failing = parts.defect * _totals(parts, parts.mass, 1)[1] > tolerance
        if not failing.any():
            break
        mesh = mesh.halved(failing)
    return mesh
