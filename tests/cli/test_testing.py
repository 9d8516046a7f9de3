"""The command `test`."""

import bz2
import gzip
import json
import lzma
import os
import re
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
from cli_support import COMMAND, HANG, RAMP, run_fixture, spawn  # noqa: F401
from oracles import kuiper_by_sorting

from chebrearr.common import progress
from chebrearr.common.threads import BLOCK

X = np.sqrt(np.random.default_rng(0).random(1000))
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


def strictly(text):
    return json.loads(text, parse_constant=pytest.fail)


def assert_is_the_result_for(record, x):
    """Under the ramp, P(x) and the score are both x²."""
    assert record["n"] == len(x)
    expected = [kuiper_by_sorting(x**2)] * 2 + [len(x) * x.min() ** 2]
    assert [record[name]["statistic"] for name in "UVW"] == pytest.approx(expected, rel=1e-9)


def test_the_verdict_is_the_exit_status(run):
    np.savetxt("good.txt", X)
    np.savetxt("bad.txt", X**2)
    status, out, _ = run("test", "good.txt", *RAMP)
    assert (status, out.count("\n")) == (0, 5)
    assert f"U = {kuiper_by_sorting(X**2):.7g} " in out
    assert "Not rejected at alpha = 0.01" in out
    status, out, _ = run("test", "bad.txt", *RAMP)
    assert status == 1
    assert f"at line {X.argmin() + 1}, is too unlikely" in out
    assert run("test", "bad.txt", *RAMP, "--alpha", "1e-200").status == 0


def test_json_is_strict(run):
    Path("x.txt").write_text("0.5\ninf\n0.7\n")
    status, out, _ = run("test", "x.txt", *RAMP, "--json")
    record = strictly(out)
    assert (status, record["n"], record["pvalue"], record["rejected"]) == (1, 3, 0, True)
    assert all({"statistic", "pvalue", "log10_pvalue"} <= set(record[name]) for name in "UVW")
    assert [record["W"][key] for key in ("log10_pvalue", "worst_draw", "worst_index")] == [
        None,
        None,
        1,
    ]


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("x.csv", ["--column", "MASS"]),
        ("x.npy", []),
        ("x.npy.gz", []),
        ("x.raw", ["--format", "float64"]),
    ],
)
def test_each_format_with_missing_values_and_a_limit(run, name, flags):
    gappy = np.insert(X, [2, 500], np.nan)
    Path("x.csv").write_text("id,mass\n" + "".join(f"{k},{x}\n" for k, x in enumerate(gappy)))
    np.save("x.npy", gappy)
    Path("x.npy.gz").write_bytes(gzip.compress(Path("x.npy").read_bytes()))
    gappy.tofile("x.raw")
    status, _, err = run("test", name, *RAMP, *flags)
    assert status == 2
    assert ("line 4" if name == "x.csv" else "value 3") in err
    assert "--nan-policy omit" in err
    record = strictly(
        run("test", name, *RAMP, *flags, "--nan-policy", "omit", "--limit", 600, "--json").out
    )
    assert_is_the_result_for(record, X[:600])
    assert record["omitted"] == 2


def test_raw_floats_from_a_pipe():
    x = X.astype("<f4")
    done = spawn("test", "-", "--format", "float32", *RAMP, "--json", input=x.tobytes())
    assert_is_the_result_for(strictly(done.stdout), x.astype(float))


def test_rounded_draws(run):
    np.savetxt("x.txt", X.round(1))
    status, out, _ = run("test", "x.txt", *RAMP)
    assert status == 1
    assert "--resolution 0.1." in out
    again = [
        run("test", "x.txt", *RAMP, "--resolution", 0.1, *seed) for seed in ([], [], ["--seed", 1])
    ]
    assert again[0].status == 0
    assert again[0].out == again[1].out != again[2].out


def test_a_plot_is_written_and_an_unwritable_one_is_refused_first(run):
    np.savetxt("$x^$.txt", X)
    assert run("test", "$x^$.txt", *RAMP, "--plot", "r.png").status == 0
    assert Path("r.png").read_bytes().startswith(b"\x89PNG")
    status, out, err = run("test", "$x^$.txt", *RAMP, "--plot", "no/r.png")
    assert (status, out) == (2, "")
    assert "create its folder" in err
    assert run("test", "missing.txt", *RAMP, "--plot", "r.png").status == 2
    assert Path("r.png").read_bytes().startswith(b"\x89PNG")


@posix
def test_ctrl_c_on_a_stalled_pipe_reports_on_the_draws_read():
    x = np.sqrt(np.random.default_rng(0).random(300_000))
    arguments = [*COMMAND, "test", "-", "--format", "float64", *RAMP, "--json"]
    restore = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(arguments, preexec_fn=restore, **pipes) as process:
        process.stdin.write(x.tobytes() + b"\0\0\0")  # This returns once most has been read.
        process.stdin.flush()
        process.send_signal(signal.SIGINT)
        assert process.wait(HANG) == 0
        record = strictly(process.stdout.read())
    assert record["interrupted"]
    assert record["n"] > len(x) / 2
    assert_is_the_result_for(record, x[: record["n"]])


