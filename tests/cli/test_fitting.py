"""The command `test` with --fit."""

import json
import os
import signal
import subprocess

import numpy as np
import pytest
from cli_support import COMMAND, HANG, run_fixture  # noqa: F401
from scipy import special, stats

X = np.random.default_rng(0).exponential(2, 200)
DECAY = ["--pdf", "exp(-x/tau)", "--domain", "0", "inf", "--fit", "--start", "tau=1"]
QUICK = ["--resamples", "99", "--json"]


@pytest.mark.parametrize(
    ("flags", "name"), [(DECAY, "tau"), (["--dist", "expon(loc=0)", "--fit"], "scale")]
)
def test_the_fit_of_an_exponential_law_is_the_mean(run, flags, name):
    np.savetxt("x.txt", X)
    status, out, _ = run("test", "x.txt", *flags, *QUICK)
    record, mean = json.loads(out), X.mean()
    assert (status, record["U"]["kind"]) == (0, "bootstrap")
    assert record["fit"] == {
        "params": {name: pytest.approx(mean, rel=1e-6)},
        "stderr": {name: pytest.approx(mean / np.sqrt(200), rel=1e-4)},
        "loglik": pytest.approx(-200 * (1 + np.log(mean)), rel=1e-9),
    }


def test_the_seed_and_not_the_workers_decides_the_result(run):
    np.savetxt("x.txt", X)
    options = ["--workers", 1], ["--workers", 2], ["--seed", 1]
    first, second, third = (run("test", "x.txt", *DECAY, *QUICK, *more).out for more in options)
    assert first == second != third


def test_an_estimate_on_its_bound_has_no_error(run):
    np.savetxt("x.txt", X)
    status, out, _ = run("test", "x.txt", *DECAY, *QUICK, "--bounds", "tau", 0.1, 1.1)
    fit = json.loads(out)["fit"]
    assert (status, fit["params"], fit["stderr"]) == (1, {"tau": pytest.approx(1.1)}, {"tau": None})


def test_too_few_resamples_name_the_flag(run):
    np.savetxt("x.txt", X)
    for form in [], ["--json"]:
        assert "give --resamples 999" in run("test", "x.txt", *DECAY, "--resamples", 19, *form).out


def test_angles_are_wrapped_for_a_fit(run):
    angles = stats.vonmises(2).rvs(200, random_state=0) % (2 * np.pi)
    np.savetxt("x.txt", angles)
    flags = "--pdf exp(k*cos(x)) --domain -pi pi --periodic --fit --start k=1"
    k = json.loads(run("test", "x.txt", *flags.split(), *QUICK).out)["fit"]["params"]["k"]
    assert special.i1(k) / special.i0(k) == pytest.approx(np.cos(angles).mean(), rel=1e-6)


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_ctrl_c_stops_a_fit(tmp_path):
    np.savetxt(path := tmp_path / "x.txt", X)
    arguments = [*COMMAND, "test", path, *DECAY, "--resamples", "1e7"]
    restore = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(arguments, preexec_fn=restore, stderr=subprocess.PIPE) as process:
        next(line for line in process.stderr if line.startswith(b"note: read"))
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(1)
        process.send_signal(signal.SIGINT)
        assert process.wait(HANG) == 2
        assert b"interrupted" in process.stderr.read()
