"""Two ways to run the command in tests."""

import subprocess
import sys
from typing import NamedTuple

import pytest

from chebrearr.cli import main

COMMAND = [sys.executable, "-m", "chebrearr"]
# p(x) = 2x on [0, 1], for which P(x) = x², 𝒫(y) = y²/4 and so the score of x is x².
RAMP = ["--pdf", "2*x", "--domain", "0", "1"]
# Seconds. It only stops a hang, and leaves room to compile every kernel on a busy machine.
HANG = 300


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture(name="run")
def run_fixture(capsys, tmp_path, monkeypatch):
    """Run the command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        return Outcome(main([str(argument) for argument in arguments]), *capsys.readouterr())

    return run


def spawn(*arguments, **options):
    """Run the command in a process of its own."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
    return subprocess.run([*COMMAND, *arguments], timeout=HANG, **options)
