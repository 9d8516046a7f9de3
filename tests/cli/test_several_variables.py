"""The commands with a density of x and y."""

import json
from pathlib import Path

import numpy as np
import pytest
from cli_support import run_fixture  # noqa: F401
from oracles import kuiper_by_sorting

# A normal law with deviations 1 and 2. A point's score is 4π times its density.
NORMAL = ["--pdf", "exp(-x^2/2 - y^2/8)", "--normalize"]
POINTS = np.random.default_rng(0).normal(size=(400, 2)) * [1, 2]


def test_columns_are_taken_in_the_order_given(run):
    np.savetxt("p.csv", POINTS[:, ::-1], delimiter=",", header="b,a")
    status, out, _ = run("test", "p.csv", *NORMAL, "--column", "a", "--column", "b", "--json")
    scores = np.exp(-(POINTS**2) @ [1 / 2, 1 / 8])
    assert status == 0
    assert json.loads(out)["V"]["statistic"] == pytest.approx(kuiper_by_sorting(scores), rel=1e-7)
    assert run("test", "p.csv", *NORMAL).status == 1


def test_the_fault_is_named_by_its_column(run):
    np.savetxt("p.csv", POINTS, delimiter=",", header="a,b")
    status, out, _ = run("test", "p.csv", "--dist", "norm", "--column", 1, "--column", 2)
    assert status == 1
    assert "column 2 (b)" in out


def test_samples_have_a_column_for_each_variable(run):
    flags = "--pdf", "y/4", "--domain", 5, 7, "--domain", 0, 2, "--seed", 0
    run("sample", 2000, *flags, "-o", "p.npy")
    header, *lines = run("sample", 2000, *flags).out.splitlines()
    points = np.loadtxt(lines, delimiter=",")
    assert header == "x,y"
    assert np.array_equal(np.load("p.npy"), points)
    assert points.mean(axis=0) == pytest.approx([6, 4 / 3], abs=0.05)
    assert run("test", "p.npy", *flags).status == 0


def test_table_and_plot(run):
    level, value = run("table", *NORMAL, "--levels", 0.01).out.split()[1].split(",")
    assert float(value) == pytest.approx(4 * np.pi * float(level), rel=1e-8)
    assert run("plot", *NORMAL, "--range", -40, 40, "-o", "p.svg").status == 0
    assert "<!-- −40 -->" in Path("p.svg").read_text("utf-8")
