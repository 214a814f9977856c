"""Series in the calendars of climate models, held against xarray's own grouping. They are simulated."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from warned import warns

import bayesevt as be

CALENDARS = ["standard", "noleap", "360_day", "all_leap", "julian"]


def daily(calendar, first="1891", end="1921", freq="D", hour=12):
    time = xr.date_range(f"{first}-01-01 {hour:02}:00", f"{end}-01-01", freq=freq, calendar=calendar, use_cftime=True)
    return xr.DataArray(np.random.default_rng(1).gumbel(10, 2, len(time)), {"time": time}, name="x")


@pytest.mark.parametrize("calendar", CALENDARS)
@pytest.mark.mostly_slow
def test_blocks_are_the_models_own(calendar):
    series = daily(calendar)
    for block, frequency in {"year": "YS", "month": "MS"}.items():
        record = be.block_maxima(series, block=block, min_coverage=1)
        assert_allclose(record.values, series.resample(time=frequency).max())
    weekly = series.rolling(time=7).mean().shift(time=-6)
    assert_allclose(be.block_maxima(series, duration="7D").values, weekly.groupby("time.year").max())


@pytest.mark.parametrize("calendar", CALENDARS)
def test_peaks_are_declustered_by_the_models_days(calendar):
    series = daily(calendar)
    days = np.flatnonzero(series > 15)
    record = be.peaks_over_threshold(series, threshold=15, run="3D")
    assert len(record) == 1 + np.sum(np.diff(days) > 3)
    assert record.years == pytest.approx(30, rel=1e-3)
    assert record.calendar.share == 1


@pytest.mark.parametrize(("first", "end"), [("0001", "0021"), ("2281", "2301")])
def test_years_far_from_ours(first, end):
    series = daily("noleap", first, end, freq="6h", hour=0)[:-1]
    record = be.block_maxima(series)
    assert record.table["year"].tolist() == list(range(int(first), int(end)))
    assert_allclose(record.values, series.groupby("time.year").max())


@pytest.mark.parametrize("months", ["DJF", "12-2", [1, 2, 12], "12,1,2"])
def test_a_winter_is_kept_together(months):
    series = daily("360_day")
    with warns("blocks-dropped", naming=r"Dropped 2 blocks.*1891 \(65%\), 1921 \(34%\)"):
        record = be.block_maxima(series, months=months)
    seasons = series.resample(time="QS-DEC").max()
    assert_allclose(record.values, seasons[seasons["time.month"] == 12][1:-1])


def test_a_summer_is_covered_by_its_own_months():
    series = daily("noleap")
    summer = series[series["time.season"] == "JJA"]
    for given in (series, summer):
        assert_allclose(be.block_maxima(given, months="JJA").values, summer.groupby("time.year").max())
    assert be.block_maxima(series, block="month", months="JJA").blocks_per_year == 3


@pytest.mark.parametrize(
    ("times", "attrs"),
    [
        (np.arange(3650), {"units": "days since 1981-01-01", "calendar": "noleap"}),
        (np.arange(240), {"units": "months since 1981-01-01"}),
        (np.arange(3650) / 365, {"units": "years since 1981-01-01"}),
        (1981 + np.arange(240) / 12, {}),
        (np.arange(3650), {}),
    ],
)
def test_values_finer_than_yearly_are_never_annual_maxima(times, attrs):
    series = xr.DataArray(np.random.default_rng(1).gumbel(size=len(times)), {"time": ("time", times, attrs)})
    with pytest.raises(be.BayesEVTError, match="block"):
        be.Maxima(series)
    with pytest.raises(be.BayesEVTError, match="block"):
        be.fit_many(be.GEV(), series.expand_dims(x=2), dim="time")
