"""What differs from cell to cell reaches the right cell, and the result says what it holds. The data are simulated."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from command import run
from numpy.testing import assert_allclose

import bayesevt as be
from bayesevt.many.planning import as_layout
from bayesevt.records.options import RecordOptions

GMST = np.linspace(0, 1.2, 60)
GRID = xr.DataArray(
    np.random.default_rng(1).gumbel(30 + 2 * GMST[:, None, None], 1, (60, 2, 3)),
    {"year": range(1961, 2021), "lat": [10.1, 20.1], "lon": [1, 2, 3]},
    name="tx",
    attrs={"units": "degC"},
).assign_coords(gmst=("year", GMST))
LEVEL = xr.DataArray([[31.0, 32, 33], [34, 35, 36]], {"lat": GRID["lat"], "lon": GRID["lon"]})
NAMED = GRID[:, 0].rename(lon="site").assign_coords(site=["b", "c", "a"]).drop_vars("lat")
TABLE = NAMED.to_dataframe().reset_index()
BY_SITE = xr.DataArray([1.0, 2, 3], {"site": ["a", "b", "c"]})
MODEL, CLIMATES = be.GEV(mu="gmst"), {"at": {"gmst": 1.2}, "against": {"gmst": 0}}


def levels_of_cells(data, level):
    layout = as_layout(MODEL, data, RecordOptions(), level, dim="year", value="tx", group=None, members=None)
    return [cell.own["level"] for cell in next(layout.parts([0], 50))]


@pytest.mark.parametrize(
    "level",
    [
        LEVEL.T,
        LEVEL[::-1, [2, 0, 1]],
        LEVEL.reindex(lon=[0, 3, 2, 1]),
        LEVEL.assign_coords(lat=LEVEL["lat"].astype("f4"))[::-1],
        LEVEL.expand_dims(period=[100]),
        LEVEL.drop_vars(["lat", "lon"]),
        LEVEL.to_series()[::-1],
    ],
)
def test_a_grids_level_is_matched_by_its_coordinates(level):
    assert levels_of_cells(GRID, level) == [31, 32, 33, 34, 35, 36]


def test_stations_are_matched_by_their_names():
    def bare(array):
        return array.swap_dims(site="station")

    assert levels_of_cells(bare(NAMED), bare(BY_SITE)) == [2, 3, 1]
    for level in (BY_SITE, bare(BY_SITE), BY_SITE.expand_dims(period=[100]), BY_SITE.to_series()):
        assert levels_of_cells(TABLE, level) == [2, 3, 1]
    assert_allclose(levels_of_cells(TABLE, BY_SITE[:2]), [2, np.nan, 1])


@pytest.mark.parametrize(
    ("data", "level", "message"),
    [
        (GRID, LEVEL[:, :2], "no value at lon 3"),
        (GRID, LEVEL[:, :2].drop_vars("lon"), "2 values along 'lon'"),
        (GRID, LEVEL.expand_dims(period=[10, 100]), "several values along 'period'"),
        (GRID, LEVEL.to_dataset(name="median"), "one variable"),
        (GRID, LEVEL.assign_attrs(units="K"), "different units"),
        (
            GRID.drop_vars(["lat", "lon"]).assign_coords(height=LEVEL.variable),
            LEVEL.drop_vars(["lat", "lon"]).assign_coords(height=LEVEL.variable)[::-1],
            "differ in their coordinate 'height'",
        ),
        (TABLE, BY_SITE.expand_dims(period=[10, 100]), "several values along 'period'"),
        (TABLE, BY_SITE.drop_vars("site"), "name each site"),
        (TABLE, [1, 2, 3], "name each site"),
        (TABLE, BY_SITE[[0, 0, 1]], "site a twice"),
        (TABLE, {"A": 1, "B": 2}, "Did you mean 'a'"),
    ],
)
def test_a_level_that_does_not_match_is_refused(data, level, message):
    with pytest.raises(be.BayesEVTError, match=message):
        levels_of_cells(data, level)


@pytest.mark.slow
def test_a_tables_own_levels_are_as_rare_as_their_period():
    options = {"dim": "year", "value": "tx", "periods": 20, "seed": 1, "units": "degC", **CLIMATES}
    own = be.fit_many(MODEL, TABLE, **options)["median"]
    found = be.fit_many(MODEL, TABLE, level=own[::-1], **options)
    assert_allclose(found["attribution_median"].sel(measure="probability"), 0.05, atol=0.003)
    assert [found[name].attrs.get("units") for name in ("upper", "change_median", "rhat")] == ["degC", "degC", None]


def test_the_label_of_units_is_the_datas_own_unless_one_is_given(no_sampling):
    lazy = GRID.chunk(lat=1)
    assert be.fit_many(be.GEV(), lazy, dim="year")["median"].attrs["units"] == "degC"
    assert be.fit_many(be.GEV(), lazy, dim="year", units="°C")["median"].attrs["units"] == "°C"
    with pytest.raises(be.BayesEVTError, match="`units` is a label"):
        be.fit_many(be.GEV(), lazy, dim="year", units=1000)


def test_batch_writes_the_attribution_and_the_units(tmp_path):
    NAMED.to_netcdf(tmp_path / "tx.nc", engine="h5netcdf")
    flags = "--mu", "gmst", "--at", "gmst=1,1.2", "--against", "gmst=0", "--level", 35, "--seed", 1
    run("batch", tmp_path / "tx.nc", *flags, "--out", tmp_path)
    maps = xr.load_dataset(tmp_path / "levels.nc", engine="h5netcdf")
    rows = pd.read_csv(tmp_path / "levels.csv").query("period == 100")
    for measure in ("probability_ratio", "level_change"):
        wanted = maps["attribution_lower"].sel(measure=measure)
        assert_allclose(rows[f"attribution_lower_{measure}"], wanted.values.ravel())
    assert maps["median"].attrs["units"] == "degC"
