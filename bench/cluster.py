"""Peak memory of per-row Jacobians and a summed gradient on two Dask workers, at some rows and at ten times as many."""

import argparse
import importlib.util
import logging
import os
import sys
import time

import numpy as np
from harness import write_results

import autodiff_nb as ad

COLUMNS, BLOCK_ROWS = 10, 100_000
WEIGHTS = np.linspace(-1, 1, COLUMNS)


def features(x):
    return np.sin(x[:3]) * x[3]


def loss(w, x):
    return (w @ x - 1) ** 2


def totals(rows):
    "The sum of the rows' Jacobians, and of their gradients."
    jacobians = ad.jit(ad.vmap(ad.jacobian(features)))(rows)
    gradients = ad.jit(ad.vmap(ad.grad(loss), in_axes=(None, 0)))(WEIGHTS, rows)
    return jacobians.sum(axis=0), gradients.sum(axis=0)


def closed_forms(block):
    "The same for one block, side by side in one row."
    jacobian = np.zeros((3, COLUMNS))
    jacobian[:, :3], jacobian[:, 3] = np.diag(block[:, 3] @ np.cos(block[:, :3])), np.sin(block[:, :3]).sum(axis=0)
    return np.append(jacobian, 2 * (block @ WEIGHTS - 1) @ block)[None]


def measure(count):
    "Run the job on a new cluster, and sample the resident memory of its two workers together every 5 ms."
    import dask.array as da
    import psutil
    from distributed import Client, LocalCluster

    rows = da.random.default_rng(0).random((count, COLUMNS), chunks=(BLOCK_ROWS, COLUMNS))
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.ERROR}
    status = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}  # else health checks are served on a fixed port
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, scheduler_kwargs=status, **options) as cluster,
        Client(cluster) as client,
    ):
        workers, peak = [psutil.Process(pid) for pid in client.run(os.getpid).values()], 0
        futures = client.compute(list(totals(rows)))
        while not all(future.done() for future in futures):
            peak = max(peak, sum(worker.memory_info().rss for worker in workers))
            time.sleep(0.005)
        expected = rows.map_blocks(closed_forms, chunks=(1, 4 * COLUMNS), meta=np.empty((0, 0))).sum(axis=0).compute()
        np.testing.assert_allclose(np.append(*client.gather(futures)), expected, rtol=1e-9)
    return {"rows": count, "data_bytes": rows.nbytes, "peak_bytes": peak}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=4_000_000, help="rows of the smaller job")
    count = parser.parse_args().rows
    if importlib.util.find_spec("distributed") is None:
        sys.exit("This benchmark needs Dask: pip install 'autodiff_nb[dask]'")
    runs = [measure(count), measure(10 * count)]
    for run in runs:
        print(f"{run['rows']:>12,} rows, {run['data_bytes'] / 1e6:>6,.0f} MB: peak {run['peak_bytes'] / 1e6:,.0f} MB")
    growth = runs[1]["peak_bytes"] / runs[0]["peak_bytes"]
    print(f"Ten times the rows take {growth:.2f} times the memory.")
    write_results("cluster", {"block_rows": BLOCK_ROWS, "runs": runs, "growth": growth}, ["dask", "distributed"])


if __name__ == "__main__":
    main()
