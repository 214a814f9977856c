"""Time bayesevt beside its peers, on the same simulated data.

Run: python benchmarks/speed.py [headline] [start] [gradient] [models] [many] [dask]   (by default, all)
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from contenders import simulate
from scipy import stats

import bayesevt as be

HERE = Path(__file__).parent
COMMAND = [sys.executable, "-m", "bayesevt"]
PEERS = {
    "gev": ("PyMC by hand", "pyextremes", "nsEVDx", "SciPy"),
    "trend": ("PyMC by hand", "nsEVDx"),
    "gpd": ("PyMC by hand", "pyextremes"),
    "pareto": ("PyMC by hand",),
}
SCIPY_CELLS = int(os.environ.get("SCIPY_CELLS", 2000))  # fewer are scaled up


def contend(name: str, model: str, size: int, calls: int) -> dict[str, Any]:
    done = subprocess.run(
        [sys.executable, HERE / "contenders.py", name, model, str(size), str(calls)], capture_output=True, text=True
    )
    row: dict[str, Any] = {"who": name, "model": model, "values": size}
    if done.returncode:
        return row | {"failed": done.stderr.strip().splitlines()[-1][:60]}
    found = json.loads(done.stdout.splitlines()[-1])
    warm = slice(min(1, calls - 1), None)
    seconds, ess = np.mean(found["seconds"][warm]), np.mean(found["ess"][warm])
    return row | {
        "first s": found["seconds"][0],
        "warm s": seconds,
        "ESS": ess,
        "ESS/s": ess / seconds,
        "MB": found["MB"],
    }


def show(rows: list[dict[str, Any]]) -> None:
    print(pd.DataFrame(rows).round(2).to_string(index=False), flush=True)


def headline() -> None:
    calls = {"bayesevt": 21, "PyMC by hand": 3, "pyextremes": 1, "nsEVDx": 1, "SciPy": 6}
    rows = [contend(name, "gev", 65, count) for name, count in calls.items()]
    show([row | {"ours / it": rows[0]["ESS/s"] / row.get("ESS/s", np.nan)} for row in rows])


def models() -> None:
    """The peers run on 50 values only: on 100,000 they would take hours."""
    for model, peers in PEERS.items():
        rows = [contend("bayesevt", model, size, 2 if size < 100_000 else 1) for size in (50, 1000, 100_000)]
        show(rows + [contend(name, model, 50, 2 if name == "PyMC by hand" else 1) for name in peers])


def wall(*command: Any, repeats: int = 3, **environment: str) -> float:
    times = []
    for _ in range(repeats):
        begun = time.perf_counter()
        subprocess.run(command, capture_output=True, check=True, env=os.environ | environment)
        times.append(time.perf_counter() - begun)
    return min(times)


def start() -> None:
    with tempfile.TemporaryDirectory() as folder:
        data, saved, cache = Path(folder, "y.csv"), Path(folder, "fit.nc"), {"BAYESEVT_CACHE": folder}
        simulate("gev", 65)[["y"]].to_csv(data, index=False)
        be.save(be.GEV().fit(be.read(data)["y"], seed=1), saved)
        fit = [*COMMAND, "fit", data, "--seed", "1"]
        times = {
            "import xarray, scipy.stats": wall(sys.executable, "-c", "import xarray, scipy.stats"),
            "bayesevt --help": wall(*COMMAND, "--help"),
            "bayesevt levels": wall(*COMMAND, "levels", saved),
            "bayesevt fit, first ever": wall(*fit, repeats=1, **cache),
            "bayesevt fit, warm disk": wall(*fit, **cache),
            "PyMC script, warm disk": wall(
                sys.executable, HERE / "contenders.py", "PyMC by hand", "gev", "65", "1", repeats=2
            ),
        }
    show([{"new process": name, "s": seconds} for name, seconds in times.items()])


def gradient() -> None:
    from bayesevt.inference.compiler.kernel import kernel_for

    rows = []
    for size in (1000, 10_000, 100_000):
        program, repeats = be.GEV()._bind(simulate("gev", size)["y"]).program(), 10_000_000 // size
        kernel, position = kernel_for(program), program.start(1)
        begun = time.perf_counter()
        for _ in range(repeats):
            kernel.log_density(program)(position)
        rows.append(
            {
                "values": size,
                "microseconds a gradient, with the call from Python": 1e6 * (time.perf_counter() - begun) / repeats,
            }
        )
    show(rows)


def cells(count: int) -> xr.DataArray:
    rng = np.random.default_rng(0)
    return xr.DataArray(
        stats.genextreme.rvs(rng.uniform(-0.3, 0.2, (count, 1)), 100, 30, (count, 60), random_state=rng),
        dims=["cell", "year"],
    )


def many() -> None:
    import psutil

    rows = []
    for count in (200, 2000):
        data, begun = cells(count), time.perf_counter()
        result = be.fit_many(be.GEV(), data, dim="year", seed=1, progress=False)
        seconds, workers = time.perf_counter() - begun, psutil.Process().children(recursive=True)
        memory = {
            "MB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3,
            "worker MB": max(x.memory_info().rss for x in workers) / 1e6,
        }
        rows.append(
            {
                "cells": count,
                "s": seconds,
                "ESS over 400 %": 100 * float((result["ess"] > 400).mean()),
                "ok %": 100 * float((result["status"] == "ok").mean()),
            }
            | memory
        )
    begun = time.perf_counter()
    for values in data.to_numpy()[:SCIPY_CELLS]:
        stats.genextreme.fit(values)
    show(rows)
    print(
        f"A loop of SciPy fits over 2,000 cells, timed on {SCIPY_CELLS}: "
        f"{(time.perf_counter() - begun) * 2000 / SCIPY_CELLS:.0f} s",
        flush=True,
    )


def dask() -> None:
    from distributed import Client

    seconds = {}
    for workers in (1, 2):
        with Client(n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None):
            be.fit_many(be.GEV(), cells(12).chunk(cell=1), dim="year", seed=0).compute()  # imports, on each worker
            begun = time.perf_counter()
            be.fit_many(be.GEV(), cells(200).chunk(cell=5), dim="year", seed=1).compute()
            seconds[workers] = time.perf_counter() - begun
    print(
        f"200 cells: one worker {seconds[1]:.1f} s, two {seconds[2]:.1f} s, ratio {seconds[1] / seconds[2]:.2f}",
        flush=True,
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {part.__name__: part for part in (headline, start, gradient, many, dask, models)}
    for name in sys.argv[1:] or parts:
        print(f"\n== {name}", flush=True)
        parts[name]()
