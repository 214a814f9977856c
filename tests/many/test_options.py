"""A cell takes a record's options, and is then the record that its user would have made. The data are simulated."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayesevt as be
from bayesevt.many import cell

RNG = np.random.default_rng(1)
FLOODS = pd.DataFrame({"site": np.repeat(["a", "b"], 40), "year": np.tile(range(1981, 2021), 2)})
FLOODS["flow"] = RNG.gumbel(40, 10, 80).round()
FLOODS["least"] = FLOODS["flow"].where(FLOODS["year"] == 1990)
FLOODS["floor"] = np.repeat([30, 35], 40)
FLOODS["cause"] = np.tile(["rain", "snow"], 40)
CLAIMS = pd.DataFrame({"site": np.repeat(["a", "b"], 60), "year": np.tile(np.repeat(range(2011, 2021), 6), 2)})
CLAIMS["flow"] = np.minimum(1 + RNG.pareto(1.5, 120), 8)
BOOK = pd.DataFrame(
    {"site": np.repeat(["a", "b"], 10), "year": np.tile(range(2011, 2021), 2), "size": [2] * 10 + [3] * 10}
)
DAYS = pd.date_range("1991-01-01", "2020-06-30")
RAIN = xr.DataArray(RNG.exponential(8, (2, len(DAYS))).round(), {"x": [0, 1], "time": DAYS}, name="rain")


@pytest.fixture
def records(monkeypatch):
    """Those of the cells, as they are fitted."""
    made, real = [], cell._fit
    monkeypatch.setattr(cell, "_fit", lambda task, own, record: made.append(record) or real(task, own, record))
    return made


@pytest.mark.mostly_slow
@pytest.mark.parametrize(
    ("model", "given", "own"),
    [
        (be.GEV(), {"low_outlier": {"a": 30, "b": 35}}, {"low_outlier": 35}),
        (be.GEV(), {"resolution": 1, "low_outlier": "mgbt"}, {}),
        (be.GEV(), {"low_outlier": "floor"}, {"low_outlier": 35}),
        (be.GEV(), {"lower": "least"}, {}),
        (be.GEV(), {"perception": {"b": [(1900, 1980, 90)]}}, {"perception": [(1900, 1980, 90)]}),
        (be.GEV(mu="cause"), {"kind": "cause"}, {}),
    ],
)
def test_a_stations_maxima(model, given, own, records):
    found = be.fit_many(model, FLOODS, dim="year", group="site", value="flow", seed=1, **given)
    alone = be.Maxima(FLOODS[FLOODS["site"] == "b"], "flow", time="year", **given | own)
    assert list(found["status"].values) == ["ok", "ok"]
    assert records[1].settings == alone.settings
    np.testing.assert_array_equal(records[1].bounds, alone.bounds)


@pytest.mark.slow
def test_a_cedants_claims(records):
    given = {"threshold": 1.5, "cap": 8, "inflation": 0.02, "reported_above": 1, "volume": "size"}
    found = be.fit_many(be.PoissonGPD(), CLAIMS, dim="year", group="site", value="flow", exposure=BOOK, seed=1, **given)
    own = (table[table["site"] == "b"].drop(columns="site") for table in (CLAIMS, BOOK))
    alone = be.Exceedances(next(own), "flow", time="year", exposure=next(own), **given)
    assert list(found["status"].values) == ["ok", "ok"]
    assert records[1].settings == alone.settings
    pd.testing.assert_frame_equal(records[1].exposure, alone.exposure)


@pytest.mark.slow
@pytest.mark.parametrize("members", [None, "x"])
def test_a_series_in_blocks(members, records):
    given = {"block": "year", "incomplete": "bound", "low_outlier": 45, "resolution": 1}
    with be.accept("blocks-bounded"):
        found = be.fit_many(be.GEV(), RAIN.expand_dims("y"), dim="time", members=members, seed=1, **given)
        alone = [be.block_maxima(series, **given) for series in RAIN]
    assert "[blocks-bounded, accepted]" in found["notes"].values.ravel()[0]
    np.testing.assert_array_equal(np.hstack([x.bounds for x in records]), np.hstack([x.bounds for x in alone]))


def test_the_remedy_in_a_cells_note_can_be_followed():
    snow = xr.DataArray(np.maximum(RNG.gumbel(8, 10, (60, 1)), 0), dims=("year", "cell"))
    with pytest.warns(be.BayesEVTWarning, match="`low_outlier`") as heard:
        be.fit_many(be.GEV(), snow, dim="year", seed=1)
    assert "heap-at-minimum" in [x.message.code for x in heard]
    assert be.fit_many(be.GEV(), snow, dim="year", seed=1, low_outlier=0.01)["notes"].item() == ""


@pytest.mark.parametrize(
    ("data", "given", "message"),
    [
        (RAIN, {"dim": "time", "lower": "least"}, "a grid has no such column"),
        (RAIN, {"dim": "time", "block": "year", "cap": 5}, "fits block maxima"),
        (FLOODS, {"dim": "year", "value": "flow", "perception": {"c": [(1900, 1980, 90)]}}, "no site 'c'"),
        (FLOODS, {"dim": "year", "value": "flow", "low_outlier": {"A": 30}}, "Did you mean 'a'"),
        (FLOODS, {"dim": "year", "value": "flow", "low_outlier": {"a": "mgbt"}}, "one number for each"),
    ],
)
def test_an_option_that_cannot_apply_is_refused(data, given, message, no_sampling):
    with pytest.raises(be.BayesEVTError, match=message):
        be.fit_many(be.GEV(), data, **given)
