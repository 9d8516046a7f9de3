"""The commands plot, table and sample, and the flags that every command shares."""

import io
import math
from pathlib import Path

import numpy as np
import pytest
from cli_support import RAMP, run_fixture, spawn  # noqa: F401
from numpy.testing import assert_allclose, assert_array_equal
from oracles import normal_level_cdf
from scipy import stats

import chebrearr as cr
from chebrearr.cli import commands, writers

# The accuracy that the library promises, with a margin of ten.
RTOL = 1e-11


def rows(outcome):
    assert outcome.status == 0, outcome.err
    header, _, body = outcome.out.partition("\n")
    assert header == "y,level_cdf"
    return np.loadtxt(io.StringIO(body), delimiter=",", ndmin=2).T


def test_version_through_python_m():
    done = spawn("--version", text=True)
    assert (done.returncode, done.stdout) == (0, f"chebrearr {cr.__version__}\n")


@pytest.mark.parametrize("name", list(commands.chebrearr.commands))
def test_help_is_ascii_and_the_manual_has_every_flag(run, name):
    status, out, _ = run(name, "--help")
    assert status == 0
    assert out.isascii()
    manual = (Path(__file__).parent.parent.parent / "docs" / "command.md").read_text("utf-8")
    flags = [flag for option in commands.chebrearr.commands[name].params for flag in option.opts]
    assert [flag for flag in flags if flag.startswith("--") and f"`{flag}" not in manual] == []


def test_no_arguments_show_the_help_and_are_not_a_success(run):
    status, _, err = run()
    assert status == 2
    assert "Commands:" in err


@pytest.mark.parametrize(
    ("flags", "exact"),
    [
        (RAMP, lambda y: y**2 / 4),
        (["--pdf", "-x", "--domain", "-1", "0", "--normalize"], lambda y: y**2 / 4),
        (["--pdf", "exp(x)", "--domain", "-inf", "0"], lambda y: y),
        (["--pdf", "x/(2*pi^2)", "--domain", "0", "2*pi"], lambda y: (math.pi * y) ** 2),
        (["--pdf", "exp(-x^2/2)", "--normalize", "--breakpoints", "-1,1"], normal_level_cdf),
        (["--dist", "expon(scale=2)"], lambda y: 2 * y),
        (["--table", "ramp.csv"], lambda y: y**2 / 4),
        (["--table", "wide.csv", "--table-columns", "T", "3"], lambda y: y**2 / 4),
    ],
)
def test_each_way_to_give_a_density(run, flags, exact):
    Path("ramp.csv").write_text("x;y\n0;0\n0,5;3,5\n1;7\n")
    Path("wide.csv").write_text("t,other,height\n0,5,0\n1,5,9\n")
    y, values = rows(run("table", *flags, "--levels", "0.3,1/8", "--levels", "1e-3"))
    assert_array_equal(y, [0.3, 0.125, 1e-3])
    assert_allclose(values, exact(y), rtol=RTOL)


def test_breakpoints_reveal_a_peak_too_narrow_to_find(run):
    needle = "0.5 + 0.5e11 * (0.3 < x < 0.3 + 1e-11)"
    flags = ["--pdf", needle, "--domain", "0", "1", "--normalize", "--levels", "1"]
    _, values = rows(run("table", *flags, "--breakpoints", "0.3, 0.3 + 1e-11"))
    # The width of the needle is rounded to 1e-5 of itself.
    assert values == pytest.approx(0.5, rel=1e-4)


def test_default_levels_trace_the_whole_curve(run):
    y, values = rows(run("table", *RAMP))
    assert_allclose([y[0], y[-1]], [0, 2], rtol=RTOL)
    assert 0 < np.diff(y).min() < np.diff(y).max() < 0.05
    assert_allclose(values, y**2 / 4, rtol=RTOL)


