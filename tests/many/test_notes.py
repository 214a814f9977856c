"""What a cell says of itself. The data are simulated."""

import inspect

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from command import run
from warned import noted, warns

import bayesevt as be
from bayesevt.errors import Doubt
from bayesevt.many import cell, notes

RNG = np.random.default_rng(1)
YEARS, GMST = np.arange(1961, 2021), np.linspace(0, 1.2, 60)
HEAT = xr.DataArray(
    30 + 2 * GMST[:, None] + 4 * RNG.beta(2, 2, (60, 2)),
    {"year": YEARS, "x": [0, 1], "gmst": ("year", GMST)},
    ("year", "x"),
)
CLIMATES = {"at": {"gmst": 1.2}, "against": {"gmst": 0}}
FLOODS = pd.DataFrame({"site": np.repeat(["a", "b"], 40), "year": np.tile(range(1981, 2021), 2)})
FLOODS["flow"] = RNG.gumbel(400, 100, 80).round()
DAYS = pd.date_range("2001-01-01", "2020-12-31")
RAIN = xr.DataArray(RNG.exponential(5, (len(DAYS), 1)), {"time": DAYS, "x": [0]}, name="rain")
SUMMER = {"dim": "time", "months": "JJA", "threshold": 18, "run": "1D", "seed": 1}


def codes_by_cell(result):
    return [noted(text.split("\n")) for text in result["notes"].values.ravel()]


def test_an_attribution_without_a_figure_says_why():
    level = xr.DataArray([np.nan, 3000], {"x": [0, 1]})
    with be.accept(*be.codes.CODES):
        found = be.fit_many(be.GEV(mu="gmst", priors={"xi": -0.3}), HEAT, dim="year", level=level, seed=1, **CLIMATES)
    assert found["attribution_median"].sel(measure="probability_ratio").isnull().all()
    missing, impossible = codes_by_cell(found)
    assert "no-attribution" in missing
    assert "ratio-undefined" in impossible


@pytest.mark.slow
def test_a_change_from_under_the_threshold_says_why():
    warming = xr.DataArray(np.linspace(0, 5, 20), {"year": np.arange(2001, 2021)})
    heat = 20 + 2 * warming.sel(year=DAYS.year).values + np.random.default_rng(1).gumbel(size=len(DAYS))
    data = xr.Dataset({"tx": (("time", "x"), heat[:, None]), "gmst": warming}, {"time": DAYS})
    asked = {"periods": 2, "at": {"gmst": 5}, "against": {"gmst": 0}, "seed": 1}
    with be.accept(*be.codes.CODES):
        found = be.fit_many(be.PointProcess(mu="gmst"), data, dim="time", threshold="98%", run="1D", **asked)
    assert np.isfinite(found["median"].item())
    assert np.isnan(found["change_median"].item())
    assert "below-threshold" in codes_by_cell(found)[0]


def test_a_nan_that_no_step_explains_has_a_note_too(monkeypatch):
    monkeypatch.setattr(cell, "summarised", lambda *_: np.full((4, 2), np.nan))
    with warns("figure-undefined", naming="2 of 2 cells.*median, lower, upper, predictive"):
        be.fit_many(be.GEV(), FLOODS, dim="year", seed=1)


def test_a_failed_cell_has_its_reason_among_its_notes(no_sampling):
    with warns("cells-failed"):
        found = be.fit_many(be.GEV(), HEAT * np.nan, dim="year", seed=1)
    assert found["notes"].values.tolist() == ["The cell is empty. [cells-failed]"] * 2


def test_the_arguments_that_a_note_may_advise_are_those_of_fit_many():
    assert set(inspect.signature(be.fit_many).parameters) == notes.ARGUMENTS


def test_a_cell_hears_what_a_fit_would_in_its_callers_terms(monkeypatch, tmp_path):
    def doubt(*_):
        text = "It is odd. Name `time`. Give more `tune`. `xi` may help. Ask for `draws` or `periods`."
        return [Doubt("no-effect", text)]

    monkeypatch.setattr(cell, "doubts_of_cell", doubt)
    with warns("no-effect", naming="2 of 2 cells"):
        text = be.fit_many(be.GEV(), FLOODS, dim="year", seed=1)["notes"].values[0]
    assert text == "It is odd. Name `dim`. The model's xi may help. Ask for `draws` or `periods`. [no-effect]"
    FLOODS.to_csv(tmp_path / "peaks.csv", index=False)
    run("batch", tmp_path / "peaks.csv", "--out", tmp_path, "--seed", 1)
    assert pd.read_csv(tmp_path / "levels.csv")["notes"][0] == "It is odd. Name --dim. --xi may help. [no-effect]"


