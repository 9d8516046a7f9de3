"""What the plots draw, against closed forms."""

import io
import subprocess
import sys
from functools import cache

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import special, stats

import chebrearr as cr
from chebrearr.plot import plot_coefficients
from chebrearr.plot.figures import overview
from chebrearr.plot.level_cdfs import levels_to_plot

# Far finer than a dot, and far coarser than the package's errors.
DRAWN = 1e-9
# The share of a plot's height by which a chord may miss the curve: about the width of the line.
CHORD = 3e-3

LAWS = {
    "normal": stats.norm(),
    "far": stats.norm(1e6, 1),
    "tiny": stats.norm(0, 1e-100),
    "cauchy": stats.cauchy(),
    "pareto": stats.pareto(0.1),
    "arcsine": stats.arcsine(),
    "strong pole": stats.gamma(0.1),
    "uniform": stats.uniform(),
    "poisson": stats.poisson(4),
    "binomial": stats.binom(10000, 0.3),
}


@cache
def density_of(name):
    return cr.Density.from_scipy(LAWS[name])


@pytest.fixture
def ax():
    return Figure().subplots()


def curve(ax):
    return ax.lines[0].get_data()


def area(patch):
    x, y = patch.get_xy().T
    return np.trapezoid(y, x)


@pytest.mark.parametrize("name", ["normal", "far", "tiny", "cauchy"])
@pytest.mark.parametrize("kind", ["pdf", "cdf"])
def test_the_curve_follows_the_law_between_its_points_too(ax, name, kind):
    assert density_of(name).plot(ax, kind=kind) is ax
    x, y = curve(ax)
    exact, fine = getattr(LAWS[name], kind), np.linspace(*ax.get_xlim(), 10007)
    assert_allclose(y, exact(x), rtol=DRAWN)
    assert_allclose(np.interp(fine, x, y), exact(fine), atol=CHORD * y.max())


@pytest.mark.parametrize(
    ("name", "least", "most"),
    [
        ("normal", (-3, 3), (-5, 5)),
        ("far", (1e6 - 3, 1e6 + 3), (1e6 - 5, 1e6 + 5)),
        ("tiny", (-3e-100, 3e-100), (-5e-100, 5e-100)),
        ("cauchy", (-5, 5), (-20, 20)),
        ("pareto", (1, 20), (-50, 500)),
        ("arcsine", (0, 1), (-0.1, 1.1)),
        ("strong pole", (0, 1), (-1, 10)),
        ("poisson", (0, 10), (-2, 20)),
    ],
)
def test_limits_show_the_bulk_and_little_else(ax, name, least, most):
    left, right = density_of(name).plot(ax).get_xlim()
    assert most[0] < left < least[0] < least[1] < right < most[1]


def test_a_pole_runs_off_a_plot_that_still_shows_the_rest(ax):
    density_of("arcsine").plot(ax)
    y, top = curve(ax)[1], ax.get_ylim()[1]
    assert np.isfinite(y).all()
    assert 2 < top / LAWS["arcsine"].pdf(0.5) < 20
    assert y.max() > top


def test_a_narrow_peak_far_out_is_in_view_at_full_height(ax):
    pdf = lambda x: (1 - 1e-6) * stats.norm.pdf(x) + 1e-6 * stats.norm.pdf(x, 12.3, 1e-6)
    cr.Density(pdf, breakpoints=[12.3]).plot(ax)
    x, y = curve(ax)
    assert_allclose(y[x > 10].max(), pdf(12.3), rtol=1e-6)  # 12.3 has nine digits of the peak
    assert ax.get_xlim()[1] > 12.3


def test_a_low_peak_with_mass_is_in_view_beside_a_heavy_tail(ax):
    cr.Density(lambda x: 0.95 * stats.cauchy.pdf(x) + 0.05 * stats.norm.pdf(x, 900, 50)).plot(ax)
    assert 950 < ax.get_xlim()[1] < 3000


def test_many_pieces_give_few_points_and_lose_no_extreme(ax):
    counts = np.random.default_rng(0).uniform(1, 2, 100_000)
    counts[[12_345, 67_890]] = 5, 0.25
    cr.Density.from_histogram(counts, np.arange(100_001)).plot(ax)
    x, y = curve(ax)
    inside = y[(x > 0) & (x < 100_000)]
    assert len(x) < 10_000
    assert_allclose([inside.max(), inside.min()], np.array([5, 0.25]) / counts.sum())
    ax.set_xlim(500.5, 510.5)
    assert_allclose(np.unique(curve(ax)[1]), np.sort(counts[500:511]) / counts.sum())


