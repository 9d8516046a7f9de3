"""The kernels that read the branches of fitted lines: their ends are called knots."""

import numpy as np

from chebrearr.common.compiling import kernel
from chebrearr.common.types import Bools, Floats, Ints
from chebrearr.joint.plane.polynomials import crossing, turning_points, value


@kernel
def vertices(series: Floats, floor: float) -> tuple[Ints, Floats, Floats]:
    """The piece, place and value of each end, turning point and crossing of the floor."""
    room = len(series) * 8 + 4096
    piece, place, height = np.empty(room, np.int64), np.empty(room), np.empty(room)
    count = 0
    for i in range(len(series)):
        turns, before = turning_points(series[i]), 0.0
        if count + 2 * len(turns) > len(piece):
            piece = np.concatenate((piece, piece))
            place, height = np.concatenate((place, place)), np.concatenate((height, height))
        for k in range(len(turns)):
            here = value(series[i], turns[k])
            if k and (here < floor) != (before < floor):
                piece[count], height[count] = i, floor
                place[count] = crossing(series[i], floor, turns[k - 1], turns[k])
                count += 1
            piece[count], place[count], height[count] = i, turns[k], here
            count, before = count + 1, here
    return piece[:count], place[:count], height[:count]


@kernel
def monotone_runs(height: Floats, noise: Floats, starts: Bools, least: float) -> Bools:
    """Which vertices are extrema that stand out by more than `least` and the noise.

    The vertices fall into smooth runs, the first of each being marked in `starts`.
    """
    turns = np.zeros(len(height), np.bool_)
    sense, extreme, lowest = 0.0, 0, 0
    for i in range(len(height)):
        if starts[i]:
            sense, extreme, lowest = 0.0, i, i
        elif sense == 0:
            extreme = i if height[i] > height[extreme] else extreme
            lowest = i if height[i] < height[lowest] else lowest
            if height[extreme] - height[lowest] > least + noise[extreme] + noise[lowest]:
                sense, extreme = (1.0, extreme) if extreme > lowest else (-1.0, lowest)
        elif sense * (height[i] - height[extreme]) > 0:
            extreme = i
        elif sense * (height[extreme] - height[i]) > least + noise[extreme] + noise[i]:
            turns[extreme] = True
            sense, extreme = -sense, i
    return turns


@kernel
def flanks(
    series: Floats, piece: Ints, place: Floats, height: Floats, extrema: Ints, depths: Floats
) -> tuple[Ints, Floats]:
    """The piece and place, on each side of each extremum, at which log p has moved by its depth."""
    pieces, places = np.empty((len(extrema), 2), np.int64), np.empty((len(extrema), 2))
    for n in range(len(extrema)):
        for side in range(2):
            i = j = extrema[n]
            while abs(height[j] - height[i]) <= depths[n] and 0 < j < len(height) - 1:
                j += 2 * side - 1
            goal, j = height[i] + np.sign(height[j] - height[i]) * depths[n], j - side
            pieces[n, side], places[n, side] = piece[j], place[j]
            if piece[j] == piece[j + 1]:
                places[n, side] = crossing(series[piece[j]], goal, place[j], place[j + 1])
    return pieces, places