def test_long_notes_give_way_to_short_ones():
    doubts = [
        Doubt("clusters", "word " * 200),
        Doubt("no-effect", "A short one. " * 5),
        Doubt("thin-months", "so " * 300),
    ]
    text = notes.as_lines(["A remark."], doubts, 300)
    assert 280 < len(text) <= 300
    assert {"A remark.", str(doubts[1])} < set(text.split("\n"))
    assert noted([text]) == ["clusters", "no-effect", "thin-months"]


def test_the_grubbs_beck_test_says_what_it_did():
    dry = FLOODS.assign(flow=FLOODS["flow"].mask(FLOODS.index == 3, 1))
    found = be.fit_many(be.GEV(), dry, dim="year", low_outlier="mgbt", seed=1)
    alone = be.Maxima(dry[:40], "flow", time="year", low_outlier="mgbt")
    assert found["notes"].values[0] == alone.notes[0]
    assert "Grubbs-Beck test censored 1 low flood" in alone.notes[0]


def test_a_tables_empty_values_are_noted_by_their_own_labels():
    table = FLOODS.assign(flow=FLOODS["flow"].mask(FLOODS.index == 45))[2:]
    with warns("missing-values", naming=r"1 of 2 cells.*row 45\)"):
        assert be.fit_many(be.GEV(), table, dim="year", seed=1)["count"].values.tolist() == [38, 39]


@pytest.mark.parametrize(("files", "place"), [(["all"], "line 47)"), (["a", "b"], "line 7 of b.csv)")])
def test_batch_names_the_files_own_line(files, place, tmp_path):
    table = FLOODS.assign(flow=FLOODS["flow"].mask(FLOODS.index == 45))
    for name, rows in [("all", table), *table.groupby("site")]:
        rows.to_csv(tmp_path / f"{name}.csv", index=False)
    run("batch", *(tmp_path / f"{name}.csv" for name in files), "--out", tmp_path / "out", "--seed", 1)
    assert place in pd.read_csv(tmp_path / "out/levels.csv")["notes"].iloc[-1]


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (HEAT, {"dim": "year"}),
        (HEAT.swap_dims(year="step"), {"dim": "step"}),
        (HEAT.expand_dims("y"), {"dim": "year", "members": "x"}),
    ],
)
def test_a_cell_knows_the_years_of_its_values(data, options, monkeypatch):
    records = []
    monkeypatch.setattr(cell, "_fit", lambda task, own, record: records.append(record) or [])
    with warns("figure-undefined"):
        be.fit_many(be.GEV(), data, seed=1, **options)
    years = np.concatenate([record.rows[record.time] for record in records])
    np.testing.assert_array_equal(years, np.tile(YEARS, 2))


@pytest.mark.slow
def test_the_months_that_were_asked_for_are_no_doubt(tmp_path):
    assert be.fit_many(be.PoissonGPD(), RAIN, **SUMMER)["notes"].item() == ""
    RAIN[:, 0].to_series().to_csv(tmp_path / "rain.csv")
    flags = "--model", "gpd", "--months", "JJA", "--threshold", 18, "--run", "1D", "--sampler", "direct", "--seed", 1
    said = run("fit", tmp_path / "rain.csv", *flags)
    assert "part-of-year" not in said.output
    assert "its year leaves out Jan" in " ".join(said.output.split())


def test_a_month_that_was_asked_for_but_never_kept_is_one():
    with be.accept("missing-readings", "thin-months"), warns("part-of-year", naming="never kept in Jun, or.*62 days"):
        be.fit_many(be.PoissonGPD(), RAIN[DAYS.month != 6], **SUMMER)


def test_a_station_in_two_spellings_is_doubted():
    with warns("site-spellings", naming="'a' and 'A'"):
        be.fit_many(be.GEV(), FLOODS.replace({"b": "A"}), dim="year", seed=1)