def test_jumps_of_p_are_vertical(ax):
    cr.gallery.comb.density.plot(ax)
    x, y = curve(ax)
    moves = np.flatnonzero(np.diff(y))
    assert_allclose([x[moves], x[moves + 1]], [np.arange(20)] * 2, atol=1e-14)


def test_overlaid_densities_share_the_view_and_take_turns_in_colour(ax):
    density_of("normal").plot(ax, hdr=0.5, label="normal")
    cr.Density.from_histogram([1], [20, 30]).plot(ax, label="box")
    first, second = ax.get_legend_handles_labels()[0]
    assert (first.get_color(), second.get_color()) == tuple(
        matplotlib.rcParams["axes.prop_cycle"].by_key()["color"][:2]
    )
    assert first.get_xdata().max() > 30
    assert second.get_xdata().min() < -3


def test_the_users_limits_labels_and_style_are_kept(ax):
    ax.set(xlim=(5, 6), xlabel="mass")
    density_of("normal").plot(ax, color="red", lw=3)
    assert (ax.get_xlim(), ax.get_xlabel()) == ((5, 6), "mass")
    assert (ax.lines[0].get_color(), ax.lines[0].get_linewidth()) == ("red", 3)
    assert_allclose(curve(ax)[1][[0, -1]], stats.norm.pdf([5, 6]))


@pytest.mark.parametrize("region", [{"hdr": 0.95}, {"level": stats.norm.pdf(1.959963984540054)}])
def test_shading_covers_the_region(ax, region):
    density_of("normal").plot(ax, **region)
    x, y = ax.patches[0].get_xy().T
    assert_allclose(x[y > 0][[0, -1]], [-1.959963984540054, 1.959963984540054])
    assert_allclose(area(ax.patches[0]), 0.95, rtol=1e-5)  # the trapezoidal rule
    assert_allclose(ax.lines[1].get_ydata(), stats.norm.pdf(1.959963984540054))


def test_shading_of_many_intervals_of_none_and_of_the_whole_line():
    axes = Figure().subplots(4)
    cr.gallery.sawtooth.density.plot(axes[0], level=1e-3).set_xlim(0, 10)
    assert_allclose(area(axes[0].patches[0]), 0.75 * 10 / 1000)
    assert area(density_of("normal").plot(axes[1], level=7).patches[0]) == 0
    assert area(density_of("normal").plot(axes[2], hdr=1).patches[0]) > 0.999
    assert density_of("cauchy").plot(axes[3], hdr=0.99).get_xlim()[1] > stats.cauchy.ppf(0.995)


def test_a_discrete_law_shows_probabilities_and_a_staircase():
    stems, stairs = Figure().subplots(2)
    law = cr.Density.from_pmf([0, 0.1, 5], [0.2, 0.3, 0.5])
    dots = law.plot(stems).lines[1]
    assert_allclose(dots.get_xydata(), [[0, 0.2], [0.1, 0.3], [5, 0.5]])
    *_, before, after = law.plot(stairs, kind="cdf").lines
    assert_allclose(before.get_xydata(), [[0, 0], [0.1, 0.2], [5, 0.5]])
    assert_allclose(after.get_xydata(), [[0, 0.2], [0.1, 0.5], [5, 1]])


@pytest.mark.parametrize("log", [False, True])
def test_level_cdf_of_the_normal_law(ax, log):
    assert density_of("normal").level_cdf.plot(ax, log=log) is ax
    y, values = curve(ax)
    ratio = y * np.sqrt(2 * np.pi)
    below = (ratio > 1e-290) & (ratio < 0.999)
    assert_allclose(values[below], special.erfc(np.sqrt(-np.log(ratio[below]))), rtol=DRAWN)
    assert (y.min() >= 0, values[-1]) == (True, 1)
    assert ax.get_xscale() == ax.get_yscale() == ("log" if log else "linear")
    assert not log or np.count_nonzero(values < 1e-10) > 100


@pytest.mark.parametrize("log", [False, True])
def test_the_level_cdf_is_broken_and_dotted_at_its_jumps(ax, log):
    line, _, before, after = cr.gallery.steps.density.level_cdf.plot(ax, log=log).lines
    assert np.nanmax(np.diff(line.get_ydata())) == 0
    assert_allclose(before.get_xydata(), [[1e-6, 0], [1e-3, 1e-3]])
    assert_allclose(after.get_xydata(), [[1e-6, 1e-3], [1e-3, 1]])
    assert before.get_markerfacecolor() != after.get_markerfacecolor()


def test_many_jumps_are_verticals(ax):
    counts = np.arange(1, 101)
    (line,) = cr.Density.from_histogram(counts, np.arange(101)).level_cdf.plot(ax).lines
    y, values = line.get_data()
    moves = np.flatnonzero(np.diff(values))
    assert_allclose([y[moves], y[moves + 1], np.diff(values)[moves]], [counts / 5050] * 3)


