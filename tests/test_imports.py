"""Importing is quick. The direction of imports is checked by `make lint`."""

import subprocess
import sys


def test_slow_and_optional_packages_are_imported_only_on_use():
    code = "import sys, chebrearr.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"matplotlib", "chebpy", "mpmath", "scipy.stats", "dask", "pandas"} & set(loaded)
