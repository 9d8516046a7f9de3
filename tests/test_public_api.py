"""The public names, signatures and flags. Programs depend on them: add lines, and change none.

A signature may only gain keywords at its end.
"""

import importlib
import inspect
import re
from pathlib import Path

import public_surface

from chebrearr.cli import commands

PINNED = """
ChebrearrError
Density(pdf, domain=(-inf, inf), *, breakpoints=(), normalize=False, periodic=False)
Density.from_logpdf(logpdf, domain=(-inf, inf), *, breakpoints=(), periodic=False)
Density.from_formula(formula, domain=(-inf, inf), *, breakpoints=(), normalize=False, periodic=False)
Density.from_scipy(law)
Density.from_chebfun(f, *, normalize=False)
Density.from_table(x, y)
Density.from_histogram(counts, edges)
Density.from_pmf(values, probabilities)
Density.rearrangement()
Density.to_chebfun()
Density.plot(ax=None, *, kind='pdf', level=None, hdr=None, **style)
Density.level_cdf
Density.score(x)
Density.extrema()
Density.monotone_pieces()
Density.level_set(y)
Density.hdr(mass)
Density.mass
Density.error_estimate
Density.support()
Density.pdf(x)
Density.logpdf(x)
Density.cdf(x)
Density.sf(x)
Density.ppf(q)
Density.isf(q)
Density.rvs(size=None, rng=None, *, workers=None)
Density.expect(f)
Density.mean()
Density.var()
Density.entropy()
LevelCDF
LevelCDF.left(y)
LevelCDF.direct(y)
LevelCDF.inverse(q)
LevelCDF.breakpoints
LevelCDF.atoms
LevelCDF.pieces
LevelCDF.error_estimate
LevelCDF.diff()
LevelCDF.cumsum()
LevelCDF.sum()
LevelCDF.to_chebfun()
LevelCDF.plot(ax=None, *, log=False, **style)
Result
Result.U
Result.V
Result.W
Result.n
Result.omitted
Result.notes
Result.pvalue
Result.log10_pvalue
Result.summary(alpha=0.01)
Result.plot(ax=None, *, alpha=0.01)
assert_draws_from(draws, density, alpha=1e-06, **options)
gallery
geometric_mean_score(draws, density, *, nan_policy='raise')
mean_score(draws, density, *, f=None, g=None, nan_policy='raise')
power_mean_score(draws, density, q, *, nan_policy='raise')
uvw_test(draws, density, *, resolution=None, rng=None, nan_policy='raise', workers=None, counts=None, n_resamples=999)
vw_test(levels, level_cdf, *, nan_policy='raise', workers=None)
w_threshold(alpha, n)
kuiper.isf(q, n)
kuiper.logsf(statistic, n)
kuiper.sf(statistic, n)
plot.plot_coefficients(series, ax=None, **style)
reference.level_cdf(pdf, y, domain=(-inf, inf), *, digits=30, breakpoints=(), normalize=False)
Region
Region.intervals
Region.level
Region.mass
Piece
Piece.interval
Piece.map
Piece.coefficients
KuiperStatistic
KuiperStatistic.bounds
KuiperStatistic.interval
KuiperStatistic.observed
KuiperStatistic.expected
KuiperStatistic.statistic
KuiperStatistic.pvalue
KuiperStatistic.log10_pvalue
KuiperStatistic.kind
LeastScore
LeastScore.worst_draw
LeastScore.worst_index
LeastScore.impossible
LeastScore.statistic
LeastScore.pvalue
LeastScore.log10_pvalue
LeastScore.kind
Example
Example.name
Example.density
Example.alternative
Map
Map.anchor
Map.scale
Map.power
Map.offset
chebrearr test file
chebrearr test --column
chebrearr test --alpha
chebrearr test --json
chebrearr test --plot
chebrearr test --resolution
chebrearr test --seed
chebrearr test --nan-policy
chebrearr test --format
chebrearr test --limit
chebrearr test --workers
chebrearr test --pdf
chebrearr test --domain
chebrearr test --normalize
chebrearr test --breakpoints
chebrearr test --dist
chebrearr test --table
chebrearr test --table-columns
chebrearr test --decimal
chebrearr test --delimiter
chebrearr test --encoding
chebrearr test --comments
chebrearr plot -o --output
chebrearr plot --pdf
chebrearr plot --domain
chebrearr plot --normalize
chebrearr plot --breakpoints
chebrearr plot --dist
chebrearr plot --table
chebrearr plot --table-columns
chebrearr plot --decimal
chebrearr plot --delimiter
chebrearr plot --encoding
chebrearr plot --comments
chebrearr table --levels
chebrearr table -o --output
chebrearr table --pdf
chebrearr table --domain
chebrearr table --normalize
chebrearr table --breakpoints
chebrearr table --dist
chebrearr table --table
chebrearr table --table-columns
chebrearr table --decimal
chebrearr table --delimiter
chebrearr table --encoding
chebrearr table --comments
chebrearr sample count
chebrearr sample --seed
chebrearr sample --format
chebrearr sample -o --output
chebrearr sample --workers
chebrearr sample --pdf
chebrearr sample --domain
chebrearr sample --normalize
chebrearr sample --breakpoints
chebrearr sample --dist
chebrearr sample --table
chebrearr sample --table-columns
chebrearr sample --decimal
chebrearr sample --delimiter
chebrearr sample --encoding
chebrearr sample --comments
Density.from_mixture(densities, weights)
Density.logcdf(x)
Density.logsf(x)
Density.median()
Density.interval(confidence)
Density.std()
Density.moment(order)
Density.skewness()
Density.kurtosis()
Density.transform(g)
Density.convolve(other)
Density.truncate(low, high)
Family(pdf, domain=(-inf, inf), *, start, bounds=None, breakpoints=())
Family.from_logpdf(logpdf, domain=(-inf, inf), *, start, bounds=None, breakpoints=())
Family.from_formula(formula, domain=(-inf, inf), *, start, bounds=None, breakpoints=())
Family.from_scipy(law, *, fixed=None, start=None, bounds=None)
Family.fit(draws, *, resolution=None, counts=None, nan_policy='raise')
JointDensity(pdf, domain, *, normalize=False)
JointDensity.from_logpdf(logpdf, domain)
JointDensity.from_formula(text, domain, *, normalize=False)
JointDensity.from_scipy(law)
JointDensity.from_marginals(densities)
JointDensity.ndim
JointDensity.mass
JointDensity.error_estimate
JointDensity.pdf(points)
JointDensity.logpdf(points)
JointDensity.level_cdf
JointDensity.score(points)
JointDensity.marginal(axis)
JointDensity.rvs(size=None, rng=None)
JointDensity.hdr(mass)
JointDensity.plot(ax=None, *, masses=(0.5, 0.9, 0.99))
Result.fit
histogram_test(counts, edges, density, *, resolution=None, rng=None, nan_policy='raise', workers=None, n_resamples=999)
Fit
Fit.params
Fit.stderr
Fit.covariance
Fit.loglik
Fit.aic
Fit.density
Fit.plot(ax=None, **style)
JointRegion
JointRegion.level
JointRegion.mass
JointRegion.contains(points)
JointRegion.contours
chebrearr test --counts
chebrearr test --fit
chebrearr test --start
chebrearr test --bounds
chebrearr test --resamples
chebrearr test --range
chebrearr test --periodic
chebrearr test --skip
chebrearr test --sheet
chebrearr plot --range
chebrearr plot --periodic
chebrearr plot --skip
chebrearr plot --sheet
chebrearr table --periodic
chebrearr table --skip
chebrearr table --sheet
chebrearr sample --periodic
chebrearr sample --skip
chebrearr sample --sheet
"""


