"""Guards that a command refuses on, as a Python program meets them. All the data are simulated."""

import ast
import warnings

import numpy as np
import pandas as pd
import pytest
from cases import ROOT
from command import answer, run

import bayesevt as be
from bayesevt.fits.fit import Fit

DAYS = pd.date_range("1981-01-01", "2010-12-31")
RAIN = np.random.default_rng(1).exponential(8, len(DAYS))
YEARS = np.arange(2015, 2025)
CLAIMS = pd.DataFrame({"year": np.repeat(YEARS, 8), "claim": 1 + np.random.default_rng(1).pareto(1.8, 80)})
FACTORS = np.array([1.03, 1.02, 1.04, 1.03, 1.02, 1.01, 1.05, 1.09, 1.07, 1.04])


def codes_of(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call()
    return [x.message.code for x in caught]


@pytest.mark.parametrize(
    ("columns", "time"),
    [({}, None), ({"year": DAYS.year}, None), ({"year": DAYS.year}, "year"), ({"date": DAYS.astype(str)}, None)],
)
def test_daily_values_are_not_annual_maxima(columns, time):
    table = pd.DataFrame({"rain": RAIN, **columns})
    assert codes_of(lambda: be.Maxima(table, "rain", time=time)) == ["not-annual-maxima"]


@pytest.mark.parametrize(
    "columns",
    [{"year": np.arange(1001, 2001)}, {"year": np.tile(range(1981, 2001), 50), "member": np.arange(1000) // 20}],
)
def test_many_maxima_that_show_their_years_pass(columns):
    assert not codes_of(lambda: be.Maxima(pd.DataFrame({"rain": RAIN[:1000], **columns}), "rain"))


def test_undated_pairs_are_doubted_when_they_are_fitted_and_not_when_they_are_ranked(tmp_path):
    table = pd.DataFrame({"x": RAIN[:400], "y": RAIN[:400] + RAIN[400:800]})
    pairs = be.Pairs(table, ("x", "y"))
    assert codes_of(lambda: be.Joint(be.GEV(), be.GEV()).priors_for(pairs)) == ["not-annual-maxima"]
    table.to_csv(tmp_path / "pairs.csv", index=False)
    assert "--thresholds and --years" in run("joint", tmp_path / "pairs.csv", "--values", "x,y", code=2).stderr


def test_a_command_refuses_undated_maxima_until_they_are_accepted(tmp_path):
    pd.DataFrame({"rain": np.random.default_rng(1).gumbel(50, 10, 400)}).to_csv(tmp_path / "runs.csv", index=False)
    assert "--accept not-annual-maxima" in run("fit", tmp_path / "runs.csv", code=2).stderr
    assert answer("fit", tmp_path / "runs.csv", "--accept", "not-annual-maxima", "--seed", 1)["data"]["values"] == 400


@pytest.mark.parametrize(
    ("index", "codes"),
    [
        (FACTORS, ["not-an-index"]),
        (100 * (FACTORS - 1), ["not-an-index"]),
        (FACTORS.prod() / FACTORS.cumprod(), ["not-an-index"]),
        (FACTORS.cumprod(), []),
        (100 * FACTORS.cumprod(), []),
    ],
)
def test_only_an_index_passes_as_one(index, codes):
    given = {"threshold": 4, "years": 10, "time": "year", "inflation": dict(zip(YEARS, index, strict=True))}
    claims = CLAIMS.assign(claim=CLAIMS["claim"] + 3 * (CLAIMS.index % 2))
    assert codes_of(lambda: be.Exceedances(claims, "claim", reported_above=0.1, **given))[:1] == codes


def test_rows_chosen_by_where_must_have_their_own_length_and_exposure(tmp_path):
    CLAIMS.to_csv(tmp_path / "claims.csv", index=False)
    recent, book = (
        be.read(tmp_path / "claims.csv", where="year >= 2020"),
        pd.DataFrame({"year": YEARS, "exposure": 5.0}),
    )

    def codes(**length):
        return codes_of(lambda: be.Exceedances(recent, "claim", time="year", threshold=1, **length))

    assert codes(years=10) == ["years-too-long"]
    assert "exposure-not-chosen" in codes(exposure=book)
    assert codes(years=5) == codes(exposure=book[5:]) == []


def test_several_sites_or_a_coded_covariate_are_told_unless_the_model_ignores_or_uses_them():
    table = pd.DataFrame({"flow": RAIN[:60], "site": ["a", "b"] * 30, "soi": [-9999, *np.linspace(-1, 1, 59)]})
    record = be.Maxima(table, "flow")
    assert codes_of(lambda: be.GEV().priors_for(record)) == ["several-sites"]
    assert codes_of(lambda: be.GEV(mu="site").priors_for(record)) == []
    assert codes_of(lambda: be.GEV(mu="site + soi").priors_for(record)) == ["missing-code"]


def test_a_saved_fit_brings_what_was_inferred_and_infers_nothing_again(tmp_path, monkeypatch):
    rain = pd.DataFrame({"date": DAYS, "rain": RAIN, "summer": DAYS.month.isin([6, 7, 8]).astype(int)})
    record = be.block_maxima(rain, "rain", time="date", block="month")
    idata = be.GEV(mu="summer").fit(record, seed=1, sampler="direct")
    be.save(idata, tmp_path / "fit.nc")
    monkeypatch.setattr(be.Maxima, "infer_seasons", None)
    monkeypatch.setattr(be.Maxima, "_infer", None)
    saved = be.load(tmp_path / "fit.nc")
    assert "summer" in Fit(saved).record.inferred.seasons["date"].seasonal
    assert be.predictive_return_level(saved, 100) == be.predictive_return_level(idata, 100)


def test_only_the_readers_and_detect_hold_patterns_for_names():
    """The others have a grammar of their own to parse: formulas, layers, dates, amounts, and the names of files."""
    with_a_grammar = {"formulas/conditions.py", "frames/columns.py", "frames/model_calendars.py", "records/storage.py"}
    with_a_grammar.add("cli/console.py")  # control characters
    with_a_grammar |= {"many/notes.py", "reporting/notes.py"}  # our own messages
    package = ROOT / "bayesevt"
    compiling = {
        path.relative_to(package).as_posix()
        for path in package.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "re.compile"
    }
    assert {name for name in compiling if not name.startswith(("detect/", "files/"))} == with_a_grammar
