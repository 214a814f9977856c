"""The grids are simulated."""

import time

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from cases import EVENTS, PEAKS, SITES
from command import answer, run
from distributed import Client, LocalCluster, wait
from numpy.testing import assert_allclose
from scipy import stats
from warned import warns

import bayesevt as be
from bayesevt.studies import batch

GRID = xr.DataArray(
    stats.genextreme.rvs(-0.1, 100, 30, (50, 3, 4), random_state=1),
    {"year": range(1971, 2021), "lat": [10.0, 20, 30], "lon": [1.0, 2, 3, 4]},
    name="rain",
)
OPTIONS = {"dim": "year", "periods": [10, 100], "seed": 1}


@pytest.fixture(scope="module")
def whole():
    return be.fit_many(be.GEV(), GRID, **OPTIONS)


def test_each_cell_agrees_with_its_own_fit(whole):
    assert whole["median"].dims == ("lat", "lon", "period")
    assert (whole["status"] == "ok").all()
    idata, cell = be.GEV().fit(GRID.sel(lat=20, lon=3), seed=1), whole.sel(lat=20, lon=3)
    table = be.return_level_table(idata, [10, 100])
    assert_allclose(cell[list(table.columns)].to_dataframe()[table.columns], table, rtol=0.07)
    assert_allclose(cell["parameter_median"].sel(parameter="xi"), idata.posterior["xi"].median(), atol=0.02)


def test_a_bad_cell_has_its_reason_and_spoils_no_other(whole):
    grid = GRID.copy()
    grid[:, 0, 0], grid[:, 0, 1], grid[3, 0, 2], grid[::2, 0, 3], grid[5, 1, 0] = np.nan, 7, np.inf, np.nan, -9999
    with warns("cells-failed", naming="4 of 12 cells"):
        result = be.fit_many(be.GEV(), grid, **OPTIONS)
    for status, word in zip(
        result["status"].values.ravel(), ["empty", "constant", "infinite", "ok", "-9999"], strict=False
    ):
        assert word in status
    assert np.array_equal(result["median"].sel(period=10).isnull(), result["status"] != "ok")
    assert result["count"][0, 3] == 25
    xr.testing.assert_equal(result.sel(lat=30), whole.sel(lat=30))


@pytest.mark.parametrize("fill", [1e20, 9.96921e36, -3.4028235e38, -32767])
def test_the_fill_values_of_grid_formats_are_not_fitted(fill):
    grid = GRID[:, 0, :1].astype("float32")
    grid[3] = fill
    with warns("cells-failed", naming="code for a missing value"):
        assert be.fit_many(be.GEV(), grid, **OPTIONS)["median"].isnull().all()


def test_a_stray_word_in_a_table_spoils_only_its_station():
    peaks = PEAKS.query("site < '003'").astype({"flow": object})
    peaks.iloc[4, -1] = "Ice"
    with warns("cells-failed", naming=f"1 of 3 cells.*'Ice' in row {peaks.index[4]}"):
        assert list(be.fit_many(be.GEV(), peaks, **OPTIONS)["status"] == "ok") == [True, False, True]


MONTHLY = GRID.rename(year="time").assign_coords(time=pd.date_range("2001", periods=50, freq="MS"))


@pytest.mark.parametrize(
    ("model", "data", "options", "words"),
    [
        (be.GEV(), GRID.rename(lat="period"), {}, "name period"),
        (be.GEV(), MONTHLY, {"dim": "time"}, "Give `block="),
        (be.GEV(), xr.Dataset({"a": GRID, "b": GRID}), {}, "Name the variable"),
        (be.PoissonGPD(), GRID, {"threshold": "98%", "years": 10}, "for a dated series"),
        (be.PoissonGPD(), MONTHLY, {"dim": "time", "threshold": 90, "run": "3 dyas"}, "a duration such as"),
    ],
)
def test_a_mistake_that_every_cell_would_repeat_is_one_error(model, data, options, words, no_sampling):
    with pytest.raises(be.BayesEVTError, match=words):
        be.fit_many(model, data, **OPTIONS | options)


def test_batch_reads_a_climate_models_file(tmp_path):
    time = xr.date_range("1971", periods=50, freq="YS", calendar="noleap", use_cftime=True)
    rain = GRID[:, 0, :2].rename(year="time").assign_coords(time=time)
    soi = np.random.default_rng(1).normal(size=50)
    others = {"time_bnds": (("time", "nv"), np.zeros((50, 2))), "soi": ("time", soi)}
    (rain + 100 * soi[:, None]).to_dataset().assign(others).to_netcdf(tmp_path / "pr.nc", engine="h5netcdf")
    assert (
        answer("batch", tmp_path / "pr.nc", "--out", tmp_path, "--mu", "soi", "--at", "soi=0", "--seed", 1)["fitted"]
        == 2
    )
    slopes = xr.load_dataset(tmp_path / "levels.nc", engine="h5netcdf")["parameter_median"].sel(
        parameter="mu_coef[soi]"
    )
    assert_allclose(slopes, 100, atol=15)


