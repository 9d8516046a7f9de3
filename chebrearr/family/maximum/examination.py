"""From the end of a climb to a maximum with its covariance, or to the reason why it is none."""

from typing import NamedTuple

import numpy as np

from chebrearr.common.types import Floats
from chebrearr.family.likelihood import Likelihood
from chebrearr.family.maximum.curvature import curvature, is_plain, step_for
from chebrearr.family.maximum.irregularities import (
    ON_EDGE,
    ON_JUMP,
    onto_bounds,
    preferring,
    refuse_spikes,
    remarks_on,
)
from chebrearr.family.maximum.profiles import Profiles
from chebrearr.family.maximum.starts import unit_steps
from chebrearr.family.optimiser.maximising import Effort, climbers_at, maximise
from chebrearr.family.samples import Sample


class Maximum(NamedTuple):
    params: Floats
    value: float  # the log-likelihood per draw
    covariance: Floats  # NaN in the row and the column of a parameter that has a remark
    remarks: tuple[str, ...]  # for each parameter, why it has no standard error, or nothing
    # For a refit to start from: steps of the size of one draw's standard error, and the step of
    # finite differences in that basis, which is None if the likelihood is not smooth.
    basis: Floats
    step: float | None


def examined(likelihood: Likelihood, sample: Sample, params: Floats, origin: Floats) -> Maximum:
    refuse_spikes(likelihood, sample, params)
    # A parameter whose sign does not matter, such as a width that is squared, keeps its start's.
    params = preferring(likelihood, params, -params, params * likelihood.model.start < 0)
    units = unit_steps(likelihood, params[None, :])[0]
    params = onto_bounds(likelihood, params, units)
    remarks = remarks_on(likelihood, sample, params, units)
    free = np.array([not remark for remark in remarks])
    if not free.all():  # Newton's method can now polish the others
        first = climbers_at(likelihood, params[None, :], np.diag(units))
        (params,) = maximise(
            likelihood, first, Effort(0, step_for(sample.n), 20, 0), held=~free
        ).points
    top = curvature(likelihood, params, units, free)
    profiles = Profiles(likelihood, sample, top, units, origin)
    if not (free.all() and is_plain(likelihood, top)):
        profiles.refuse_flats()
    roots = profiles.widened(free) if remarks.count(ON_EDGE) > 1 else top.basis
    covariance = np.where(np.outer(free, free), roots @ roots.T / sample.n, np.nan)
    basis, step = np.diag(units), top.step if free.any() else step_for(sample.n)
    basis[:, free] = top.basis
    if ON_EDGE in remarks or ON_JUMP in remarks:
        step = None
    value = float(likelihood(top.params[None, :])[0])
    return Maximum(top.params, value, covariance, tuple(remarks), basis, step)
