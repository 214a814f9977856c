"""What a fit rests on. The claims are simulated."""

import numpy as np
import pandas as pd
import pytest
from cases import CASES, FEATHER, daily_rain, fit
from monte_carlo import ERRORS, quantile_error
from numpy.testing import assert_allclose
from scipy import stats

import bayesevt as be
from bayesevt.assumptions.basis import Basis
from bayesevt.fits.fit import Fit
from bayesevt.records import ledger

BOOK = pd.DataFrame({"year": range(2011, 2021), "GNPI": 100 * 1.05 ** np.arange(10)})
SIZES = stats.pareto.ppf((stats.rankdata(np.arange(1, 61) * 0.618034 % 1) - 0.5) / 60, 1.8)
CLAIMS = pd.DataFrame({"why": [f"M{k}" for k in range(60)], "year": np.resize(BOOK["year"], 60), "paid": SIZES})
RESTRICTED = be.Pareto(priors={"eta": 1})
EXACT = {"seed": 1, "sampler": "exact"}


def indexed(claims=CLAIMS):
    terms = {"time": "year", "exposure": BOOK, "volume": "GNPI", "inflation": 0.04, "base_year": 2021}
    return be.Exceedances(claims, "paid", threshold=1.5, reported_above=1, **terms)


def basis_of(idata):
    return Basis(Fit(idata))


def test_every_claim_is_traced_from_its_line_in_the_file_even_after_saving(tmp_path):
    CLAIMS.assign(paid=CLAIMS["paid"].mask(CLAIMS.index == 7)).to_csv(tmp_path / "claims.csv", index=False)
    with be.accept("missing-values"):
        be.save(RESTRICTED.fit(indexed(be.read(tmp_path / "claims.csv")), **EXACT), tmp_path / "fit.nc")
    values = basis_of(be.load(tmp_path / "fit.nc")).values
    restated = (SIZES * 1.04 ** (2021 - CLAIMS["year"])).mask(CLAIMS.index == 7)
    assert (values.index.name, list(values.index)) == ("line", list(range(2, 62)))
    assert list(values["why (yours)"]) == list(CLAIMS["why"])
    assert_allclose(values["given"] * values["inflation"], restated)
    assert_allclose(values["used"], restated.where(restated > 1.5))
    assert list(values["why"]) == [
        "no value" if np.isnan(x) else "" if x > 1.5 else "not above the threshold" for x in restated
    ]


def test_a_period_expects_its_share_of_the_volume():
    idata = RESTRICTED.fit(record := indexed(), **EXACT)
    periods = basis_of(idata).periods
    assert list(periods["count"]) == list(record.table["year"].value_counts().reindex(BOOK["year"]))
    assert_allclose(periods["volume"], BOOK["GNPI"])
    assert_allclose(periods["expected"], BOOK["GNPI"] * len(record) / BOOK["GNPI"].sum(), rtol=0.04)


def test_a_prior_is_told_as_claims_a_year():
    rate = be.Prior("Gamma", alpha=16, beta=16 / 0.03)
    record = indexed()
    row = basis_of(be.Pareto(priors={"eta": 1, "rate": rate}).fit(record, **EXACT)).priors.loc["rate"]
    wanted = stats.gamma.ppf([0.05, 0.5, 0.95], 16, scale=0.03 / 16) * BOOK["GNPI"].mean()
    assert_allclose(row[["lower", "expects", "upper", "record"]].astype(float), [*wanted, len(record) / 10])
    assert (row["source"], row["conflict"]) == ("given", False)


def test_a_layer_stands_beside_its_burning_cost():
    idata, at = RESTRICTED.fit(record := indexed(), **EXACT), {"GNPI": 160}
    others = be.basis(idata, layers="3 xs 2", at=at)["others"]["estimate"]
    assert others["burning cost"] == pytest.approx(np.clip(record.values - 2, 0, 3).sum() * 160 / BOOK["GNPI"].sum())
    assert others["this fit"] == pytest.approx(float(be.net_premium(idata, 2, 3, at=at).mean()))
    assert {"generalised Pareto", "Pareto"} <= set(others.index)
    assert "exponential" not in others.index


