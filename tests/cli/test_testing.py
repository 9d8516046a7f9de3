"""The command `test`."""

import gzip
import json
import os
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