def described(name, thing):
    yield name + public_surface.signature(thing)
    if inspect.isclass(thing):
        fields = [field for base in thing.__mro__ for field in inspect.get_annotations(base)]
        yield from (f"{name}.{field}" for field in fields if field[0] != "_")
        for member, value in public_surface.members(thing).items():
            yield from described(f"{name}.{member}", value)


def surface():
    things = {}
    for module in map(importlib.import_module, public_surface.MODULES):
        for name, thing in public_surface.public(module).items():
            name = f"{module.__name__}.{name}".removeprefix("chebrearr.")
            things[name] = thing if callable(thing) else type(thing)
    things |= {cls.__name__: cls for cls in public_surface.returned_classes(list(things.values()))}
    for name, thing in things.items():
        yield from described(name, thing)
    for name, command in commands.chebrearr.commands.items():
        yield from (f"chebrearr {name} {' '.join(option.opts)}" for option in command.params)


def test_the_public_surface_is_the_pinned_one():
    assert sorted(surface()) == sorted(PINNED.strip().splitlines())


def test_the_api_reference_names_every_public_class_and_function():
    page = (Path(__file__).parent.parent / "docs" / "api.md").read_text("utf-8")
    listed = set(re.findall(r"^\.\. auto\w+:: .*?(\w+)(?:\(\))?$", page, re.MULTILINE))
    names = {line.partition("(")[0] for line in surface() if not line.startswith("chebrearr ")}
    names = {re.sub(r"^(kuiper|plot|reference)\.", "", name) for name in names}
    assert {name for name in names if "." not in name} - listed == {"gallery"}
