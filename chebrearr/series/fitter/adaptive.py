"""Fitting a function breadth first: judge every open piece, cut those that fail, and repeat."""

from collections.abc import Callable

import numpy as np

from chebrearr.common.errors import ResolutionError
from chebrearr.common.types import Floats
from chebrearr.series.calculus import masses
from chebrearr.series.fitter.acceptance import Verdicts, judge
from chebrearr.series.fitter.caps import cap_row
from chebrearr.series.fitter.splitting import plan
from chebrearr.series.fitter.target import Cap, Fit, Target
from chebrearr.series.intervals import divided
from chebrearr.series.piecewise import Piecewise, constants, is_constant
from chebrearr.series.rows import BASE

# The limits on work. They keep a refusal within seconds and well under 1 GB.
MOST_PIECES, MOST_ROUNDS = 500_000, 200
# Pieces sampled in one call, which bounds the memory that the user's function needs.
BATCH = 1 << 14
# A fit whose integral is less certain than this is no answer at all.
MOST_ERROR = 1e-4

# What makes a cap's row and gives the error of its mass, as `cap_row` does.
Closer = Callable[[Target, Cap, float], tuple[Floats, float]]


def _unresolved(left: Floats, right: Floats, reason: str) -> ResolutionError:
    middle = len(left) // 2
    return ResolutionError(
        f"the density cannot be resolved between x = {left.min():.6g} and {right.max():.6g}, for "
        f"one near x = {left[middle]:.6g}: {reason}. It oscillates, jumps or is noisy there. "
        "Use a more accurate formula, or leave that part out with domain= and normalize=True"
    )


def _cap_rows(
    target: Target, caps: list[Cap], singular: Floats, close: Closer
) -> tuple[Floats, Floats, Floats]:
    """The left edge, row and mass error of each cap."""
    stops = np.unique(np.concatenate([singular, target.cuts[[0, -1]], *caps]))
    rows, errors = [], []
    for cap in caps:
        outward = 1 if cap.rim > cap.anchor else -1
        far_end = stops[np.clip(np.searchsorted(stops, cap.rim) + outward, 0, len(stops) - 1)]
        if np.isinf(cap.anchor) and not far_end / cap.rim > 0:
            far_end = np.copysign(min(1.0, abs(cap.rim) / 2**64), cap.rim)
        row, error = close(target, cap, far_end)
        rows.append(row)
        errors.append(error)
    return np.min(caps, axis=1), np.vstack(rows), np.array(errors)


def assemble(edges: Floats, table: Floats, errors: Floats, mass_error: float) -> Fit:
    """The fit on the whole line, zero outside the edges, with equal constants joined."""
    function = Piecewise.padded(edges, table)
    errors = np.pad(errors, (int(edges[0] > -np.inf), int(edges[-1] < np.inf)))
    edges, table = function.edges, function.table
    steady = is_constant(table)
    table[steady] = constants(table[steady, BASE])
    repeats = steady[1:] & steady[:-1] & (table[1:, BASE] == table[:-1, BASE])
    keep = np.flatnonzero(np.append(True, ~repeats))
    joined = Piecewise(np.append(edges[keep], np.inf), table[keep])
    return Fit(joined, np.maximum.reduceat(errors, keep), mass_error)


def fit(target: Target, close: Closer = cap_row) -> Fit:
    """Resolve the function to its own relative accuracy, or raise."""
    caps, singular = list(target.caps), [np.empty(0)]
    left, right = target.cuts[:-1], target.cuts[1:]
    sampled = ~np.isin(left, [min(cap) for cap in caps])
    left, right = left[sampled], right[sampled]
    done: list[tuple[Floats, Floats, Floats, Floats]] = []
    count = 0
    for rounds in range(MOST_ROUNDS):
        if count + len(left) > MOST_PIECES:
            raise _unresolved(left, right, f"it needs more than {MOST_PIECES:,} pieces")
        children = []
        for first in range(0, len(left), BATCH):
            a, b = left[first : first + BATCH], right[first : first + BATCH]
            verdicts = judge(target, a, b)
            accepted = verdicts.accepted
            failed = np.flatnonzero(~accepted)
            if len(failed):
                remedy = plan(
                    target,
                    a[failed],
                    b[failed],
                    Verdicts._make(v[failed] for v in verdicts),
                    rounds,
                )
                accepted[failed[remedy.noisy]] = True
                caps += [Cap(a[i], b[i]) for i in failed[remedy.cap_side < 0]]
                caps += [Cap(b[i], a[i]) for i in failed[remedy.cap_side > 0]]
                failed = failed[~remedy.noisy & (remedy.cap_side == 0)]
                singular.append(remedy.singular)
            if len(failed):
                children.append(divided(a[failed], b[failed], remedy.cuts))
            done.append(
                (a[accepted], b[accepted], verdicts.table[accepted], verdicts.error[accepted])
            )
            count += int(accepted.sum())
        if not children:
            break
        left, right = map(np.concatenate, zip(*children, strict=True))
    else:
        raise _unresolved(left, right, f"it is still rough after {MOST_ROUNDS} rounds of cuts")

    left, right, table, errors = map(np.concatenate, zip(*done, strict=True))
    mass_errors = errors * (right - left)
    if caps:
        starts, rows, cap_errors = _cap_rows(target, caps, np.concatenate(singular), close)
        left, table = np.append(left, starts), np.vstack([table, rows])
        errors = np.append(errors, np.zeros(len(caps)))
        mass_errors = np.append(mass_errors, cap_errors)
    order = np.argsort(left)
    edges = np.append(left[order], target.cuts[-1])
    fitted = assemble(edges, table[order], errors[order], float(mass_errors.sum()))
    mass = masses(fitted.function).sum()
    if fitted.mass_error > MOST_ERROR * mass:
        worst = int(mass_errors[order].argmax())
        reason = f"its mass is uncertain by {fitted.mass_error / mass:.1g} of the whole"
        if order[worst] >= len(right):
            raise ResolutionError(
                f"the integral converges too slowly between x = {edges[worst]:.6g} and "
                f"{edges[worst + 1]:.6g}, beyond the reach of doubles: {reason}. Change the "
                "variable, or leave that part out with domain= and normalize=True"
            )
        raise _unresolved(edges[worst : worst + 1], edges[worst + 1 : worst + 2], reason)
    return fitted._replace(floor=target.floor)
