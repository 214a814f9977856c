import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal
from warned import warns

import bayesevt as be
from bayesevt.records.storage import record_from_datasets, record_to_datasets

VALUES = [3.0, 1.0, 4.0, 1.5, 9.0]
YEARS = [2001, 2002, 2003, 2004, 2005]


@pytest.mark.parametrize(
    "data",
    [
        VALUES,
        tuple(VALUES),
        np.array(VALUES),
        pd.Series(VALUES, dtype="Float64"),
        pd.Series(VALUES, pd.Index(YEARS, name="year")),
        xr.DataArray(VALUES, {"year": YEARS}),
        pd.DataFrame({"Year": YEARS, "flow": VALUES, "note": list("abcde")}),
        [str(value) for value in VALUES],
    ],
)
@pytest.mark.quick
def test_every_kind_of_data_gives_the_same_values(data):
    assert_array_equal(be.Maxima(data).values, VALUES)


def test_an_index_of_years_is_the_time():
    assert be.Maxima(xr.DataArray(VALUES, {"year": YEARS}, name="flow")).time == "year"


@pytest.mark.parametrize(
    "data",
    [
        [3, None, 4, np.nan],
        np.ma.masked_equal([3, 0, 4, 0], 0),
        pd.Series([3, pd.NA, 4, None], dtype="Int64"),
        [3, "", 4, " "],
    ],
)
def test_missing_values_are_counted_and_never_become_zeros(data):
    with warns("missing-values", naming="Dropped 2 missing values.*rows 1, 3"):
        assert_array_equal(be.Maxima(data).values, [3, 4])


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ([], {}, "empty"),
        ([np.nan, np.nan], {}, "empty"),
        ([2, 2, 2], {}, "constant"),
        ([1, np.inf, 3], {}, "infinite value in row 1"),
        ([1, "n.a.", 3], {}, "'n.a.' in row 1"),
        ([[1, 2], [3, 4]], {}, "more than one dimension"),
        ([True, False], {}, "not real numbers"),
        ("peaks.csv", {}, "must be a sequence"),
        ({"flow": VALUES}, {"value": "flwo"}, "Did you mean 'flow'"),
        ({"a": VALUES, "b": VALUES}, {}, "Name the column"),
        ({"a": [1, 2, "x", 4, 5], "b": VALUES}, {}, "Name the column"),
        (VALUES, {"tail": "low"}, "Did you mean 'lower'"),
        (VALUES, {"blocks_per_year": 0}, "above 0"),
        ({"t": ["03/04/2001", "05/06/2002"], "x": [1, 2]}, {"time": "t"}, "neither a year nor a date"),
    ],
)
@pytest.mark.quick
def test_bad_maxima(data, options, message):
    with pytest.raises(be.BayesEVTError, match=message):
        be.Maxima(data, **options)


def test_codes_and_repeated_years_are_named():
    with warns("missing-code", naming="-9999 in row 5"):
        be.Maxima([*VALUES, -9999])
    with warns("year-repeated", naming="has more in 2001"):
        be.Maxima({"year": [2001, 2001, 2002], "flow": [1, 2, 3]}, time="year")


@pytest.mark.quick
def test_exceedances_are_strict_and_remember_the_count():
    upper = be.Exceedances(VALUES, threshold=3, years=2)
    lower = be.Exceedances(VALUES, threshold=3, years=2, tail="lower")
    assert (list(upper.values), list(lower.values), upper.given) == ([4, 9], [1, 1.5], 5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"threshold": 12, "years": 1}, "threshold 12: the maximum is 9"),
        ({"threshold": 0.5, "years": 1, "tail": "lower"}, "threshold 0.5: the minimum is 1"),
        ({"threshold": 2}, "`years`"),
        ({"threshold": 2, "years": -1}, "above 0"),
        ({"threshold": np.nan, "years": 1}, "finite"),
    ],
)
def test_bad_exceedances(options, message):
    with pytest.raises(be.BayesEVTError, match=message):
        be.Exceedances(VALUES, **options)


def test_a_record_and_the_callers_data_do_not_change_each_other():
    table = pd.DataFrame({"year": YEARS, "flow": VALUES})
    before, record = table.copy(), be.Maxima(table, "flow", time="year", tail="lower")
    record.values[0] = 0
    pd.testing.assert_frame_equal(table, before)
    table.loc[0, "flow"] = 99
    assert record == be.Maxima(before, "flow", time="year", tail="lower")
    with pytest.raises(AttributeError):
        record.tail = "upper"


