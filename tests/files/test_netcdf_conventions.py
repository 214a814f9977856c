"""The times, bounds and packing of netCDF files, by `be.read`, in a grid and in a Dataset. All values are made up."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from warned import warns

import bayesevt as be
from bayesevt.files.grids import as_one, open_grid
from bayesevt.frames.tables import as_table

SINCE = "days since 1981-01-01"
MONTHS = pd.date_range("1981", periods=37, freq="MS")


def days(dates):
    return ((dates - pd.Timestamp("1981")) / pd.Timedelta("1D")).to_numpy()


def stored(times, edges=None, *, units=SINCE, calendar="standard", name="span", declared=True, **attrs):
    axis = {"units": units, "calendar": calendar} | ({"bounds": name} if edges is not None and declared else {})
    data = xr.Dataset({"heat": ("time", np.arange(1.0, len(times) + 1), attrs)}, {"time": ("time", times, axis)})
    return data if edges is None else data.assign({name: (("time", "two"), np.column_stack([edges[:-1], edges[1:]]))})


def opened(file, **options):
    with xr.open_dataset(file, **options) as data:
        return as_table(data.load())


WAYS = {
    "read": be.read,
    "grid": lambda file: as_table(as_one({"a": open_grid(file)}, "time", None, None)),
    "dataset": opened,
    "bounds as coordinates": lambda file: opened(file, decode_coords="all"),
    "undecoded": lambda file: opened(file, decode_times=False),
}


@pytest.fixture
def saved(tmp_path):
    def save(data):
        data.to_netcdf(tmp_path / "a.nc", engine="scipy")
        return tmp_path / "a.nc"

    return save


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("end", [slice(-1), slice(1, None)])
def test_a_month_is_the_same_whichever_end_it_is_stamped_at(way, end, saved):
    table = WAYS[way](saved(stored(days(MONTHS)[end], days(MONTHS))))
    assert list(table["time"]) == list(MONTHS[:-1])
    assert set(table.columns) == {"time", "heat"}


@pytest.mark.parametrize("way", ["read", "dataset"])
def test_a_models_months_that_are_stamped_at_their_end(way, saved):
    edges = 30.0 * np.arange(37)
    assert list(WAYS[way](saved(stored(edges[1:], edges, calendar="360_day")))["time"]) == list(MONTHS[:-1])


def test_bounds_that_nothing_names_are_known_by_enclosing_the_times(saved):
    table = be.read(saved(stored(days(MONTHS)[1:], days(MONTHS), declared=False)))
    assert list(table["time"]) == list(MONTHS[:-1])
    assert "site" not in table
    assert "bounds" in " ".join(be.Maxima(table, blocks_per_year=12).notes)


def test_two_stations_are_no_bounds(saved):
    data = stored(np.arange(5.0)).assign(heat=(("time", "station"), np.tile([-1.0, 30], (5, 1))))
    assert be.read(saved(data))["site"].nunique() == 2


@pytest.mark.parametrize(("hour", "first_day"), [(6, 1), (12, 1), (23, 2)])
def test_a_day_is_the_one_that_it_mostly_covers(hour, first_day, saved):
    edges = np.arange(6) + hour / 24
    assert be.read(saved(stored(edges[1:], edges)))["time"].dt.day.tolist() == list(range(first_day, first_day + 5))


def test_times_within_their_bounds_stay_and_so_do_instants(saved):
    edges = np.arange(6.0)
    assert be.read(saved(stored(edges[1:] - 0.5, edges)))["time"][0] == pd.Timestamp("1981-01-01 12:00")
    assert be.read(saved(stored(edges[1:], edges, cell_methods="time: point")))["time"][0] == pd.Timestamp("1981-01-02")


def test_bounds_far_from_their_times_are_not_used(saved):
    with warns("time-bounds-unused"):
        assert be.read(saved(stored(np.arange(100.0, 105), np.zeros(6))))["time"][0] == pd.Timestamp("1981-04-11")


@pytest.mark.parametrize("way", ["read", "dataset"])
@pytest.mark.parametrize("calendar", ["standard", "noleap"])
def test_times_are_rounded_to_the_second(way, calendar, saved):
    table = WAYS[way](saved(stored(np.round(np.arange(50) / 24, 6), calendar=calendar)))
    assert list(table["time"]) == list(pd.date_range("1981", periods=50, freq="h"))


def test_hours_in_single_precision(saved):
    hours = pd.date_range("2020", periods=50, freq="h")
    assert list(be.read(saved(stored(days(hours).astype("f4"))))["time"]) == list(hours)


def test_cdos_absolute_times(saved):
    edges = np.array([20001231.75, 20010101, 20010101.25, 20010101.5])
    table = be.read(saved(stored(edges[1:], edges, units="day as %Y%m%d.%f")))
    assert list(table["time"]) == list(pd.date_range("2000-12-31 18:00", periods=3, freq="6h"))
    months = be.read(saved(stored(np.array([198101.5, 198102.5]), units="month as %Y%m.%f")))
    assert list(months["time"]) == list(MONTHS[:2])
    assert be.read(saved(stored(np.array([1981.0, 1982]), units="year as %Y.%f")))["time"].tolist() == [1981, 1982]
    with pytest.raises(be.BayesEVTError, match="cannot be decoded"):
        be.read(saved(stored(np.array([20010231.0]), units="day as %Y%m%d.%f")))


@pytest.mark.parametrize("way", ["read", "grid"])
@pytest.mark.parametrize("marks", [{"_FillValue": -2}, {"missing_value": -2}, {"valid_max": -6}])
def test_unsigned_numbers(way, marks, saved):
    attrs = {"_Unsigned": "True", "scale_factor": 0.01} | {name: np.int16(x) for name, x in marks.items()}
    packed = np.array([100, 40_000, 65_534], "u2").view("i2")
    table = WAYS[way](saved(stored(np.arange(3.0)).assign(heat=("time", packed, attrs))))
    assert_allclose(table["heat"], [1, 400, np.nan], rtol=1e-6)


def test_the_units_of_a_variable(saved):
    data = stored(365.25 * np.arange(5) + 100)
    data["heat"].attrs["units"] = "K"
    assert be.Maxima(be.read(saved(data))).units == "K"
