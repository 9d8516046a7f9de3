"""The three ways to cut an interval: evenly, by the logs of its samples, or toward one end."""

import numpy as np

from chebrearr.common.types import Bools, Floats
from chebrearr.series.fitter.logarithms import E_FOLDS, MOST_SPAN
from chebrearr.series.fitter.noise import ERRATIC, turns
from chebrearr.series.fitter.sampling import WITH_ENDS, Intervals, Samples
from chebrearr.series.fitter.target import OFF_ROUND, Target
from chebrearr.series.intervals import counting

# The most parts of an interval, and how many are made where the samples give no lead.
MOST_PARTS, BLIND_PARTS = 16, 4
# The e-folds of a part that is to be fitted in logs, with room for a poor guess.
USUAL_SPAN = MOST_SPAN / 1.3

# Graded cuts, in octaves from where they start. The log of a power is a straight line in these,
# and a smooth factor beside it fades, so the steps can grow. They end by crossing all the floats.
OCTAVES = np.concatenate([[1, 2, 3.3, 5, 8, 13, 22, 40], np.arange(72, 2100, 48)])


def even(left: Floats, right: Floats, y: Floats) -> Floats:
    """Cuts into equal parts, more of them where the samples are steep or erratic."""
    count = turns(y)
    e_folds = np.log(y.max(axis=1)) - np.log(y.min(axis=1))
    steady = np.isfinite(e_folds) & ((count == 0) | (e_folds < E_FOLDS) & (count < ERRATIC))
    parts = np.where(steady, np.clip(np.ceil(e_folds / E_FOLDS), 2, MOST_PARTS), BLIND_PARTS)
    owner, k = counting(parts.astype(np.int64) - 1)
    return left[owner] + (right - left)[owner] * ((k + OFF_ROUND / 16) / parts[owner])


def by_logs(target: Target, intervals: Intervals, samples: Samples, rough: Bools) -> Floats:
    """Cuts into parts of about equal span, and where the function leaves the range of logs."""
    least = np.log(target.least_logged)
    logs = np.log(samples.y)
    spans = np.zeros(logs.shape)
    np.cumsum(abs(np.diff(np.maximum(logs, least))), axis=1, out=spans[:, 1:])
    parts = np.minimum(spans[:, -1] // USUAL_SPAN + 1, MOST_PARTS)
    parts = np.maximum(parts, np.where(rough, BLIND_PARTS, 2))
    # A measure that rises from 2i to 2i + 1 along interval i, mostly with the logs.
    measure = (spans + E_FOLDS * WITH_ENDS) / (spans[:, -1:] + E_FOLDS)
    rows = 2.0 * np.arange(len(logs))[:, None]
    owner, k = counting(parts.astype(np.int64) - 1)
    goals = 2 * owner + (k + OFF_ROUND / 16) / parts[owner]
    u = np.interp(goals, (rows + measure).reshape(-1), (rows + WITH_ENDS).reshape(-1)) - 2 * owner

    row, j = np.nonzero(np.diff(logs > least))
    if len(row):  # Where the lower sample is zero, there is only a bracket to go by.
        share = (least - logs[row, j]) / (logs[row, j + 1] - logs[row, j])
        known = np.isfinite(logs[row, j] + logs[row, j + 1])
        shares = np.where(known, share, [[0], [1]])
        owner = np.concatenate([owner, row, row])
        u = np.append(u, WITH_ENDS[j] + shares * (WITH_ENDS[j + 1] - WITH_ENDS[j]))
        owner, u = owner[(u > 0) & (u < 1)], u[(u > 0) & (u < 1)]
    return intervals.only(owner).at(u[:, None])[:, 0]


def graded(end: Floats, span: Floats, nearest: Floats) -> Floats:
    """Cuts that close in on each end, from `span` away down to `nearest`."""
    depth = np.maximum(np.log2(abs(span)) - np.log2(nearest), 1)
    owner, k = counting(np.searchsorted(OCTAVES, depth - 0.5) + 1)
    octaves = np.where(OCTAVES[k - 1] < depth[owner] - 0.5, OCTAVES[k - 1], depth[owner])
    return end[owner] + span[owner] * 0.5 ** (octaves / 2) * 0.5 ** (octaves / 2)
