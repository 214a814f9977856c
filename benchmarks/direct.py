"""The direct sampler beside NUTS and SciPy, and a daily cube through `batch`. All records are simulated.

Run: OMP_NUM_THREADS=1 python benchmarks/direct.py [cells] [warm] [agreement] [cube]   (by default, all)
"""

import subprocess
import sys
import tempfile
import time
import timeit
import warnings
from pathlib import Path

import dask.array
import numpy as np
import pandas as pd
import psutil
import xarray as xr
from robustness import awkward_record
from scipy import stats

import bayesevt as be

YEARS = np.arange(1961, 2021)


def cells(count: int = 1000) -> None:
    """Milliseconds of one core for a cell of 60 years and two periods."""
    rng = np.random.default_rng(0)
    values = stats.genextreme.rvs(rng.uniform(-0.3, 0.2, (count, 1)), 100, 30, (count, len(YEARS)), random_state=rng)
    grid = xr.DataArray(values, {"year": YEARS}, ["cell", "year"])
    scipy = timeit.timeit(lambda: [stats.genextreme.fit(own) for own in values[:200]], number=1) / 200
    print(f"genextreme.fit: {1e3 * scipy:.1f} ms")
    rising, now = grid + 0.5 * (grid["year"] - YEARS[0]), {"year": YEARS[-1]}
    for name, model, data, at in (("steady", be.GEV(), grid, None), ("trend", be.GEV(mu="year"), rising, now)):
        be.fit_many(model, data[:2], dim="year", at=at, seed=0)  # compiles
        begun = time.perf_counter()
        found = be.fit_many(model, data, dim="year", at=at, seed=1, workers=1, progress=False)
        seconds = (time.perf_counter() - begun) / count
        print(
            f"{name}: {1e3 * seconds:.1f} ms, {seconds / scipy:.3f} of SciPy; ESS over 400 in "
            f"{float((found['ess'] > 400).mean()):.1%}; direct in {float((found['sampler'] == 'direct').mean()):.1%}"
        )


def warm() -> None:
    values, rates = stats.genextreme.rvs(0.05, 3.87, 0.2, 65, random_state=1), {}
    for sampler in ("nutpie", "direct"):
        be.GEV().fit(values, seed=0, sampler=sampler)
        runs = []
        for seed in range(100):
            begun = time.perf_counter()
            idata = be.GEV().fit(values, seed=seed, sampler=sampler)
            runs.append((time.perf_counter() - begun, be.diagnose(idata).min_ess))
        seconds, ess = np.mean(runs, axis=0)
        rates[sampler] = ess / seconds
        print(f"{sampler}: {1e3 * seconds:.1f} ms, ESS {ess:,.0f}, {rates[sampler]:,.0f} a second")
    table = min(timeit.repeat(lambda: be.return_level_table(idata), number=1, repeat=20))
    print(f"direct over nutpie: {rates['direct'] / rates['nutpie']:.2f}; return_level_table: {1e3 * table:.1f} ms")


def agreement() -> None:
    """On the awkward records: the share of direct draws of the 1000-year level under quantiles of NUTS's."""
    rng, wanted, shares, ran = np.random.default_rng(0), np.array([0.05, 0.5, 0.95, 0.995]), [], []
    for seed in range(100):
        values, _ = awkward_record(rng)
        fits = [be.GEV().fit(values, draws=5000, seed=seed + k, sampler=x) for k, x in enumerate(("nutpie", "direct"))]
        nuts, direct = (np.ravel(be.return_level(idata, 1000)) for idata in fits)
        shares.append(np.mean(direct[:, None] <= np.quantile(nuts, wanted), axis=0))
        ran.append("energy" not in fits[1].sample_stats)
    table = pd.DataFrame(shares, columns=wanted)[ran]
    print(f"Direct in {sum(ran)} of 100 records.", table.agg(["mean", "std", "min", "max"]).round(4), sep="\n")


def cube() -> None:
    """Daily values for 60 years, stored a year of maps at a time."""
    days = pd.date_range(f"{YEARS[0]}-01-01", f"{YEARS[-1]}-12-31")
    for rows in (25, 100):
        values = dask.array.random.default_rng(0).exponential(5, (len(days), rows, 100), chunks=(365, -1, -1))
        rain = xr.DataArray(values.astype("float32"), {"time": days, "y": range(rows), "x": range(100)}, name="rain")
        with tempfile.TemporaryDirectory() as folder:
            rain.to_zarr(Path(folder, "rain.zarr"))
            flags = ["rain.zarr", "--block", "year", "--workers", "2", "--seed", "1", "--out", "maps"]
            begun, peaks = time.perf_counter(), {}
            with psutil.Popen(
                [sys.executable, "-m", "bayesevt", "batch", *flags], cwd=folder, stdout=subprocess.DEVNULL
            ) as run:
                while run.poll() is None:
                    peaks |= peak_memory(run)
                    time.sleep(0.2)
            levels = xr.load_dataset(Path(folder, "maps", "levels.nc"), engine="h5netcdf")
        print(
            f"{100 * rows:,} cells: {time.perf_counter() - begun:.0f} s; {peaks.pop(run.pid):.0f} MB in the main "
            f"process and {max(peaks.values()):.0f} in a worker; {float((levels['status'] == 'ok').mean()):.1%} "
            f"fitted; the median 10-year level is {float(levels['median'].sel(period=10).median()):.2f}, and the true "
            f"one {stats.expon.ppf(0.9 ** (1 / 365.25), scale=5):.2f}"
        )


def peak_memory(run: psutil.Process) -> dict[int, float]:
    """In MB, as Linux records it, for the process and its children."""
    try:
        texts = {x.pid: Path(f"/proc/{x.pid}/status").read_text() for x in (run, *run.children(recursive=True))}
    except (OSError, psutil.Error):
        return {}
    return {pid: int(text.split("VmHWM:")[1].split()[0]) / 1e3 for pid, text in texts.items() if "VmHWM" in text}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {part.__name__: part for part in (cells, warm, agreement, cube)}
    for name in sys.argv[1:] or parts:
        print(f"\n== {name}", flush=True)
        parts[name]()
