"""Closing the gaps that the fitter left, with caps as wide as is best.

A function that rounds x, as (x − loc) / scale does, is noisy beside a pole, where a strong one has
much of its mass. A cap that starts further out extrapolates from cleaner values.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from chebrearr.common.errors import NotIntegrableError
from chebrearr.common.types import Bools, Floats
from chebrearr.series.fitter.target import Cap, Target
from chebrearr.series.interpolation import LEAST_FLOATS
from chebrearr.series.intervals import distinct
from chebrearr.series.rows import COEFFICIENTS, COLUMNS, POWER

# What makes a cap's row and gives the error of its mass, as `cap_row` does.
Closer = Callable[[Target, Cap, float], tuple[Floats, float]]

# An error of the mass below this is not worth a wider cap.
HARMLESS = 1e-12
# The radii tried, as shares of the room beside the pole. Noise falls as grain / radius and a pure
# power's error grows as radius / room, so the best is near the square root of a rounding error.
WIDER = (1e-9, 3e-8, 1e-6)
# More singular points than this with doubtful slivers beside them are not poles.
MOST_TRIED = 16
# The shares of its radius at which a cap's shape is checked.
_INSIDE = np.array([1 / 2, 1 / 8, 1 / 64])


def _far_end(target: Target, cap: Cap, stops: Floats) -> float:
    """The nearest other singular point, beyond the rim, or the end of the room before it."""
    outward = 1 if cap.rim > cap.anchor else -1
    far_end = stops[min(max(int(stops.searchsorted(cap.rim)) + outward, 0), len(stops) - 1)]
    if np.isinf(cap.anchor) and not far_end / cap.rim > 0:
        return float(np.copysign(min(1.0, abs(cap.rim) / 2**64), cap.rim))
    if np.isfinite(cap.anchor) and cap.anchor != 0:  # A tail's rim may lie far beyond the bulk.
        room = max(1 / target.typical, abs(cap.anchor), 4 * abs(cap.rim - cap.anchor))
        return float(min(max(far_end, cap.anchor - room), cap.anchor + room))
    return float(far_end)


def _is_pole(row: Floats) -> bool:
    return bool(row[0, POWER] < 0)


def _shape_error(target: Target, cap: Cap, row: Floats) -> float:
    """Roughly the mass that a power puts in the wrong place."""
    x = cap.anchor + (cap.rim - cap.anchor) * _INSIDE
    fitted = row[0, COEFFICIENTS] * ((x - cap.anchor) / (cap.rim - cap.anchor)) ** row[0, POWER]
    return float(abs((fitted - target.function(x)) * (x - cap.anchor)).max())


def _uncapped(
    target: Target, caps: list[Cap], stops: Floats, left: Floats, mass_errors: Floats
) -> list[Cap]:
    """Caps of no width, at singular points that were found only when the pieces were too narrow."""
    doubtful = left[mass_errors > HARMLESS]
    after = stops.searchsorted(doubtful, "right").clip(1, len(stops) - 1)
    sides = set()
    for anchors, sense in (stops[after - 1], 1.0), (stops[after], -1.0):
        near = abs(doubtful - anchors) < LEAST_FLOATS * target.floats(anchors)
        sides |= {(anchor, sense) for anchor in anchors[near].tolist()}
    sides -= {(cap.anchor, np.sign(cap.rim - cap.anchor)) for cap in caps}
    return [
        Cap(anchor, np.nextafter(anchor, sense * np.inf))
        for anchor, sense in sorted(sides)[:MOST_TRIED]
    ]


def close_all(
    target: Target,
    caps: list[Cap],
    singular: Floats,
    close: Closer,
    left: Floats,
    mass_errors: Floats,
) -> tuple[Bools, Floats, Floats, Floats]:
    """Which of the pieces that start at `left` stay; each cap's left edge, row and mass error."""
    stops = distinct(singular, target.cuts[[0, -1]], *caps)
    kept, starts, rows, errors = np.ones(len(left), bool), [], [np.empty((0, COLUMNS))], []
    for k, cap in enumerate(caps + _uncapped(target, caps, stops, left, mass_errors)):
        far_end = _far_end(target, cap, stops)
        row, error = close(target, cap, far_end) if k < len(caps) else (rows[0], 0.0)
        room = min(abs(far_end - cap.anchor), max(1 / target.typical, abs(cap.anchor)))
        noisy = not len(row) or (error > HARMLESS and _is_pole(row) and np.isfinite(cap.anchor))
        for share in WIDER if noisy and mass_errors.any() else ():
            beyond = (left - cap.anchor) / np.copysign(share * room, cap.rim - cap.anchor)
            wider = Cap(cap.anchor, left[np.where(beyond >= 1, beyond, np.inf).argmin()])
            covered = kept & (left >= min(wider)) & (left < max(wider))
            if (
                covered.any()
                and 0 < (wider.rim - cap.anchor) / (far_end - cap.anchor) < 100 * share
            ):
                with suppress(NotIntegrableError):
                    new_row, new_error = close(target, wider, far_end)
                    new_error += _shape_error(target, wider, new_row)
                    if _is_pole(new_row) and new_error < error + mass_errors[covered].sum():
                        cap, row, error, kept = wider, new_row, new_error, kept & ~covered
        if len(row):
            starts.append(min(cap))
            rows.append(row)
            errors.append(error)
    return kept, np.array(starts), np.concatenate(rows), np.array(errors)
