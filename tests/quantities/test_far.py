"""A figure in other units gets one warning, and an ordinary question none. The records are simulated or embedded."""

import warnings
from functools import cache

import numpy as np
import pandas as pd
import pytest
from cases import SITES, fit, gamma
from scipy import stats
from warned import codes_of, ignored, warns

import bayesevt as be

GUARDS = ("far-from-record", "extrapolation")
GMST = np.linspace(0, 1.2, 80)
HEAT = be.Maxima({"gmst": GMST, "tx": stats.genextreme.rvs(0.2, 305 + 2 * GMST, 1.5, random_state=1)}, "tx")
BOOK = pd.DataFrame({"year": np.arange(2016, 2026), "income": 50e6 * 1.06 ** np.arange(10)})
COMING = {"income": 90e6}
FAST = {"simulations": 1000, "seed": 1}


@cache
def heat(**priors):
    return be.GEV(mu="gmst", priors=priors).fit(HEAT, seed=1)


@cache
def book():
    sizes = 1e6 * stats.pareto.ppf((np.arange(24) + 0.5) / 24, 1.8)  # the largest is 8.6m
    claims = pd.DataFrame({"year": np.resize(BOOK["year"], 24), "claim": sizes})
    record = be.Exceedances(claims, "claim", threshold=1e6, time="year", exposure=BOOK, volume="income")
    return be.Pareto(priors={"eta": 1, "alpha": gamma(4, 2, lower=1.05)}).fit(record, seed=1)


def guards(ask):
    """The codes of this guard's warnings."""
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        ask()
    return [code for code in codes_of(heard) if code in GUARDS]


def priced(at=COMING, income=None, **terms):
    return be.price(book(), be.Layer(**{"limit": 3e6, "retention": 2e6} | terms), at=at, income=income, **FAST)


def ruin(**funds):
    return be.reserve(book(), 5, layer="8m xs 2m", at=COMING, **{"capital": 1e7} | funds, **FAST)


def at_site(k):
    return be.return_period(fit("regional"), k * 2 * SITES["mu"][0], at={"site": SITES["site"][0]})


QUESTIONS = {
    "flood": lambda k: be.return_period(fit("gev"), k * 230_000),
    "small flood": lambda k: be.return_period_table(fit("gev"), [100_000, k * 20_000]),
    "low flow": lambda k: be.predictive_return_period(fit("minima"), k * 60),
    "claim": lambda k: be.return_period(book(), k * 3e6, at=COMING),
    "net retention": lambda k: be.net_premium(book(), k * 2e6, 3e6, at=COMING),
    "net limit": lambda k: be.net_premium(book(), 2e6, k * 3e6, at=COMING),
    "layer": lambda k: priced(limit=k * 3e6, retention=k * 2e6),
    "limit": lambda k: priced(limit=k * 3e6),
    "deductible": lambda k: priced(aggregate_deductible=k * 1e6),
    "yearly limit": lambda k: priced(aggregate_limit=k * 6e6),
    "volume": lambda k: priced(at={"income": k * 90e6}),
    "income": lambda k: priced(income=k * 90e6),
    "cap": lambda k: be.net_premium(book(), 2e6, 3e6, at=COMING | {"cap": k * 5e6}),
    "profile": lambda k: be.return_level(book(), 50, at=COMING | {"cap": {k * 5e6: 0.5, k * 2e7: 0.5}}),
    "capital": lambda k: ruin(capital=k * 1e7),
    "premium": lambda k: ruin(premium=k * 2e6),
    "simulated layer": lambda k: be.simulate_years(book(), 10, layers=f"{k * 3e6} xs {k * 2e6}", at=COMING, seed=1),
    "path of volumes": lambda k: be.t_year_quantile(book(), 2, 0.9, path={"income": [90e6, k * 95e6]}),
    "year": lambda k: be.return_level(fit("trend"), 100, at={"year": k * 2030}),
    "site's level": at_site,
    "new site's level": lambda k: be.return_period(fit("regional"), k * 500, at={"area": 150}),
    "area": lambda k: be.return_level(fit("regional"), 100, at={"area": k * 150}),
    "cedants' layer": lambda k: be.net_premium(fit("portfolio"), k * 3, k * 7),
    "new cedant's threshold": lambda k: be.return_level(fit("portfolio"), 100, at={"threshold": k * 1.5}),
}
POOLED = ("site's level", "new site's level", "area", "cedants' layer", "new cedant's threshold")


