"""Adaptive quadrature of many members at once, each on pieces of its own.

Every member starts from one mesh. While the function is smooth on it nothing is cut, so the
integral is smooth in the parameters. A jump or a kink is followed to wherever they move it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre

from chebrearr.common.types import Bools, Floats, Ints
from chebrearr.family.model import Model
from chebrearr.family.quadrature.mesh import Mesh, Pieces
from chebrearr.series.chebyshev import EPS, TERMS

# Lobatto's nodes on [0, 1]. They include the ends, so no edge of a support can hide beyond them.
NODES = (
    np.concatenate([[-1], legendre.Legendre.basis(TERMS - 1).deriv().roots().real, [1]]) + 1
) / 2
TO_SERIES = np.linalg.inv(chebyshev.chebvander(2 * NODES - 1, TERMS - 1)).T
TO_INTEGRAL = chebyshev.chebint(TO_SERIES, lbnd=-1, scl=0.5, axis=1)
# The integral over the piece, and the last two coefficients.
_SUMMARY = np.column_stack([TO_INTEGRAL.sum(axis=1), TO_SERIES[:, -2:]])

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
# The node whose value, with that at the end, gives a cap its power.
INNER_NODE = 3
# A cap that falls more slowly than this is level but for rounding, and so diverges.
LEAST_RATE = 1e-6


class Table(NamedTuple):
    """The pieces of all the members, in no order. A piece of no width is a cap."""

    log_totals: Floats  # the log of each member's integral; NaN if it is no density
    rows: Ints  # the member that each piece belongs to
    pieces: Pieces
    blocks: list[Floats]  # the integrand in t at the nodes of each piece, in units of its own
    shares: Floats  # each unit as a probability; 0 for a piece that was cut


class _Integrals(NamedTuple):
    """Of some pieces, each in units of exp(top)."""

    rows: Ints
    low: Floats
    high: Floats
    anchor: Floats
    top: Floats
    mass: Floats
    defect: Floats
    deepest: Floats  # the log of the size of the most negative value


def _integrals(
    rows: Ints, pieces: Pieces, x: Floats, logs: Floats, negative: Bools | None
) -> tuple[_Integrals, Floats]:
    """`x` and `pieces` may be those of one member, and `logs` those of many. Also gives dP/dt."""
    slopes = abs(x - pieces.anchor[:, None]) * abs(pieces.growth)[:, None]  # dx/dt
    copies, logs = len(rows) // len(x), logs.reshape(-1, TERMS)
    deepest = np.full(len(rows), -np.inf)
    if negative is not None:
        deepest = np.where(negative.reshape(logs.shape), logs, -np.inf).max(axis=1)
        logs = np.where(negative.reshape(logs.shape), -np.inf, logs)
    values = (logs.reshape(copies, -1) + np.log(slopes).reshape(-1)).reshape(-1, TERMS)
    values[~(values < np.inf)] = -np.inf  # a node on a pole, or an overflow far from the mass
    top = np.maximum(values.max(axis=1), -np.finfo(float).max)
    values = np.exp(values - top[:, None], out=values)
    mass, *last = np.einsum("ij,kj->ki", values, _SUMMARY.T.copy())
    # Rounding x moves t by its grain, and rounding the log is an error of its own size.
    grain = np.tile(abs(x[:, :: TERMS - 1]) / slopes[:, :: TERMS - 1], (copies, 1))
    rounding = np.maximum(*(grain * values[:, :: TERMS - 1]).T) + np.minimum(*grain.T) + abs(top)
    defect = abs(last[0]) + abs(last[1])
    defect[~(defect > 8 * EPS * (1 + rounding))] = 0
    low, high, anchor = (np.tile(part, copies) for part in pieces)
    return _Integrals(rows, low, high, anchor, top, mass, defect, deepest), values


def _cap_masses(sides: Ints, values: Floats) -> Floats:
    """∫ of the power that goes on from one end of each piece. It is negative if that diverges."""
    masses, capped = np.zeros(len(sides)), np.flatnonzero(sides)
    before = sides[capped] < 0
    end = values[capped, np.where(before, 0, -1)]
    inner = values[capped, np.where(before, INNER_NODE, -1 - INNER_NODE)]
    rate = np.log(inner / end) / NODES[INNER_NODE]
    masses[capped] = np.where(end > 0, np.where(rate > LEAST_RATE, end / rate, -end), 0)
    return masses


def _totals(parts: _Integrals, mass: Floats, count: int) -> tuple[Floats, Floats]:
    """The log of each member's integral, and the unit of each piece as a share of that."""
    top = np.full(count, -np.inf)
    np.maximum.at(top, parts.rows, parts.top)
    units = np.exp(parts.top - top[parts.rows])
    totals = np.bincount(parts.rows, mass * units, count)
    return top + np.log(totals), units / totals[parts.rows]


