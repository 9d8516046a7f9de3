"""The command when its surroundings fail: full disks, closed pipes, old terminals and our bugs."""

import errno
import io
import os
import subprocess
import sys
from pathlib import Path

import numba
import pytest
from cli_support import COMMAND, HANG, RAMP, run_fixture, spawn  # noqa: F401

from chebrearr.cli import compilation, terminal, writers
from chebrearr.cli.wording import with_flags
from chebrearr.common import progress

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files and signals")


@pytest.mark.parametrize(
    ("failure", "words"),
    [
        (OSError(errno.ENOSPC, "No space left on device"), "old.csv: cannot be written (No space"),
        (KeyboardInterrupt(), "interrupted"),
        (MemoryError(), "out of memory"),
        (ZeroDivisionError("a bug"), "ZeroDivisionError at test_cli_failures.py"),
    ],
)
def test_a_failed_write_is_status_2_and_leaves_the_old_file(run, monkeypatch, failure, words):
    def write_half(stream, *_):
        stream.write(b"y,lev")
        stream.flush()
        raise failure

    monkeypatch.setattr(writers, "write_table", write_half)
    Path("old.csv").write_text("precious")
    status, _, err = run("table", *RAMP, "--levels", 1, "-o", "old.csv")
    assert status == 2
    assert words in err
    assert "Traceback" not in err
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"old.csv": "precious"}


@posix
def test_a_replaced_file_keeps_its_links_and_permissions(run):
    Path("real").write_text("old")
    Path("real").chmod(0o640)
    Path("link").symlink_to("real")
    assert run("table", *RAMP, "--levels", 5, "-o", "link").status == 0
    assert Path("link").is_symlink()
    assert Path("real").read_text() == "y,level_cdf\n5.0,1.0\n"
    assert Path("real").stat().st_mode & 0o777 == 0o640


@posix
def test_a_named_pipe_is_written_to_and_not_replaced(run):
    os.mkfifo("pipe")
    with open(os.open("pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        assert run("table", *RAMP, "--levels", 5, "-o", "pipe").status == 0
        assert reader.read() == b"y,level_cdf\n5.0,1.0\n"


@posix
def test_sampling_stops_quietly_when_the_reader_leaves():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*COMMAND, "sample", "1e12", *RAMP], **pipes) as process:
        assert 0 < float(process.stdout.readline()) < 1
        process.stdout.close()
        assert process.wait(HANG) == 0
        assert b"rror" not in process.stderr.read()


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_standard_output_is_status_2():
    with open("/dev/full", "wb") as full:
        done = spawn("sample", "3", *RAMP, stdout=full)
    assert done.returncode == 2
    assert done.stderr.endswith(b"free some space, or write elsewhere\n")


@pytest.mark.parametrize(
    ("encoding", "shown"),
    [
        ("utf-8", "𝒫 ≤ é 山 \\x1b[2J \\udcff"),
        ("latin-1", "level_cdf <= é \\u5c71 \\x1b[2J \\udcff"),
        ("ascii", "level_cdf <= \\xe9 \\u5c71 \\x1b[2J \\udcff"),
    ],
)
def test_text_is_fitted_to_the_terminal(encoding, shown):
    with io.TextIOWrapper(io.BytesIO(), encoding) as stream:
        assert terminal.fitted("𝒫 ≤ é 山 \x1b[2J \udcff", stream) == shown


@pytest.mark.parametrize(
    ("library", "command"),
    [
        (
            "give it in breakpoints=, or widen domain=",
            "give it in --breakpoints, or widen --domain",
        ),
        ("pass nan_policy='omit' to skip it", "pass --nan-policy omit to skip it"),
        ("pass resolution=0.25.", "pass --resolution 0.25."),
        ("resolution=20.csv: no such file", "resolution=20.csv: no such file"),
        ("in 'domain=', at character 1", "in 'domain=', at character 1"),
    ],
)
def test_messages_name_flags_and_leave_the_users_text(library, command):
    assert with_flags(library) == command


def test_compiling_is_announced_once_and_only_when_it_happens(capsys):
    double = numba.njit(lambda x: 2 * x)
    with compilation.announcing_compilation():
        double(1)
        double(1.0)
    assert capsys.readouterr().err.count("compiling") == 1
    with compilation.announcing_compilation():
        double(2)
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize("on_terminal", [True, False])
def test_progress_shows_only_on_a_terminal(run, monkeypatch, on_terminal):
    monkeypatch.setattr(progress, "PATIENCE", 0)
    monkeypatch.setattr(progress, "UPDATE_INTERVAL", 0)
    monkeypatch.setattr(writers, "SAMPLE_CHUNK", 2000)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: on_terminal)
    monkeypatch.setenv("TERM", "xterm")
    err = run("sample", 8000, *RAMP, "-o", "x.npy").err
    assert "2,000 draws written (25%)" in err if on_terminal else "\r" not in err
