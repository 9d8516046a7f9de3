"""Compiled code is never stale, and trouble with the cache costs only a compile."""

import os
import subprocess
import sys

import pytest

PROGRAM = "from toy.loops import f; print(f(1.0), sum(f.stats.cache_hits.values()))"
LOOPS = """
from chebrearr.common.compiling import kernel
from toy import (
    middle,
)

@kernel
def f(x):
    return x * middle.FACTOR
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "toy").mkdir()
    for name, text in (
        ("loops", LOOPS),
        ("middle", "from toy.far import FACTOR"),
        ("far", "FACTOR = 2"),
    ):
        (tmp_path / "toy" / f"{name}.py").write_text(text)

    def run(program=PROGRAM, **environment):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")} | environment
        command = [sys.executable, "-B", "-c", program]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).strip()

    return run


def test_a_change_two_imports_away_and_a_damaged_file_are_noticed(run, tmp_path):
    assert [run(), run()] == ["2.0 0", "2.0 1"]
    (tmp_path / "toy/far.py").write_text("FACTOR = 3")
    assert run() == "3.0 0"
    (file,) = (tmp_path / "cache").rglob("*.nbc")
    damaged = bytearray(file.read_bytes())
    damaged[len(damaged) // 3] ^= 1
    file.write_bytes(damaged)
    assert [run(), run()] == ["3.0 0", "3.0 1"]


def test_a_full_disk_costs_only_a_compile(run, tmp_path):
    pytest.importorskip("resource")
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)); "
    assert run(limit + PROGRAM) == "2.0 0"
    assert not [path for path in (tmp_path / "cache").rglob("*") if path.is_file()]


def test_disabling_the_compiler_is_a_clear_error(run):
    program = """
import chebrearr as cr
try:
    cr.Density(lambda x: 2 * x, (0, 1)).cdf(0.5)
except cr.ChebrearrError as error:
    print(error)
"""
    assert run(program, NUMBA_DISABLE_JIT="1").startswith("NUMBA_DISABLE_JIT is set")