@pytest.mark.parametrize("case", [pytest.param(x, marks=[pytest.mark.slow] * (x in POOLED)) for x in QUESTIONS])
def test_a_slip_of_a_thousand_gets_one_warning_or_is_refused(case):
    assert not guards(lambda: QUESTIONS[case](1))
    for slip in (1000, 0.001):
        try:
            found = guards(lambda slip=slip: QUESTIONS[case](slip))
        except be.BayesEVTError as error:
            found = [error] * ("units" in str(error))
        assert len(found) == 1, slip


def test_a_level_on_another_scale_of_temperature():
    climates = {"at": {"gmst": 1.2}, "against": {"gmst": 0}}
    with be.accept("ratio-undefined"), warns("far-from-record", naming=r"level 38.5 .* 30\d.* to 31\d.* units"):
        be.attribution(heat(), 38.5, **climates)
    with warns("far-from-record", naming="level 560"):  # Rankine
        be.return_period(heat(), 560, at={"gmst": 1})
    assert not guards(lambda: be.attribution(heat(), 311, **climates))
    assert not guards(lambda: be.return_period(heat(), [300, 318], at={"gmst": 1}))


def test_several_far_figures_share_one_warning():
    layers = ["3000m xs 2000m", "5000m xs 5000m"]
    assert guards(lambda: be.price(book(), layers, at={"income": 90e3}, **FAST)) == ["far-from-record"]
    assert guards(lambda: be.attribution(heat(), 311, at={"gmst": 3}, against={"gmst": -2})) == ["extrapolation"]


def test_a_refusal_names_the_far_figure():
    with pytest.raises(be.BayesEVTError, match="would simulate.*income 90,000,000,000,000 .* 84,473,948"):
        be.price(book(), "3m xs 2m", at={"income": 90e12}, seed=1)


def test_bold_questions_are_ordinary():
    for idata, at in ((book(), COMING), (fit("gev"), None), (fit("gpd"), None), (fit("minima"), None)):
        level = float(be.return_level(idata, 10_000, at=at).median())
        assert not guards(lambda idata=idata, level=level, at=at: be.return_period(idata, level, at=at))
    assert not guards(lambda: priced(retention=20 * 8.6e6, limit=50 * 8.6e6, at={"income": 180e6}))
    assert not guards(lambda: ruin(capital=[0, 1e4, 1e8], premium=0))


def test_a_fixed_slope_is_no_extrapolation_but_has_units():
    assert guards(lambda: be.return_level(heat(), 100, at={"gmst": 3})) == ["extrapolation"]
    assert not guards(lambda: be.return_level(heat(mu_coef=2), 100, at={"gmst": 3}))
    assert guards(lambda: be.return_level(heat(mu_coef=2), 100, at={"gmst": 288})) == ["extrapolation"]


@ignored("path-too-short")
def test_a_path_is_judged_as_far_as_it_was_stated_or_asked():
    path = {"year": [2021, 2046]}  # the last row lasts 25 years too; 2050 is as far as the record vouches for
    assert not guards(lambda: be.return_level(fit("trend"), 100, path=path))
    assert not guards(lambda: be.t_year_quantile(fit("trend"), 26, 0.9, path=path))
    with warns("extrapolation", naming="year = 2060 "):
        be.t_year_quantile(fit("trend"), 40, 0.9, path=path)


def test_an_infinite_mean_is_not_given_a_probability_of_zero():
    record = be.Exceedances(stats.pareto.rvs(4, size=100, random_state=1), threshold=1, years=10)
    with warns("infinite-mean", naming="too unlikely to be among the draws"):
        be.net_premium(be.Pareto(priors={"eta": 1}).fit(record, seed=1), 2)