def test_coefficients_of_a_known_series(ax):
    # The two pieces are multiples of 2 T₀ + T₁ and of 5 T₀ + 2 T₁.
    assert plot_coefficients(cr.Density.from_table([0, 1, 2], [1, 3, 7]), ax, c="red") is ax
    first, second, _ = ax.lines
    assert_allclose([first.get_ydata(), second.get_ydata()], [[1, 1 / 2], [1, 2 / 5]])
    assert first.get_color() == second.get_color() == "red"


def test_coefficients_of_many_pieces_make_one_legend_entry(ax):
    plot_coefficients(cr.gallery.sawtooth.density, ax, label="teeth")
    assert len(ax.lines) == 301
    assert ax.get_legend_handles_labels()[1] == ["teeth"]


@pytest.mark.parametrize("name", LAWS)
def test_every_plot_renders_without_a_warning(name):
    density, figure = density_of(name), Figure(dpi=30)
    axes = figure.subplots(5)
    density.plot(axes[0], hdr=0.5)
    density.plot(axes[1], kind="cdf")
    density.level_cdf.plot(axes[2])
    density.level_cdf.plot(axes[3], log=True)
    plot_coefficients(density.level_cdf, axes[4])
    figure.savefig(io.BytesIO(), format="png")
    for ax in axes:
        x, y = curve(ax)
        (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
        assert ((x >= left) & (x <= right) & (y >= bottom) & (y <= top)).any()


@pytest.mark.parametrize("count", [2, 3, 7, 200])
@pytest.mark.parametrize("name", ["normal", "strong pole", "uniform", "binomial"])
def test_levels_to_plot_are_as_many_as_asked_for(name, count):
    levels = levels_to_plot(density_of(name).level_cdf, count)
    assert (len(levels), levels[0]) == (count, 0)
    assert (np.diff(levels) > 0).all()
    assert np.isfinite(levels[-1])


@pytest.mark.parametrize("example", cr.gallery, ids=lambda example: example.name)
def test_lines_through_the_levels_to_plot_follow_the_level_cdf(example):
    level_cdf = example.density.level_cdf
    levels = levels_to_plot(level_cdf)
    y = np.random.default_rng(0).uniform(0, level_cdf.breakpoints[-1], 2000)
    assert_allclose(np.interp(y, levels, level_cdf(levels)), level_cdf.direct(y), atol=CHORD)


def test_a_title_stays_text():
    title = r"costs $5 \frac{ or $6 %_^"
    figure, file = overview(density_of("normal"), title + "\x00"), io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(file, format="svg")
    assert f">{title}</text>" in file.getvalue()
    assert len(figure.axes) == 3


def test_a_long_title_leaves_room_for_the_panels():
    figure = overview(density_of("uniform"), "x+" * 5000)
    figure.draw_without_rendering()
    assert figure.axes[0].get_position().height > 0.4


def test_without_axes_a_new_figure_is_made():
    first, second = density_of("normal").plot(), density_of("normal").level_cdf.plot()
    assert first.figure is not second.figure
    assert pyplot.gcf() is second.figure
    pyplot.close(first.figure)
    pyplot.close(second.figure)


def test_matplotlib_is_loaded_late_and_left_as_it_was():
    program = """
import sys, chebrearr as cr, chebrearr.plot.figures
assert "matplotlib" not in sys.modules
import matplotlib
before = repr(dict.items(matplotlib.rcParams))
cr.plot.figures.overview(cr.gallery.comb.density, "title").draw_without_rendering()
assert "matplotlib.pyplot" not in sys.modules
assert repr(dict.items(matplotlib.rcParams)) == before
"""
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda d, ax: d.plot(ax, kind="sf"), "'pdf' or 'cdf'"),
        (lambda d, ax: d.plot(ax, level=0.1, hdr=0.5), "only one"),
        (lambda d, ax: d.plot(ax, hdr=95), "such as 0.95"),
        (lambda d, ax: d.plot(ax, level=np.nan), "level must be one real number"),
        (lambda d, ax: d.plot("cdf"), "one Matplotlib Axes"),
        (lambda d, ax: plot_coefficients([1, 2], ax), "give a Density"),
        (lambda d, ax: levels_to_plot(d.level_cdf, 1), "at least 2"),
    ],
)
def test_mistakes_name_the_remedy_and_draw_nothing(ax, call, message):
    with pytest.raises(cr.ChebrearrError, match=message):
        call(density_of("normal"), ax)
    assert not ax.lines