def test_every_kind_of_column_survives_netcdf(tmp_path):
    table = pd.DataFrame(
        {
            "flow m3/s": [1.0, 2.0, 4.0],
            "date": pd.to_datetime(["2001-03-04", "2002-01-01", "2003-12-31"]),
            "old": np.array(["1501-03-04", "NaT", "2003-12-31"], "datetime64[s]"),
            "observation": ["007", None, "é"],
            "kind": pd.Categorical(["b", "a", "b"], ["b", "a"]),
            "wet": [True, False, True],
        }
    )
    record = be.Maxima(table, "flow m3/s", time="date")
    *datasets, description = record_to_datasets(record, "value")
    for index, dataset in enumerate(datasets):
        dataset.to_netcdf(tmp_path / f"{index}.nc", engine="h5netcdf")
    again = record_from_datasets(
        *(xr.load_dataset(tmp_path / f"{k}.nc", engine="h5netcdf") for k in (0, 1)), description
    )
    pd.testing.assert_frame_equal(again.table, record.table)


MONTHS = pd.date_range("1981", periods=120, freq="MS")


@pytest.mark.parametrize(
    "coords",
    [
        *({"n": MONTHS.strftime(form)} for form in ("%b-%Y", "%m/%Y", "%Y_%m", "%d.%m.%Y", "%Y-%m-%d %H:%M")),
        *({"n": MONTHS.strftime(form).astype(int)} for form in ("%Y%m%d12", "%Y%j")),
        {"n": MONTHS.to_period("Q").astype(str)},
        {"n": 1981 + np.arange(120) / 12},
        {"mon": ("n", MONTHS.month)},
        {"label": ("n", MONTHS.month_name())},
        {"wy": ("n", MONTHS.year)},
    ],
)
def test_monthly_values_are_no_annual_maxima_however_they_are_labelled(coords):
    with pytest.raises(be.BayesEVTError, match="finer than yearly"):
        be.Maxima(xr.DataArray(np.random.default_rng(1).gumbel(40, 10, 120), coords, ["n"], "rain"), "rain")


@pytest.mark.parametrize(
    ("dim", "labels"),
    [
        ("season", 1981 + np.arange(12)),
        ("season", [f"{year}/{(year + 1) % 100:02}" for year in range(2000, 2012)]),
        ("sample", 200_001 + np.arange(12)),
        ("peak", 19_810_314 + 10_000 * np.arange(12)),
    ],
)
def test_annual_maxima_may_have_other_labels(dim, labels):
    data = xr.DataArray(np.random.default_rng(1).gumbel(40, 10, 12), {dim: labels}, [dim], "rain")
    assert len(be.Maxima(data, "rain")) == 12


def test_a_stacked_ensemble_is_judged_by_one_member():
    def stacked(times):
        values = np.random.default_rng(1).gumbel(40, 10, (3, 120))
        return xr.DataArray(values, {"member": list("abc"), **times}, name="rain").stack(sample=["member", *times])

    assert len(be.Maxima(stacked({"year": 1901 + np.arange(120)}), "rain")) == 360
    with pytest.raises(be.BayesEVTError, match="finer than yearly"):
        be.Maxima(stacked({"month": np.arange(120)}), "rain")


@pytest.mark.parametrize("labels", [MONTHS, MONTHS.astype(str), 100 * MONTHS.year + MONTHS.month])
def test_a_series_whose_times_were_not_named_is_doubted(labels):
    table = pd.DataFrame({"when": labels, "rain": np.random.default_rng(1).gumbel(40, 10, 120)})
    with warns("not-annual-maxima"):
        be.Maxima(table, "rain")
    assert len(be.Maxima(table[::12], "rain")) == 10


def test_a_perception_period_needs_times_that_are_years():
    table = pd.DataFrame({"peak": 19_810_314 + 10_000 * np.arange(12), "flow": 10.0 + np.arange(12)})
    with pytest.raises(be.BayesEVTError, match="not years"):
        be.Maxima(table, "flow", time="peak", perception=[(1900, 1992, 30)])