@posix
def test_ctrl_c_on_a_mapped_file_reports_on_the_draws_read(run, monkeypatch):
    x = np.sqrt(np.random.default_rng(0).random(5 * BLOCK))
    np.save("x.npy", x)
    monkeypatch.setattr(progress, "PATIENCE", 0)
    monkeypatch.setattr(progress, "UPDATE_INTERVAL", 0)
    interrupt = lambda text: (
        f"{2 * BLOCK:,} draws read" in text and signal.raise_signal(signal.SIGINT)
    )
    monkeypatch.setattr(progress, "_show", interrupt)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        record = strictly(run("test", "x.npy", *RAMP, "--json", "--workers", 1).out)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, previous)
    assert record["interrupted"]
    assert_is_the_result_for(record, x[: 2 * BLOCK])


def test_the_part_that_was_read_is_reported(run):
    Path("x.csv").write_text("Run 7\n\nid,mass\n" + "".join(f"r{k},{x}\n" for k, x in enumerate(X)))
    _, out, err = run("test", "x.csv", *RAMP, "--json")
    assert "note: read lines 4 to 1003, column 2 (mass)\n" in err
    assert strictly(out)["source"] == {
        "file": "x.csv",
        "sheet": None,
        "unit": "line",
        "lines": [4, 1003],
        "columns": [{"position": 2, "name": "mass"}],
        "counts": None,
    }
    record = strictly(run("test", "x.csv", *RAMP, "--json", "--skip", 103).out)
    assert_is_the_result_for(record, X[100:])


@pytest.mark.parametrize("name", ["x.txt.gz", "x.npy.xz", "x.bz2"])
def test_compressed_samples_are_read_back(run, name):
    run("sample", 1000, *RAMP, "--seed", 0, "-o", name)
    content = {"gz": gzip, "xz": lzma, "bz2": bz2}[name.split(".")[-1]].decompress(
        Path(name).read_bytes()
    )
    assert content.startswith(b"\x93NUMPY") == ("npy" in name)
    record = strictly(run("test", name, *RAMP, "--json").out)
    assert_is_the_result_for(record, X)
    assert record["source"]["lines"] == [1, 1000]


def test_the_advice_for_counts_gives_the_result_of_the_repeated_values(run):
    draws = np.random.default_rng(1).poisson(2, 500)
    np.savetxt("draws.txt", draws)
    table = np.transpose(np.unique(draws, return_counts=True))
    np.savetxt("counts.csv", table, "%d", ",", header="value,count", comments="")
    law = "--dist", "poisson(2)", "--json"
    advice = re.search("for counts give (.*), and", run("test", "counts.csv", *law).err)[1]
    counted = strictly(run("test", "counts.csv", *law, *advice.split()).out)
    repeated = strictly(run("test", "draws.txt", *law).out)
    assert (counted["n"], counted["rejected"]) == (500, False)
    for name in "UVW":
        assert counted[name]["statistic"] == pytest.approx(repeated[name]["statistic"], rel=1e-12)


@pytest.mark.parametrize("density", [RAMP, ["--dist", "beta(2, 1)"], ["--table", "ramp.csv"]])
def test_angles_wrap_into_the_domain(run, density):
    Path("ramp.csv").write_text("0,0\n1,2\n")
    np.savetxt("x.txt", X + np.arange(1000) % 3 - 1)
    assert_is_the_result_for(
        strictly(run("test", "x.txt", *density, "--periodic", "--json").out), X
    )
    assert run("test", "x.txt", *density).status == 1


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--pdf exp(-x/tau)+b", "give --fit --start tau=VALUE --start b=VALUE"),
        ("--pdf exp(-x/tau)+b --fit --start b=1", "give --start tau=VALUE"),
        ("--pdf epx(-x/tau) --fit --start tau=1", "did you mean exp"),
        ("--dist gamma", "gamma lacks a; the form is gamma(a, loc=0, scale=1), or give --fit"),
        ("--pdf exp(-x/tau) --start tau=1", "--start goes with --fit"),
        ("--pdf exp(-x/tau) --fit --start tau", "as tau=2.5 is"),
        ("--dist norm --resamples 99", "--resamples goes with --fit"),
        ("--table x.txt --fit", "--fit goes with --pdf or --dist"),
        ("--dist norm --periodic", "two ends"),
        ("--dist norm --range 0 1", "--range goes with --plot"),
        ("--dist norm --range 1 0 --plot a.png", "lower end first"),
        ("--pdf x*y --domain 0 1", "--domain once for each of x and y"),
        ("--pdf x*y --column 1", "--column once for each of x and y"),
        ("--pdf x*y --periodic", "--periodic is for one variable"),
    ],
)
def test_flags_that_do_not_go_together(run, flags, words):
    np.savetxt("x.txt", X)
    status, out, err = run("test", "x.txt", *flags.split())
    assert (status, out) == (2, "")
    assert words in err
