"""One use of each dependency. CI runs this on the lowest versions that are declared, too."""

import json

import dask.array
import distributed
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from oracles import normal_uvw, statistics

import chebrearr as cr
from chebrearr.cli import main

X = np.random.default_rng(0).normal(size=500).round(9)


@pytest.mark.parametrize("name", ["x.csv", "x.xlsx", "x.parquet"])
def test_the_command_reads_a_file_and_draws_the_result(name, tmp_path, capsys):
    frame, path, picture = pd.DataFrame({"x": X}), tmp_path / name, tmp_path / "x.png"
    getattr(frame, "to_" + path.suffix[1:].replace("xlsx", "excel"))(path, index=False)
    assert main(["test", str(path), "--dist", "norm", "--json", "--plot", str(picture)]) == 0
    result = json.loads(capsys.readouterr().out)
    assert_allclose([result[name]["statistic"] for name in "UVW"], normal_uvw(X), rtol=1e-9)
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_a_dask_array_is_tested_through_a_client(normal):
    with distributed.Client(
        processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ):
        result = cr.uvw_test(dask.array.from_array(X, chunks=100), normal)
    assert_allclose(statistics(result), normal_uvw(X), rtol=1e-9)
