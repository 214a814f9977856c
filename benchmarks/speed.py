"""Time bayesevt beside its peers, on the same data. It takes about 40 minutes on 2 otherwise idle cores.

Run: python benchmarks/speed.py [headline] [start] [gradient] [many] [dask] [models]   (by default, all)

The records are simulated, but for the Port Pirie sea levels, which are used where ../shared has them.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
import timeit
import warnings
from functools import partial
from pathlib import Path
from subprocess import PIPE
from typing import Any

import numpy as np
import pandas as pd
import psutil
import xarray as xr
from distributed import Client
from scipy import stats

import bayesevt as be
from bayesevt.inference.compiler.kernel import kernel_for
from bayesevt.problems.blueprint import Blueprint
from bayesevt.problems.problem import Problem

HERE = Path(__file__).resolve().parent
PORT_PIRIE = HERE.parents[1] / "shared/data/tables/portpirie.csv"
COMMAND, CONTEND = [sys.executable, "-m", "bayesevt"], [sys.executable, HERE / "contenders.py"]
PEERS = {
    "gev": ("PyMC by hand", "pyextremes", "nsEVDx", "SciPy"),
    "trend": ("PyMC by hand", "nsEVDx"),
    "gpd": ("PyMC by hand", "pyextremes"),
    "pareto": ("PyMC by hand",),
}
PATIENCE = 90  # seconds for a contender's process


def simulate(model: str, size: int) -> pd.DataFrame:
    """The maxima resemble Port Pirie's."""
    rng, x = np.random.default_rng(1), np.linspace(-1, 1, size)
    if model in ("gpd", "pareto"):
        return pd.DataFrame({"y": stats.genpareto.rvs(0.3, 10, 4, size, random_state=rng)})
    if model == "gev":
        return pd.DataFrame({"y": stats.genextreme.rvs(0.05, 3.87, 0.2, size, random_state=rng)})
    return pd.DataFrame({"y": stats.genextreme.rvs(0.05, 3.87 + 0.1 * x, 0.2, random_state=rng), "x": x})


def sea_levels() -> pd.DataFrame:
    print("On the Port Pirie sea levels" if PORT_PIRIE.exists() else "On 65 simulated values")
    return pd.read_csv(PORT_PIRIE).iloc[:, -1].to_frame("y") if PORT_PIRIE.exists() else simulate("gev", 65)


def contend(name: str, model: str, data: pd.DataFrame, calls: int) -> dict[str, Any]:
    row: dict[str, Any] = {"who": name, "model": model, "values": len(data)}
    data.to_csv("record.csv", index=False)
    with psutil.Popen(
        [*CONTEND, name, model, "record.csv", str(calls)], stdout=PIPE, stderr=PIPE, text=True
    ) as process:
        try:
            output, errors = process.communicate(timeout=PATIENCE)
        except subprocess.TimeoutExpired:
            for member in [*process.children(recursive=True), process]:
                member.kill()
            return row | {"note": f"stopped at {PATIENCE} s"}
    if process.returncode:
        return row | {"note": errors.strip().splitlines()[-1][:60]}
    found, warm = json.loads(output.splitlines()[-1]), slice(min(1, calls - 1), None)
    seconds, ess = np.mean(found["seconds"][warm]), np.mean(found["ess"][warm])
    times = {"first s": found["seconds"][0], "warm s": seconds if calls > 1 else np.nan}
    return row | times | {"ESS": ess, "ESS/s": ess / seconds, "MB": found["MB"]}


def show(rows: list[dict[str, Any]]) -> None:
    print(pd.DataFrame(rows).round(3).to_string(index=False, na_rep=""), flush=True)


def headline() -> None:
    data, calls = sea_levels(), {"bayesevt": 51, "PyMC by hand": 6, "pyextremes": 3, "nsEVDx": 6, "SciPy": 6}
    rows = [contend(name, "gev", data, count) for name, count in calls.items()]
    show([row | {"ours / it": rows[0]["ESS/s"] / row.get("ESS/s", np.nan)} for row in rows])