@pytest.mark.slow
def test_results_do_not_depend_on_order_chunks_or_workers(whole):
    lazy = be.fit_many(be.GEV(), GRID.chunk(lat=2, lon=3, year=10), **OPTIONS)
    assert lazy["median"].chunks is not None
    xr.testing.assert_equal(lazy.compute(scheduler="threads"), whole)
    part = GRID.isel(lon=[3, 1]).transpose("lon", "year", "lat")
    xr.testing.assert_equal(
        be.fit_many(be.GEV(), part, workers=2, **OPTIONS).transpose("lat", ...), whole.isel(lon=[3, 1])
    )


@pytest.mark.slow
def test_a_worker_killed_in_mid_run_changes_nothing(whole):
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster,
        Client(cluster) as client,
    ):
        lazy = be.fit_many(be.GEV(), GRID.chunk(lat=1, lon=1), **OPTIONS).persist()
        for _ in range(6000):
            busy = [worker for worker, keys in client.processing().items() if any("block" in str(key) for key in keys)]
            if busy:
                break
            time.sleep(0.01)
        next(
            nanny for nanny in cluster.workers.values() if nanny.worker_address == busy[0]
        ).process.process._process.kill()
        wait(lazy, timeout=240)
        xr.testing.assert_equal(lazy.compute(), whole)
        assert busy[0] not in client.nthreads()


def test_shared_covariates_and_kept_draws():
    rising = GRID[:, 0, :2] + 2 * (GRID["year"] - 1971)
    result = be.fit_many(be.GEV(mu="year"), rising, at={"year": 2020}, keep_draws=True, **OPTIONS)
    assert np.all(abs(result["posterior"].sel(parameter="mu_coef[year]").mean(("chain", "draw")) - 2) < 0.9)
    with pytest.raises(be.BayesEVTError, match="`at`"):
        be.fit_many(be.GEV(mu="year"), rising, **OPTIONS)


def test_long_tables_of_maxima_and_of_peaks_over_their_own_thresholds():
    truth, options = (
        stats.genextreme.isf(0.1, -0.1, SITES["mu"], SITES["sigma"]),
        {"periods": 10, "seed": 1, "ci_prob": 0.998},
    )
    thresholds = SITES.set_index("site")["threshold"]
    for result in (
        be.fit_many(be.GEV(), PEAKS, dim="year", group="site", **options),
        be.fit_many(be.PoissonGPD(), EVENTS, dim="site", threshold=thresholds, years=25, **options),
    ):
        assert list(result["site"].values) == list(SITES["site"])
        assert np.all((result["lower"].squeeze() < truth) & (truth < result["upper"].squeeze()))


def test_a_daily_grid_with_a_threshold_for_each_cell():
    days = pd.date_range("2001-01-01", "2020-12-31")
    daily = xr.DataArray(np.random.default_rng(1).exponential([[1], [10]], (2, len(days))), {"x": [0, 1], "time": days})
    result = be.fit_many(
        be.PoissonGPD(), daily, dim="time", threshold=daily.quantile(0.98, "time"), run=1, periods=10, seed=1
    )
    assert_allclose(result["median"].squeeze(), np.log(3652.5) * np.array([1, 10]), rtol=0.15)


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize("name", ["grid.nc", "grid.zarr"])
@pytest.mark.slow
def test_batch_resumes_after_a_stop(name, whole, tmp_path, monkeypatch):
    GRID.to_zarr(tmp_path / name) if name.endswith("zarr") else GRID.to_netcdf(tmp_path / name, engine="h5netcdf")
    command, real = ("batch", tmp_path / name, "--out", tmp_path / "out", "--seed", 1), batch.locally

    def stop_after_one(*arguments):
        yield next(real(*arguments))
        raise KeyboardInterrupt

    for module in ("bayesevt.studies.batch", "bayesevt.many.fitting"):
        monkeypatch.setattr(f"{module}.PART", 5)
    monkeypatch.setattr(batch, "locally", stop_after_one)
    run(*command, code=130)
    monkeypatch.setattr(batch, "locally", real)
    assert answer(*command)["resumed_parts"] == 1
    next((tmp_path / "out/parts").glob("*.npz")).write_bytes(b"")
    assert answer(*command)["resumed_parts"] == 2
    xr.testing.assert_equal(
        xr.load_dataset(tmp_path / "out/levels.nc", engine="h5netcdf")["predictive"], whole["predictive"]
    )
    assert "--force" in run(*command, "--periods", 50, code=2).stderr


@pytest.mark.slow
def test_batch_reads_a_table_and_runs_on_a_scheduler(tmp_path):
    PEAKS.to_csv(tmp_path / "peaks.csv", index=False)
    with LocalCluster(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        assert (
            answer(
                "batch",
                tmp_path / "peaks.csv",
                "--out",
                tmp_path,
                "--seed",
                1,
                "--scheduler",
                cluster.scheduler_address,
            )["fitted"]
            == 12
        )
    assert_allclose(
        be.read(tmp_path / "levels.csv")["median"], be.fit_many(be.GEV(), PEAKS, **OPTIONS)["median"].values.ravel()
    )
