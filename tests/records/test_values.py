"""What a record makes of its column of values, and the notes that it keeps. All data are simulated."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from warned import warns

import bayesevt as be
from bayesevt.detect.values import suspected_codes
from bayesevt.fits.fit import Fit

RNG = np.random.default_rng(1)
SAMPLES = {
    "flows": RNG.lognormal(2, 0.7, 2000).round(2),
    "annual floods": RNG.gumbel(100, 30, 30).round(),
    "rain in whole tenths": (RNG.exponential(30, 2000) * (RNG.random(2000) < 0.4)).round(),
    "temperatures": RNG.normal(10, 8, 2000).round(),
}


@pytest.mark.parametrize("code", [-777, -100, -1, -99.9999, 88888, 99999.999])
@pytest.mark.parametrize("name", SAMPLES)
def test_an_impossible_value_that_repeats_is_a_suspected_code(name, code):
    values = np.append(SAMPLES[name], [code, code, np.nan])
    wanted = [] if (name, code) == ("temperatures", -1) else [code, code]
    assert list(values[suspected_codes(values)]) == wanted


@pytest.mark.parametrize("code", [99, 99.9, -0.1, -1.5])
def test_codes_among_small_values(code):
    values = np.append(SAMPLES["flows"] / 10 + 0.2, [code] * 3)
    assert list(values[suspected_codes(values)]) == [code] * 3


def test_ordinary_ties_are_no_codes():
    rng = np.random.default_rng(2)
    samples = [
        rng.normal(mean, 4, size).round(digits)
        for mean in (-8, 0, 5, 8)
        for size in (30, 100, 5000)
        for digits in (0, 1)
        for _ in range(20)
    ]
    samples += [np.minimum(rng.pareto(1, 500), 1000), rng.choice([-1.0, 0, 1], 100)]
    assert not any(suspected_codes(values).any() for values in samples)


TABLE = pd.DataFrame({"x": [5.0, 7, 9, 12, 4, 8]})


@pytest.mark.parametrize(
    ("name", "labels", "mixed"),
    [
        ("unit", ["m3/s", "cfs"], "units"),
        ("anything", ["mm", "in"], "units"),
        ("Einheit", ["m", "Klafter"], "units"),
        ("ELEMENT", ["PRCP", "WESD"], "quantities"),
        ("parameter_code", [60, 65], "quantities"),
        ("type", ["Discharge", "Stage"], "quantities"),
        ("Parameter/Paramètre", [47, 46], "quantities"),
        ("MeasureUnitCode", ["ft3/s", "m3/sec"], "units"),
        ("type", ["Q", "H"], "quantities"),
        ("flag", ["Q", "H"], None),
        ("Ccy", ["Euro", "Dollar"], "currencies"),
        ("anything", ["EUR", "USD"], "currencies"),
        ("unit", ["m3/s", "cumecs"], None),
        ("business unit", ["Marine", "Motor"], None),
        ("sex", ["m", "f"], None),
        ("cause", ["rain", "snow"], None),
        ("Ccy", ["EUR", "€"], None),
    ],
)
def test_a_column_that_mixes_things_is_refused(name, labels, mixed):
    table = TABLE.assign(**{name: labels * 3})
    if mixed is None:
        assert len(be.Maxima(table, "x")) == 6
        return
    for make in (be.Maxima, lambda *given: be.Exceedances(*given, threshold=1, years=1)):
        with pytest.raises(be.BayesEVTError, match=f"mixes {mixed}.*`where`"):
            make(table, "x")


def test_converted_amounts_may_list_their_original_currency():
    table = TABLE.assign(currency=["EUR", "USD"] * 3)
    assert len(be.Maxima(table.rename(columns={"x": "Incurred (EUR)"}))) == 6
    with warns("mixed-quantities"):
        be.Maxima(table.assign(site=["A", "B"] * 3), "x", group="site")


def test_columns_add_up_and_amounts_take_k_and_m():
    table = {"Paid": [2e6, 3e5, 4e6], "Reserve": [0.0, 9e5, 1.5e6], "Salvage": [1e5, 0, 5e5]}
    record = be.Exceedances(table, "paid + reserve-salvage", threshold="1m", cap="5m", reported_above="500k", years=2)
    assert (list(record.values), record.threshold, record.censored.sum()) == ([1.9e6, 1.2e6, 5e6], 1e6, 1)
    with pytest.raises(be.BayesEVTError, match="Did you mean 'Reserve'"):
        be.Exceedances(table, "Paid + Reserv", threshold=1, years=2)
    with pytest.raises(be.BayesEVTError, match="metres"):
        be.Exceedances(TABLE, threshold="6m", years=2, tail="lower")


@pytest.mark.parametrize("name", ["Claim No.", "Cedant Claim Nbr", "claim_id", "Schadennummer", "claim"])
def test_a_claim_that_is_listed_twice(name):
    with pytest.raises(be.BayesEVTError, match=f"{name}.*such as B in rows 1, 3"):
        be.Exceedances(TABLE.assign(**{name: list("ABCBDE")}), "x", threshold=1, years=1)


@pytest.mark.parametrize("ids", [[1, 2, 3, 1, 2, 3], ["A", None, None, "TBA", "TBA", "B"]])
def test_ids_that_start_anew_each_year_or_are_absent_do_not_repeat(ids):
    table = TABLE.assign(year=[2020] * 3 + [2021] * 3, claim_no=ids)
    assert len(be.Exceedances(table, threshold=1, years=2, time="year")) == 6


@pytest.mark.parametrize(
    ("yearly", "years", "warning"),
    [(6, (2015, 2026), "last.*2025.*about 6"), (6, (2012, 2025), "first"), (2, (2015, 2026), None)],
)
def test_an_end_of_the_exposure_without_claims_is_queried(yearly, years, warning):
    claims = {"year": np.repeat(np.arange(2015, 2025), yearly), "x": 2 + np.arange(10.0 * yearly)}

    def make():
        return be.Exceedances(claims, "x", threshold=1, time="year", exposure=dict.fromkeys(range(*years), 100))

    if warning is None:
        assert make().notes == ()
        return
    with warns("empty-periods", naming=warning):
        make()


DAYS = pd.date_range("1981", "2020-12-31")
DAILY = pd.Series(np.random.default_rng(3).gumbel(20, 5, len(DAYS)), DAYS, name="flow")
WASHED_AWAY = DAILY.mask(DAYS == "2011-08-28", 90).mask((DAYS > "2011-08-28") & (DAYS < "2012"))


@pytest.mark.filterwarnings("ignore::bayesevt.BayesEVTWarning")
@pytest.mark.parametrize(("sign", "tail"), [(1, "upper"), (-1, "lower")])
@pytest.mark.slow
def test_a_block_that_lost_its_gauge_in_a_flood_can_be_a_bound(sign, tail):
    dropped, kept = (be.block_maxima(sign * WASHED_AWAY, tail=tail, incomplete=way) for way in ("drop", "bound"))
    assert f"{sign * 90} in 2011. The first is beyond every block" in " ".join(dropped.notes)
    assert (len(kept), kept.dropped, sorted(sign * np.transpose(kept.bounds)[30])) == (40, {}, [90, np.inf])
    exact = sign * dropped.values

    def deviance(x):
        return -stats.gumbel_r.logpdf(exact, *x).sum() - stats.gumbel_r.logsf(90, *x)

    best = optimize.minimize(deviance, [50, 5], method="Nelder-Mead").x
    level = be.return_level(be.GEV(priors={"xi": 0}).fit(kept, seed=1), 100).median()
    assert_allclose(sign * level, stats.gumbel_r.isf(0.01, *best), rtol=0.02)


@pytest.mark.filterwarnings("ignore::bayesevt.BayesEVTWarning")
def test_a_dropped_block_with_a_small_maximum_is_only_listed():
    assert "extremes" not in " ".join(be.block_maxima(DAILY.mask((DAYS > "2011-01-03") & (DAYS < "2012"))).notes)


@pytest.mark.slow
def test_notes_are_saved_and_shown_as_text(tmp_path):
    name = "<b>flow"
    DAILY.resample("YS").max().mask(lambda x: x.index.year == 1990).rename(name).rename_axis("date").to_csv(
        tmp_path / "gauge.csv"
    )
    with warns("missing-values", naming="Dropped 1 missing") as caught:
        record = be.Maxima(be.read(tmp_path / "gauge.csv"), name)
    assert record.notes == ("Source: gauge.csv (text table).", str(caught[0].message))
    be.save(be.GEV().fit(record, seed=1), tmp_path / "fit.nc")
    assert Fit(be.load(tmp_path / "fit.nc")).record.notes == record.notes
    section = be.report(be.load(tmp_path / "fit.nc"), tmp_path / "r.html").read_text().split("<h2>Data</h2>")[1]
    assert section.lstrip().startswith("<ul><li>Source: gauge.csv")
    assert name not in section
