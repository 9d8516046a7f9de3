"""What the command loads, and how it starts in a broken or foreign environment."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from cli_support import COMMAND, HANG, RAMP, spawn
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from chebrearr.cli.densities import textbook
from chebrearr.cli.densities.laws import quick_density


def loaded_by(*arguments):
    code = "import sys; from chebrearr.cli import main; main(); print(*sys.modules)"
    command = [sys.executable, "-c", code, *arguments]
    return set(subprocess.check_output(command, text=True, timeout=HANG).splitlines()[-1].split())


def test_help_needs_no_numpy():
    assert not {"numpy", "numba"} & loaded_by("test", "--help")


def test_a_small_test_loads_neither_scipys_laws_nor_the_compiler(tmp_path):
    np.savetxt(path := tmp_path / "x.txt", np.random.default_rng(0).normal(size=100))
    slow = {"scipy.stats", "scipy.linalg", "matplotlib", "pyarrow"}
    arguments = "test", str(path), "--dist", "t(5)"
    # The first run may have to compile.
    assert not slow & loaded_by(*arguments) or not slow & loaded_by(*arguments)


@pytest.mark.parametrize("name", textbook.LAWS)
@settings(max_examples=6)
@given(
    shapes=st.tuples(st.floats(1, 50), st.floats(1, 50)),
    shift=st.floats(-100, 100),
    scale=st.floats(1e-6, 1e6),
)
def test_textbook_laws_are_scipys(name, shapes, shift, scale):
    family = getattr(stats, name)
    assert (family.shapes or "") == textbook.LAWS[name].shapes
    arguments = (*shapes[: family.numargs], 0.999 * shift * scale, scale)
    density, law = quick_density(f"{name}{arguments}"), family(*arguments)
    x = law.ppf([1e-3, 0.1, 0.5, 0.9, 0.999])
    assert_allclose([density.cdf(x), density.sf(x)], [law.cdf(x), law.sf(x)], rtol=1e-9)


@pytest.mark.parametrize("text", ["gamma", "gamma(0.1)", "norm(1e9)", "norm(0, -1)", "poisson(2)"])
def test_other_laws_are_left_to_scipy(text):
    assert quick_density(text) is None


@pytest.mark.parametrize("package", ["click", "numpy", "numba"])
def test_a_failed_import_is_an_error_and_no_rejection(tmp_path, package):
    (tmp_path / f"{package}.py").write_text("raise ImportError('built for another Python')")
    path = os.pathsep.join([str(tmp_path), os.environ.get("PYTHONPATH", "")])
    done = spawn("sample", "1", *RAMP, env=os.environ | {"PYTHONPATH": path}, text=True)
    assert done.returncode == 2
    assert "built for another Python" in done.stderr and "Traceback" not in done.stderr


def test_a_disabled_compiler_is_a_clear_error():
    done = spawn("sample", "1", *RAMP, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, text=True)
    assert (done.returncode, done.stderr[:31]) == (2, "error: NUMBA_DISABLE_JIT is set")


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX descriptors")
def test_a_closed_standard_input_is_a_clear_error():
    done = subprocess.run(
        [*COMMAND, "test", "-", *RAMP], preexec_fn=lambda: os.close(0), capture_output=True
    )
    assert done.returncode == 2
    assert b"standard input: it is closed" in done.stderr


def test_a_notebooks_backend_and_latex_do_not_stop_a_plot(tmp_path):
    (tmp_path / "matplotlibrc").write_text("text.usetex: True\nbackend: module://absent\n")
    foreign = {"MPLBACKEND": "inline", "MATPLOTLIBRC": str(tmp_path), "PATH": ""}
    picture = tmp_path / "r.png"
    arguments = "test", "-", *RAMP, "--json", "--plot", picture
    done = spawn(*arguments, input=b"0.5\n0.7\n", env=os.environ | foreign)
    assert (done.returncode, json.loads(done.stdout)["n"]) == (0, 2)
    assert picture.read_bytes().startswith(b"\x89PNG")
