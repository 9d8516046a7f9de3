"""A result's plot tells the story without the text."""

import base64
import io
import re

import numpy as np
import pytest
from matplotlib.colors import same_color
from matplotlib.figure import Figure
from matplotlib.patches import StepPatch
from numpy.testing import assert_allclose
from scipy import stats

import chebrearr as cr
from chebrearr.gof.outcome.results import view_of_result
from chebrearr.plot.figures import diagnosis, overview


def drawn(result, **options):
    """The axes of U, of V and of the draws."""
    figure = diagnosis(view_of_result(result, 0.01), **options)
    figure.draw_without_rendering()
    draws, u, v = figure.axes
    return u, v, draws


def is_red(ax):
    return any(same_color(line.get_color(), "tab:red") for line in ax.lines)


def legend(ax):
    return " | ".join(text.get_text() for text in ax.get_legend().get_texts())


def normal_draws(n):
    return np.random.default_rng(0).normal(size=n)


def test_an_accepted_sample_has_no_red_and_zero_reads_as_zero(normal):
    u, v, draws = drawn(cr.uvw_test(normal_draws(1500), normal))
    assert draws.get_title().startswith("Not rejected at alpha = 0.01\nn = 1,500; p = ")
    assert not any(map(is_red, (u, v, draws)))
    assert "band" in legend(u)
    labels = [label.get_text() for label in u.child_axes[0].get_xticklabels()]
    assert labels == ["-1.28", "0", "1.28"]


def test_only_what_rejects_is_red(normal):
    u, v, draws = drawn(cr.uvw_test(np.append(normal_draws(1500), 7), normal))
    assert "by W\n" in draws.get_title()
    assert [is_red(ax) for ax in (u, v, draws)] == [False, False, True]
    assert draws.get_xlim()[1] > 7


def test_the_faulty_interval_and_the_faulty_levels_are_shaded(normal):
    x = np.append(normal_draws(4000), np.linspace(1, 1.1, 600))
    draws = drawn(cr.uvw_test(x, normal))[2]
    across, up = (shading.get_paths()[0].get_extents() for shading in draws.collections)
    assert_allclose(across.intervalx, [1, 1.1], atol=0.05)
    assert_allclose(up.intervaly, stats.norm.pdf([1.1, 1]), atol=0.02)
    assert legend(draws).count("too many") == 2


@pytest.mark.parametrize(("n", "shift"), [(300, 0), (300, 6), (200_000, 0), (200_000, 6)])
def test_the_histogram_is_that_of_the_draws_even_far_from_the_density(normal, n, shift):
    x = normal_draws(n) + shift
    (steps,) = (p for p in drawn(cr.uvw_test(x, normal))[2].patches if isinstance(p, StepPatch))
    heights, edges, _ = steps.get_data()
    shares = np.cumsum(np.histogram(x, edges)[0]) / n
    # Past the end of the density's range, a large test keeps only a sample of 4,096.
    slack = 1e-12 if n < 4096 else 0.03 if shift else 1e-3
    assert_allclose(np.cumsum(heights * np.diff(edges)), shares, atol=slack)
    assert shares[-1] > 0.99


@pytest.mark.parametrize("n", [500, 100_000])
def test_discrete_draws_are_bars_and_the_curves_stay_in_their_bands(n):
    x = np.random.default_rng(0).poisson(4, n)
    result = cr.uvw_test(x, stats.poisson(4))
    u, v, draws = drawn(result)
    assert_allclose([bar.get_height() for bar in draws.patches[:9]], np.bincount(x)[:9] / n)
    for ax, test in (u, result.U), (v, result.V):
        assert np.ptp(ax.lines[0].get_ydata()) == pytest.approx(test.statistic)
        assert test.statistic < ax.patches[0].get_height()


@pytest.mark.parametrize(
    ("law", "scale"),
    [
        (stats.levy(), "log"),
        (stats.gamma(0.1), "log"),
        (stats.levy(-5), "function"),
        (stats.t(0.3), "function"),
        (stats.cauchy(), "linear"),
        (stats.chi2(1), "linear"),
    ],
)
def test_a_spike_gets_log_axes_but_the_users_axes_keep_theirs(law, scale):
    density = cr.Density.from_scipy(law)
    figure = overview(density)
    figure.draw_without_rendering()
    ax = figure.axes[0]
    assert ax.get_xscale() == scale
    left, right = law.ppf([0.25, 0.75])
    middle_half = np.diff(ax.transData.transform([[left, 1], [right, 1]])[:, 0]) / ax.bbox.width
    assert middle_half > 0.04
    assert density.plot(Figure().subplots()).get_xscale() == "linear"


def test_a_range_sets_the_view_and_the_height_follows_it(normal):
    ax = overview(normal, x_range=(3, 4)).axes[0]
    assert ax.get_xlim() == (3, 4)
    assert 1 < ax.get_ylim()[1] / stats.norm.pdf(3) < 1.2
    assert drawn(cr.uvw_test(normal_draws(99), normal), x_range=(0, 1))[2].get_xlim() == (0, 1)


def test_results_of_every_kind_can_be_drawn_on_given_axes(normal):
    levels = normal.pdf(normal_draws(50))
    for result, count in [
        (cr.uvw_test([0.3], normal), 3),
        (cr.uvw_test([0.0, np.inf, -1e300], normal), 3),
        (cr.uvw_test([1, 2, 2.5], cr.Density.from_pmf([1, 2, 3], [1, 1, 1])), 3),
        (cr.vw_test(levels, normal.level_cdf), 2),
    ]:
        figure = Figure(dpi=30)
        axes = result.plot(figure.subplots(1, count))
        figure.savefig(io.BytesIO(), format="png")
        assert f"n = {result.n};" in axes[-1].get_title()


def test_a_notebook_shows_the_text_and_a_picture(normal):
    for thing, words in (normal, "Density on"), (cr.uvw_test([0.1, 2], normal), "Not rejected"):
        page = thing._repr_html_()
        assert words in page
        assert base64.b64decode(re.search('base64,(.*)"', page)[1]).startswith(b"\x89PNG")
    assert "<img" not in cr.uvw_test([np.nan], normal, nan_policy="propagate")._repr_html_()