def test_samples_are_the_quantiles_of_the_seeded_variates(run, monkeypatch):
    monkeypatch.setattr(writers, "SAMPLE_CHUNK", 300)
    draws = np.array(run("sample", "1e3", *RAMP, "--seed", 7).out.split(), float)
    assert_allclose(draws, np.sqrt(np.random.default_rng(7).random(1000)), rtol=RTOL)

    run("sample", 1000, *RAMP, "--seed", 7, "-o", "draws.npy", "--workers", 1)
    assert_array_equal(np.load("draws.npy"), draws)
    for name, dtype in ("float64", "<f8"), ("float32", "<f4"):
        run("sample", 1000, *RAMP, "--seed", 7, "-o", "raw", "--format", name)
        assert_array_equal(np.fromfile("raw", dtype), draws.astype(dtype))


def test_a_discrete_law_gives_integers(run):
    draws = [
        int(line) for line in run("sample", 50, "--dist", "poisson(9)", "--seed", 1).out.split()
    ]
    assert_array_equal(draws, stats.poisson(9).ppf(np.random.default_rng(1).random(50)))


@pytest.mark.parametrize(
    ("name", "start"), [("a.png", b"\x89PNG"), ("a.SVG", b"<?xml"), ("a.pdf", b"%PDF")]
)
def test_plot_writes_the_format_that_the_name_asks_for(run, name, start):
    # The name is the title, and as mathematics it would not parse.
    Path(r"$\frac$.csv").write_text("0,0\n1,2\n")
    assert run("plot", "--table", r"$\frac$.csv", "-o", name).status == 0
    assert Path(name).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("table", "no density; give one of --pdf"),
        ("table --pdf 1 --dist norm", "--pdf and --dist each give"),
        ("table --dist norm --domain 0 1", "--domain goes with --pdf"),
        ("table --dist norm --breakpoints 0", "--breakpoints goes with --pdf"),
        ("table --pdf 1 --table-columns a b", "--table-columns goes with --table"),
        ("table --pdf 1 --domain 1 0", "reversed"),
        ("table --pdf 1 --domain 0 --normalize", "missing before --normalize"),
        ("table --pdf 1 --domain 0 x", "depends on x"),
        ("table --pdf 1 --domain 0 1 --breakpoints 3", "outside the domain"),
        ("table --pdf x --domain 0 1", "--normalize"),
        ("table --pdf x --domain -1 2 --normalize", "--domain"),
        ("table --pdf 2x", "2*x"),
        ("table --pdf epx(x)", "exp"),
        ("table --dist gaussian", "norm"),
        ("table --table missing.csv", "missing.csv: no such file"),
        ("table --dist norm --levels=", "the list is empty"),
        ("sample 0 --dist norm", "whole number"),
        ("sample 1.5 --dist norm", "whole number"),
        ("sample inf --dist norm", "whole number"),
        ("sample 5 --dist norm --seed -1", "--seed"),
        ("sample 5 --dist norm -o no/draws.txt", "create its folder"),
        ("sample 5 --dist norm -o .", "name a file"),
        ("sample 5 --dist norm -o new/", "name a file"),
        ("plot --dist norm -o a.jpg", ".png, .svg or .pdf"),
        ("tabel", "No such command"),
    ],
)
def test_a_mistake_gets_a_short_message_in_the_terms_of_the_command(run, arguments, words):
    status, out, err = run(*arguments.split())
    assert (status, out) == (2, "")
    message = err[err.index("error: ") :]
    assert words in message
    assert len(message) < 300
    assert not any(argument in message for argument in ("domain=", "=True", "breakpoints="))
    assert not list(Path().iterdir())


@pytest.mark.parametrize("command", ["plot -o a.svg", "test x.txt --plot a.svg"])
def test_the_range_sets_the_axis(run, command):
    Path("x.txt").write_text("0.5\n0.7\n")
    assert run(*command.split(), *RAMP, "--range", -40, 40).status == 0
    assert "<!-- −40 -->" in Path("a.svg").read_text("utf-8")
