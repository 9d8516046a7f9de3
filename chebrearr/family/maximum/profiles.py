"""The profile likelihood: the maximum over the other parameters, with one of them held."""

from typing import NamedTuple

import numpy as np

from chebrearr.common.types import Bools, Floats
from chebrearr.family.likelihood import Likelihood
from chebrearr.family.maximum.curvature import Curvature, step_for
from chebrearr.family.maximum.irregularities import NEAR_BOUND, NOISE, NoMaximumError
from chebrearr.family.maximum.starts import swept
from chebrearr.family.optimiser.climbers import Climbers
from chebrearr.family.optimiser.maximising import Effort, climbers_at, maximise
from chebrearr.family.samples import Sample

# A change of the log-likelihood below this is none.
NO_CHANGE = 1e-3


def least_change(likelihood: Likelihood) -> float:
    return max(NO_CHANGE / likelihood.n, NOISE)


class Profiles(NamedTuple):
    likelihood: Likelihood
    sample: Sample
    top: Curvature
    units: Floats
    origin: Floats  # where the search started

    def at(self, j: int, wanted: Floats) -> Climbers:
        """The profile of one parameter at some values."""
        likelihood, (params, basis, _) = self.likelihood, self.top
        held, rows = np.arange(len(params)) == j, np.arange(len(wanted))
        # The others start where they are, where their covariance with it leads, or at the origin.
        along = np.nan_to_num(basis @ basis[j] / (basis[j] @ basis[j]))
        led = params + np.outer(wanted - params[j], along)
        starts = np.stack(np.broadcast_arrays(params, led, self.origin), axis=1)
        starts[:, :, j] = wanted[:, None]
        values = likelihood(starts.reshape(-1, len(params))).reshape(len(wanted), -1)
        starts = starts[rows, values.argmax(axis=1)]
        for k in rows[np.isinf(values.max(axis=1))]:
            starts[k] = swept(likelihood, self.sample, starts[k], held, changes=2)
        first = climbers_at(likelihood, starts, np.diag(self.units))
        effort = Effort(NO_CHANGE / 10, step_for(likelihood.n), 25, 8)
        return maximise(likelihood, first, effort, held=held)

    def _far_values(self, j: int) -> Floats:
        """A long way on each side; or half way to a bound that a climb could never reach."""
        model, params, unit = self.likelihood.model, self.top.params, self.units[j]
        wanted = params[j] + np.array([1, -1]) * max(abs(params[j]) / 2, unit)
        bounded = wanted.clip(model.low[j], model.high[j])
        on_bounds = np.where(np.arange(len(params)) == j, bounded[:, None], params)
        kept = (bounded == wanted) | np.isinf(self.likelihood(on_bounds))
        wanted = np.where(bounded == wanted, wanted, (params[j] + bounded) / 2)
        if not kept.any():  # both bounds are near, and the further one is as far as it can go
            return bounded[[abs(bounded - params[j]).argmax()]]
        wanted = wanted[kept].round() if model.whole[j] else wanted[kept]
        return wanted[abs(wanted - params[j]) > NEAR_BOUND * unit / np.sqrt(self.likelihood.n)]

    def refuse_flats(self) -> None:
        """Parameters that can be moved a long way, if the others follow, at no cost."""
        params, least = self.top.params, least_change(self.likelihood)
        value, higher = self.likelihood(params[None, :])[0], None
        flat, untold, highest = np.zeros(len(params), bool), False, value + least
        for j, (origin, whole) in enumerate(
            zip(self.origin, self.likelihood.model.whole, strict=True)
        ):
            far = self._far_values(j)
            ends = self.at(j, np.append(far, origin))
            level = ends.values > value - least
            level[-1] &= abs(origin - params[j]) >= abs(far - params[j]).min(initial=np.inf)
            flat[j] = level.any()
            if flat[j]:  # it may only have met a twin of the maximum, as a mixture has
                met = ends.points[level, j]
                beside = met + (1 if whole else (params[j] - met) / 4)
                flat[j] = self.at(j, beside).values.max() > value - least
            # If it does as well where it started, the draws do not tell it. If not, it has run off.
            untold |= flat[j] and ends.values[-1] > value - least
            if ends.values.max() > highest:
                highest, higher = ends.values.max(), ends.points[ends.values.argmax()]
                flat[j] = True
        if flat.any():
            raise NoMaximumError(self._why(flat, untold and higher is None), value, higher)

    def _why(self, flat: Bools, is_untold: bool) -> str:
        model, params = self.likelihood.model, self.top.params
        names = model.listed(flat)
        if not is_untold:
            return (
                f"the likelihood has no maximum in {names}: it does not fall beyond "
                f"{model.described(params)}. The draws may suit a limit of the family: fit "
                "that simpler family, fix a parameter, or give bounds="
            )
        if flat.sum() > 1:
            return (
                f"the draws cannot tell {names} apart: a change in one can be made up for by the "
                "rest. Fix one of them, or write the family with fewer parameters"
            )
        return (
            f"the draws say nothing of {names}: the likelihood does not change with it. Remove "
            "it, or start it where it matters. A factor of the whole function is not needed, as "
            "the density is normalised"
        )

    def widened(self, free: Bools) -> Floats:
        """The basis, stretched to allow for parameters that can slide along an edge together."""
        likelihood, params, basis = self.likelihood, self.top.params, self.top.basis.copy()
        value = likelihood(params[None, :])[0]
        for j in np.flatnonzero(free).tolist():
            error = np.linalg.norm(basis[j]) / np.sqrt(likelihood.n)
            falls = value - self.at(j, params[j] + np.array([error, -error])).values
            basis[j] /= np.sqrt(np.clip(likelihood.n * falls.sum(), NO_CHANGE, 1))
        return basis
