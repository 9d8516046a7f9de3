"""The bytes that a test moves about a local Dask cluster. It needs Linux, and an idle loopback."""

import tempfile
from pathlib import Path

import dask.array as da
from distributed import Client, LocalCluster, wait
from scipy import stats

import chebrearr as cr

DRAWS, CHUNK = 10**8, 10**6


def loopback_bytes():
    return int(Path("/sys/class/net/lo/statistics/tx_bytes").read_text())


def main():
    normal = cr.Density.from_scipy(stats.norm())
    lazy, kept = (da.random.default_rng(k).normal(size=DRAWS, chunks=CHUNK) for k in (0, 1))
    with (
        tempfile.TemporaryDirectory() as folder,
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=folder,
        ) as cluster,
        Client(cluster),
    ):
        wait(kept := kept.persist())
        for name, draws in ("persisted", kept), ("lazy", lazy):
            before = loopback_bytes()
            cr.uvw_test(draws, normal)
            moved = loopback_bytes() - before
            print(f"{name}: {moved / 1e6:.0f} MB moved for {draws.nbytes / 1e6:.0f} MB of draws")


if __name__ == "__main__":
    main()