def models() -> None:
    for model, peers in PEERS.items():
        records = [(simulate(model, size), calls) for size, calls in ((50, 2), (1000, 2), (100_000, 1))]
        show([contend(name, model, *record) for record in records for name in ("bayesevt", *peers)])


def wall(*command: Any, repeats: int = 3, **environment: str) -> float:
    run = partial(subprocess.run, command, capture_output=True, check=True, env=os.environ | environment)
    return min(timeit.repeat(run, number=1, repeat=repeats))


def start() -> None:
    (data := sea_levels()).to_csv("record.csv", index=False)
    be.save(be.GEV().fit(data["y"], seed=1), "fit.nc")
    empty = str(Path("caches").resolve())
    caches = {"BAYESEVT_CACHE": empty, "PYTENSOR_FLAGS": f"base_compiledir={empty}", "NUMBA_CACHE_DIR": empty}
    fits = {
        "bayesevt fit": [*COMMAND, "fit", "record.csv", "--seed", "1"],
        "PyMC script": [*CONTEND, "PyMC by hand", "gev", "record.csv", "1"],
    }
    times = {
        "import xarray, scipy.stats": wall(sys.executable, "-c", "import xarray, scipy.stats"),
        "bayesevt --help": wall(*COMMAND, "--help"),
        "bayesevt levels": wall(*COMMAND, "levels", "fit.nc"),
    }
    for name, command in fits.items():
        times[f"{name}, first ever"] = wall(*command, repeats=1, **caches)
        times[f"{name}, warm disk"] = wall(*command, **caches)
    show([{"new process": name, "s": seconds} for name, seconds in times.items()])


def gradient() -> None:
    rows = []
    for size in (1000, 10_000, 100_000):
        program, calls = (
            Blueprint(Problem.of(be.GEV().specification, simulate("gev", size)["y"])).program(),
            10_000_000 // size,
        )
        evaluate = partial(kernel_for(program).log_density(program), program.start(1))
        seconds = min(timeit.repeat(evaluate, number=calls, repeat=3)) / calls
        rows.append({"values": size, "microseconds": 1e6 * seconds, "nanoseconds a value": 1e9 * seconds / size})
    show(rows)


def cells(count: int) -> xr.DataArray:
    rng = np.random.default_rng(0)
    values = stats.genextreme.rvs(rng.uniform(-0.3, 0.2, (count, 1)), 100, 30, (count, 60), random_state=rng)
    return xr.DataArray(values, dims=["cell", "year"])


def many() -> None:
    data, begun = cells(2000).to_numpy(), time.perf_counter()
    for values in data:
        stats.genextreme.fit(values)
    print(f"A loop of SciPy fits over 2,000 cells: {time.perf_counter() - begun:.0f} s", flush=True)
    rows = []
    for count in (2000, 20_000):
        data, begun = cells(count), time.perf_counter()
        result = be.fit_many(be.GEV(), data, dim="year", seed=1, progress=False)
        row = {"cells": count, "s": time.perf_counter() - begun}
        row["ESS over 400 %"] = 100 * float((result["ess"] > 400).mean())
        row["ok %"] = 100 * float((result["status"] == "ok").mean())
        row["MB"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
        row["worker MB"] = max(worker.memory_info().rss for worker in psutil.Process().children(recursive=True)) / 1e6
        rows.append(row)
    show(rows)


def dask() -> None:
    seconds = {}
    for workers in (1, 2):
        with Client(n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None):
            be.fit_many(be.GEV(), cells(12).chunk(cell=1), dim="year", seed=0).compute()  # imports, on each worker
            begun = time.perf_counter()
            be.fit_many(be.GEV(), cells(1000).chunk(cell=25), dim="year", seed=1).compute()
            seconds[workers] = time.perf_counter() - begun
    print(f"1,000 cells: one worker {seconds[1]:.1f} s, two {seconds[2]:.1f} s, ratio {seconds[1] / seconds[2]:.2f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {part.__name__: part for part in (headline, start, gradient, many, dask, models)}
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for name in sys.argv[1:] or parts:
            print(f"\n== {name}", flush=True)
            parts[name]()