def test_another_family_gives_what_its_own_fit_does():
    others = be.basis(fit("gev"))["others"]
    for name, own in (("log-normal", fit("log_normal")), ("this fit", fit("gev"))):
        draws = be.return_level(own, 100).to_numpy().ravel()
        for column, q in {"lower": 0.05, "estimate": 0.5, "upper": 0.95}.items():
            # The table's own draws are half as many.
            assert abs(others.loc[name, column] - np.quantile(draws, q)) < 2 * ERRORS * quantile_error(draws, q)
    mu, sigma, xi = be.classical.fit_gev(FEATHER.values, "l-moments").iloc[0][["mu", "sigma", "xi"]]
    assert others.loc["L-moments", "estimate"] == pytest.approx(stats.genextreme.ppf(0.99, -xi, mu, sigma))


def test_a_censored_flood_shows_what_it_was_and_what_it_counts_as():
    table = FEATHER.table.assign(rain=np.arange(59.0) % 7).assign(rain=lambda x: x["rain"].mask(x["year"] == 1910))
    record = be.Maxima(table, "flow", time="year", low_outlier=15_000)
    with be.accept("missing-values"):
        values = basis_of(be.GEV(mu="rain").fit(record, seed=1, sampler="direct")).values.set_index("year")
    low = values[values["given"] < 15_000]
    assert len(low) == (FEATHER.values < 15_000).sum() > 0
    assert set(zip(low["used"], low["counts as"], strict=True)) == {(15_000, "at most that")}
    assert values["why"][values["used"].isna()].to_dict() == {1910: "no value of 'rain'"}


def test_a_peak_that_its_code_rules_out_keeps_its_flow_and_has_its_reason(tmp_path):
    codes = dict.fromkeys(range(59), "") | {3: "3"}
    lines = (f"USGS\t01\t{1902 + k}-06-05\t{flow:.0f}\t{codes[k]}\n" for k, flow in enumerate(FEATHER.values))
    (tmp_path / "peaks.rdb").write_text("agency_cd\tsite_no\tpeak_dt\tpeak_va\tpeak_cd\n" + "".join(lines))
    with be.accept("peaks-left-out"):
        be.save(be.GEV().fit(be.read_peaks(tmp_path / "peaks.rdb"), seed=1, sampler="direct"), tmp_path / "fit.nc")
    values = basis_of(be.load(tmp_path / "fit.nc")).values
    assert_allclose(values["given"], FEATHER.values)
    assert list(values.index[values["used"].isna()]) == [5]
    assert "dam" in values.loc[5, "why"]


def test_the_quiet_years_are_a_period_of_their_own():
    record = CASES["historic"][1]
    history = basis_of(fit("historic")).periods.query("kind == 'historical'")
    assert history["years"].sum() == (record.quiet | record.historical).sum()
    assert history["count"].sum() == record.historical.sum()


def test_a_series_lists_its_blocks_or_its_exceedances():
    rain = daily_rain()
    gappy = rain[(rain["date"].dt.year != rain["date"].dt.year.min() + 1) | (rain["date"].dt.month > 6)]
    with be.accept("blocks-dropped"):
        values = basis_of(be.GEV().fit(be.block_maxima(gappy, time="date"), seed=1, sampler="direct")).values
    assert_allclose(values["given"], gappy.groupby(gappy["date"].dt.year)["rain"].max())
    assert list(np.flatnonzero(values["used"].isna())) == [1]
    peaks = be.peaks_over_threshold(rain, time="date", threshold=20, run="3D")
    found = basis_of(be.PoissonGPD().fit(peaks, seed=1, sampler="direct"))
    assert len(found.values) == (rain["rain"] > 20).sum() > len(peaks) == found.periods["count"].sum()
    assert len(found.values) + sum(found.values.attrs["unlisted"].values()) == len(rain)


def test_of_a_great_many_rows_that_were_left_out_the_largest_are_listed_and_the_rest_counted(monkeypatch):
    monkeypatch.setattr(ledger, "_MOST_LEFT_OUT", 5)
    found = basis_of(RESTRICTED.fit(be.Exceedances(SIZES, threshold=1.5, years=10), **EXACT))
    small = np.sort(SIZES[SIZES <= 1.5])
    assert_allclose(np.sort(found.values["given"][found.values["used"].isna()]), small[-5:])
    assert f"leaves out {len(small)} (not above the threshold)" in found.rows_in_words
