import json
import subprocess
import sys
from pathlib import Path

import arviz as az
import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from cases import CASES, fit
from numpy.testing import assert_allclose

import bayesevt as be
from bayesevt.fits.fit import Fit
from bayesevt.inference.stacks import to_groups
from bayesevt.registry import models

SAVED = Path(__file__).with_name("saved")
RELEASED = json.loads((SAVED / "answers.json").read_text())


@pytest.mark.parametrize("name", ["trend", "pareto"])
def test_a_round_trip_keeps_every_group(name, tmp_path):
    be.save(fit(name), tmp_path / "fit.nc")
    loaded = be.load(tmp_path / "fit.nc")
    be.save(loaded, tmp_path / "fit.nc")
    assert type(loaded) is type(fit(name))
    for group, dataset in to_groups(fit(name)).items():
        xr.testing.assert_identical(to_groups(loaded)[group], dataset)


def test_a_fit_saved_and_opened_by_arviz_alone_still_answers(tmp_path):
    fit("gpd").to_netcdf(str(tmp_path / "fit.nc"), engine="h5netcdf")
    assert_allclose(be.return_level(az.from_netcdf(tmp_path / "fit.nc"), 100), be.return_level(fit("gpd"), 100))


@pytest.mark.parametrize("name", RELEASED)
@pytest.mark.mostly_slow
def test_fits_saved_by_earlier_releases_open_whole(name):
    idata, wanted = be.load(SAVED / name), RELEASED[name]
    assert {"posterior", "sample_stats", "log_likelihood", "observed_data"} <= set(to_groups(idata))
    assert_allclose(be.predictive_return_level(idata, 100, at=wanted["at"]), wanted["predictive_100"])


def test_every_model_has_a_saved_fit():
    assert {kind.__name__ for kind in models().values()} <= {answer["model"] for answer in RELEASED.values()}


def test_a_newer_format_is_refused(tmp_path):
    be.save(fit("gev"), tmp_path / "fit.nc")
    with h5py.File(tmp_path / "fit.nc", "r+") as file:
        file.attrs["bayesevt"] = json.dumps({"format_version": 4})
    with pytest.raises(be.BayesEVTError, match="format version 4.*Upgrade"):
        be.load(tmp_path / "fit.nc")


def test_other_files_are_refused(tmp_path):
    (tmp_path / "text.nc").write_text("year,flow")
    xr.Dataset({"x": 1}).to_netcdf(tmp_path / "other.nc", engine="h5netcdf")
    for name, message in {"text.nc": "damaged", "other.nc": "not a fit made by", "none.nc": "no file"}.items():
        with pytest.raises(be.BayesEVTError, match=message):
            be.load(tmp_path / name)


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def fail(self, path, **options):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    (tmp_path / "fit.nc").write_text("old")
    monkeypatch.setattr(xr.DataTree, "to_netcdf", fail)
    with pytest.raises(be.BayesEVTError, match="No space left"):
        be.save(fit("gev"), tmp_path / "fit.nc")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("column", ["flow (m3/s)", "sigma", "count"])
@pytest.mark.slow
def test_any_column_name_can_be_fitted_and_saved(column, tmp_path):
    record = be.Maxima({column: CASES["gev"][1].values})
    be.save(be.GEV().fit(record, seed=1, draws=2000), tmp_path / "fit.nc")
    assert_allclose(be.return_level(be.load(tmp_path / "fit.nc"), 10), be.return_level(fit("gev"), 10))
    assert len(be.GEV().build(record).observed_RVs) == 1


@pytest.mark.slow
def test_questions_to_a_saved_fit_do_not_import_pymc():
    code = (
        "import sys, bayesevt as be;"
        f"be.return_level_table(be.load({str(SAVED / 'v1_trend.nc')!r}), at={{'year': 2000}});"
        "print(sorted({'pymc', 'pytensor', 'nutpie'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "[]\n"


def test_dates_that_span_three_centuries_are_saved(tmp_path):
    dates = pd.date_range("1701-07-15", periods=32, freq="120MS")
    record = be.Maxima({"date": dates, "x": np.random.default_rng(1).gumbel(30, 3, 32)}, "x", time="date")
    be.save(be.GEV().fit(record, seed=1), tmp_path / "fit.nc")
    assert list(Fit(be.load(tmp_path / "fit.nc")).record.rows["date"]) == list(dates)
