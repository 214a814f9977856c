"""Other libraries' frames must give what pandas' do."""

import datetime
import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from cases import EVENTS, FEATHER, FIRE, SITES, daily_rain, fit, trend_table
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal
from warned import warns

import bayesevt as be


def _arrow(table):
    return pa.Table.from_pandas(table, preserve_index=False).replace_schema_metadata()


FRAMES = {
    "polars": pl.from_pandas,
    "lazy": lambda table: pl.from_pandas(table).lazy(),
    "pyarrow": _arrow,
    "batch": lambda table: _arrow(table).to_batches()[0],
}


@pytest.fixture(params=FRAMES)
def foreign(request):
    return FRAMES[request.param]


def assert_same(first, second):
    assert_frame_equal(first.reset_index(drop=True), second.reset_index(drop=True), check_dtype=False)


def test_maxima_and_their_perception(foreign):
    perception = pd.DataFrame({"first": [1801], "last": [1901], "threshold": [250e3]})
    found = be.Maxima(foreign(FEATHER.table), "flow", time="year", perception=foreign(perception))
    expected = be.Maxima(FEATHER.table, "flow", time="year", perception=perception)
    assert_same(found.table, expected.table)
    assert repr(found) == repr(expected)


def test_exposure_names_the_year_that_it_shares_with_the_events(foreign):
    exposure = pd.DataFrame({"year": np.arange(FIRE.table["year"].min(), FIRE.table["year"].max() + 1)})
    exposure["exposure"] = np.linspace(1, 2, len(exposure))
    found = be.Exceedances(foreign(FIRE.table), "claim", threshold=22, exposure=foreign(exposure))
    assert found.time == "year"
    assert_same(found.exposure, be.Exceedances(FIRE.table, "claim", threshold=22, exposure=exposure).exposure)


def test_descriptors(foreign):
    options = {"threshold": "threshold", "years": "years", "group": "site"}
    found = be.Exceedances(foreign(EVENTS), "flow", descriptors=foreign(SITES), **options)
    assert_same(found.table, be.Exceedances(EVENTS, "flow", descriptors=SITES, **options).table)


@pytest.mark.parametrize("argument", ["at", "path"])
@pytest.mark.mostly_slow
def test_questions(foreign, argument):
    years = pd.DataFrame({"year": np.arange(2021, 2031)})
    found, expected = (be.t_year_quantile(fit("trend"), 10, 0.5, **{argument: x}) for x in (foreign(years), years))
    xr.testing.assert_identical(found, expected)


def test_fit_many():
    table = trend_table(slope=0)[["region", "year", "level"]]
    found, expected = (be.fit_many(be.GEV(), x, dim="region", seed=1) for x in (pl.from_pandas(table).lazy(), table))
    xr.testing.assert_equal(found, expected)


def test_threshold_scan():
    rain = daily_rain()
    found, expected = (
        be.threshold_scan(x, thresholds=[20, 25, 30], run="3D", seed=1) for x in (pl.from_pandas(rain), rain)
    )
    assert_frame_equal(found.table, expected.table)


@pytest.mark.parametrize("series", [pl.Series, pa.array, lambda values: pa.chunked_array([values])])
def test_series_and_their_nulls(series):
    with warns("missing-values", naming="Dropped 1 missing value of 'value'"):
        assert_array_equal(be.Maxima(series([3, None, 4, 1, 5, 9])).values, [3, 4, 1, 5, 9])
    assert_frame_equal(be.classical.mean_excess(series(FIRE.values)), be.classical.mean_excess(FIRE.values))


def test_a_series_keeps_its_name():
    assert be.Maxima(pl.Series("flow", FEATHER.values)).value == "flow"


@pytest.mark.parametrize("frame", [pl.DataFrame, pa.table])
def test_dates_without_a_time_of_day(frame):
    rain = daily_rain(years=8)
    found = be.block_maxima(frame({"date": list(rain["date"].dt.date), "rain": rain["rain"].to_numpy()}))
    assert_same(found.table, be.block_maxima(rain).table)


def test_times_stay_on_their_own_clock(foreign):
    times = pd.to_datetime([f"{year}-01-01 00:30" for year in range(2001, 2007)])
    table = pd.DataFrame({"time": times.tz_localize("Asia/Tokyo"), "flow": [3.0, 1, 4, 2, 5, 9]})
    assert be.Maxima(foreign(table), "flow", time="time").table["time"].tolist() == times.tolist()


def test_categories_keep_their_order():
    sizes = ["small", "large", None, "small", "medium", "large"]
    frame = pl.DataFrame(
        {
            "flow": [3.0, 1, 4, 2, 5, 9],
            "stated": pl.Series(sizes, dtype=pl.Enum(["small", "medium", "large"])),
            "unstated": pl.Series(sizes, dtype=pl.Categorical),
        }
    )
    table = be.Maxima(frame, "flow").table
    assert list(table["stated"].cat.categories) == ["small", "medium", "large"]
    assert list(table["unstated"].cat.categories) == ["large", "medium", "small"]
    for name in ("stated", "unstated"):
        assert [None if pd.isna(size) else size for size in table[name]] == sizes


def test_series_in_a_dict_are_matched_by_position():
    days = [datetime.date(year, 6, 1) for year in range(2001, 2007)]
    flows = pd.Series([3.0, 1, 4, 2, 5, 9], index=range(10, 16))
    table = be.Maxima({"date": pl.Series(days), "flow": flows}, "flow", time="date").table
    assert list(zip(table["date"].dt.date, table["flow"], strict=True)) == list(zip(days, flows, strict=True))


def test_a_lazy_frame_that_fails_is_refused():
    with pytest.raises(be.BayesEVTError, match="could not be collected"):
        be.Maxima(pl.LazyFrame({"flow": [1.0]}).select("flood"))


@pytest.mark.slow
def test_pandas_input_imports_no_other_frame_library():
    code = "import sys, bayesevt as be; be.Maxima(be.datasets.load('feather'), 'flow');"
    code += "print({'narwhals', 'polars'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "set()\n"
