"""Checking draws against a family before the search, and saying why no search can start."""

from dataclasses import replace

import numpy as np

from chebrearr.common.errors import InputError
from chebrearr.common.types import Floats
from chebrearr.family.likelihood import Likelihood
from chebrearr.family.parametric import Model
from chebrearr.family.samples import Sample

# A value this many floats from one of a discrete family's is that one, computed in another way.
SAME_VALUE_FLOATS = 4
# Factors on the start that give members to try the function on. They differ for each parameter.
NUDGES = np.array([0.0, 0.013, -0.029])


def _wrapped(model: Model, sample: Sample) -> tuple[Model, Sample]:
    """Angles, on one turn that starts at 0 if none is negative, and otherwise is centred there."""
    turn = model.domain[1] - model.domain[0]
    low = 0.0 if sample.places.min() >= 0 else model.domain[0]
    outside = (sample.places < low) | (sample.places > low + turn)
    shifts = np.where(outside, np.floor((sample.places - low) / turn) * turn, 0)
    order = np.argsort(sample.places - shifts)
    moved = sample.with_cells(
        (sample.low - shifts)[order], (sample.high - shifts)[order], sample.counts[order]
    )
    return replace(model, domain=(low, low + turn)), moved


def _on_lattice(model: Model, sample: Sample) -> Sample:
    origin = model.lattice or 0.0
    nearest = origin + np.round(sample.low - origin)
    between = abs(nearest - sample.low) > SAME_VALUE_FLOATS * np.spacing(abs(nearest))
    if between.any():
        kind = "whole numbers" if origin % 1 == 0 else f"{origin:g} and whole steps from it"
        raise InputError(
            f"the draw x = {sample.low[between][0].item()!r} is impossible: this discrete family "
            f"gives only {kind}. Round the draws, or fit a continuous family"
        )
    return sample.with_cells(nearest, nearest, sample.counts)


def _within_bins(model: Model, sample: Sample) -> tuple[Model, Sample]:
    """A histogram says nothing of draws outside its range, so the family is conditioned on that."""
    low, high = float(sample.low[0]), float(sample.high[-1])
    if model.lattice is not None:  # the last bin is closed
        sample = replace(sample, high=np.append(sample.high[:-1], np.nextafter(high, np.inf)))
        low, high = (
            model.lattice + whole(end - model.lattice)
            for end, whole in ((low, np.ceil), (high, np.floor))
        )
    domain = max(low, model.domain[0]), min(high, model.domain[1])
    if domain == model.domain:
        return model, sample
    inner = model.breakpoints[(model.breakpoints > low) & (model.breakpoints < high)]
    return replace(
        model, domain=domain, breakpoints=inner, normalised=False, periodic=False
    ), sample


def _require_inside(model: Model, sample: Sample) -> None:
    low, high = model.domain
    if sample.is_points or model.lattice is not None:
        outside = (sample.high < low) | (sample.low > high)
    else:
        outside = (sample.high <= low) | (sample.low >= high)
    if (outside := outside & (sample.counts > 0)).any():
        count = int(sample.counts[outside].sum())
        raise InputError(
            f"the draw x = {sample.places[outside][0]:.6g} is outside the family's domain "
            f"({low:g}, {high:g}), so no member can give it"
            + f". There are {count:,} such draws" * (count > 1)
            + ": widen the domain, or leave out the draws beyond it"
        )


def prepared(model: Model, sample: Sample) -> tuple[Model, Sample]:
    if model.periodic and sample.edges is None:
        model, sample = _wrapped(model, sample)
    elif model.periodic and sample.low[0] >= 0:
        model = replace(model, domain=(0.0, model.domain[1] - model.domain[0]))
    if model.lattice is not None and sample.is_points:
        sample = _on_lattice(model, sample)
    _require_inside(model, sample)
    if sample.edges is not None:
        model, sample = _within_bins(model, sample)
    x = np.append(sample.quantiles(np.linspace(0, 1, 5)), [0.3, 1.1]).clip(*model.domain)
    model = tried(model, x, model.start) if not np.isnan(model.start).any() else model
    # A function that switches on at 0 may have a pole there, which only an anchor resolves.
    if model.lattice is None and not model.normalised and model.domain[0] < 0 < model.domain[1]:
        at_zero, at_draw = model.logs(
            np.array([[0.0, x[2]]]), np.nan_to_num(model.start, nan=1.0)[None, :]
        )[0]
        if np.isinf(at_zero) and np.isfinite(at_draw):
            model = replace(model, breakpoints=np.union1d(model.breakpoints, [0.0]))
    return model, sample


def tried(model: Model, x: Floats, params: Floats) -> Model:
    """The family, called in the fastest way that gives the right values near these arguments."""
    nudges = np.outer(NUDGES, 1 + np.arange(len(params)) / len(params)) * ~model.whole
    members = (params + nudges * np.where(params != 0, params, 1)).clip(model.low, model.high)
    return replace(model, source=model.source.tried(x[None, :], members))


def why_infeasible(likelihood: Likelihood, sample: Sample, params: Floats) -> str:
    model = likelihood.model
    logs, negative = model.signed_logs(sample.places[None, :].clip(*model.domain), params[None, :])
    faults = {
        "negative": np.zeros(len(sample.counts), bool) if negative is None else negative[0],
        "infinite": logs[0] == np.inf,
        "zero or undefined": logs[0] == -np.inf,
    }
    cause = "it is negative somewhere, or its integral is not finite"
    remedy = "Give a start at which it is a density, or narrow domain="
    for fault, where in faults.items():
        if (where := where & (sample.counts > 0)).any():
            cause = f"it is {fault} at the draw x = {sample.places[where][0]:.6g}"
            remedy = (
                "Give a start at which every draw is possible, or resolution= if they were rounded"
            )
            break
    return (
        f"no parameters were found that make the function a density of these draws. At "
        f"{model.described(params)}, {cause}. {remedy}"
    )