def _first_pieces(
    model: Model, mesh: Mesh, params: Floats, windows: Floats | None
) -> tuple[_Integrals, Floats, Ints]:
    """The mesh for every member, or as much of it as lies in the member's window."""
    pieces, count = mesh.pieces, len(params)
    if windows is None:
        x, rows = pieces.points(NODES), np.repeat(np.arange(count), len(mesh.caps))
        logs = model.signed_logs(x.reshape(1, -1), params)
        return *_integrals(rows, pieces, x, *logs), np.tile(mesh.caps, count)
    rows, kept = np.nonzero((pieces.high > windows[:, :1]) & (pieces.low < windows[:, 1:]))
    (low, high, anchor), (start, stop), sides = pieces.at(kept), windows[rows].T, mesh.caps[kept]
    sides = np.where(np.where(sides < 0, start < low, stop > high), sides, 0)
    pieces = Pieces(np.maximum(low, start), np.minimum(high, stop), anchor)
    x = pieces.points(NODES)
    return *_integrals(rows, pieces, x, *model.signed_logs(x, params[rows])), sides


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
    caps = _cap_masses(sides, values)
    # A cap stays in the table as a piece of no width, so that cutting its neighbour leaves it be.
    capped = np.flatnonzero(caps)
    ends = np.where(sides < 0, parts.low, parts.high)[capped]
    nothing, sizes = np.zeros(len(capped)), caps[capped]
    tails = _Integrals(
        parts.rows[capped],
        ends,
        ends,
        parts.anchor[capped],
        parts.top[capped],
        abs(sizes),
        nothing,
        nothing - np.inf,
    )
    diverges = np.append(np.zeros(len(caps), bool), sizes < 0)
    parts, blocks = _joined(parts, tails), [values, np.outer(abs(sizes), np.ones(TERMS))]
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
        number = MANY_PARTS if len(failing) < FEW_PIECES else PARTS
        pieces = Pieces(*parts[1:4]).at(failing).split(number)
        wide = pieces.low < pieces.high
        pieces, rows = pieces.at(wide), np.repeat(parts.rows[failing], number)[wide]
        x = pieces.points(NODES)
        new, values = _integrals(rows, pieces, x, *model.signed_logs(x, params[rows]))
        live[failing] = False
        parts, live = _joined(parts, new), np.append(live, np.ones(len(rows), bool))
        blocks.append(values)
    negative = parts.deepest - log_totals[parts.rows] > np.log(NEGATIVE_ROUNDING / mesh.spread)
    rising = np.flatnonzero(diverges & ((parts.mass * shares)[: len(diverges)] > EPS))
    hopeless[parts.rows[negative]] = hopeless[parts.rows[rising]] = True
    log_totals[hopeless] = np.nan
    return Table(log_totals, parts.rows, Pieces(*parts[1:4]), blocks, shares * live)


def refined(model: Model, mesh: Mesh, params: Floats, tolerance: float) -> Mesh:
    """The mesh, halved where one member is smooth but not yet resolved."""
    for _ in range(MOST_HALVINGS):
        parts = _first_pieces(model, mesh, params, None)[0]
        failing = parts.defect * _totals(parts, parts.mass, 1)[1] > tolerance
        if not failing.any():
            break
        mesh = mesh.halved(failing)
    return mesh


def _joined(first: _Integrals, second: _Integrals) -> _Integrals:
    return _Integrals._make(map(np.concatenate, zip(first, second, strict=True)))
