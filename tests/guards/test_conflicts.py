"""Priors against the data. All records are simulated, but for the Feather River and the fire claims."""

import numpy as np
import pandas as pd
import pytest
from cases import FEATHER, FIRE, SITES, fit
from scipy import optimize, stats
from warned import warns

import bayesevt as be
from bayesevt.fits.fit import Fit
from bayesevt.guards.conflict import Conflicts

QUICK = {"seed": 1, "sampler": "direct", "draws": 500}


def ideal(law, count):
    return np.random.default_rng(0).permutation(law.ppf((np.arange(count) + 0.5) / count))


def gaps(idata):
    found = Fit(idata)
    return Conflicts(found.problem, found.values).gaps


@pytest.mark.parametrize("cv", [0.15, 0.02, 1e-4])
def test_a_surer_wrong_prior_does_not_hide(cv):
    with warns("prior-conflict", naming=r"a year to be 0\.(6|59).*the record had 1\.7"):
        idata = be.Pareto(priors={"eta": 1, "rate": be.Prior("Gamma", mean=0.6, cv=cv)}).fit(FIRE, **QUICK)
    # Both peaks have a closed form on the scale of the log, for 17 claims in 10 years.
    shape = cv**-2
    rate = (shape + 17) / (shape / 0.6 + 10)
    by_data = 17 * np.log(1.7 / rate) - 17 + 10 * rate
    by_prior = shape * (np.log(0.6 / rate) - 1 + rate / 0.6)
    assert gaps(idata)["rate"].score == pytest.approx(np.sqrt(2 * (by_data + by_prior)), abs=0.05)


def test_the_gap_of_a_fixed_shape_is_the_root_of_the_likelihood_ratio():
    values = ideal(stats.genextreme(-0.25, 100, 30), 250)
    wide = {"mu": be.Prior("Normal", mu=100, sigma=1e3), "sigma": be.Prior("LogNormal", mu=3, sigma=10)}
    with warns("prior-conflict", naming="fixed value of xi"):
        idata = be.GEV(priors=wide | {"xi": 0}).fit(values, **QUICK)
    free = optimize.minimize(lambda x: stats.genextreme.nnlf(x, values), [-0.25, 100, 30], method="Nelder-Mead").fun
    gumbel = stats.gumbel_r.nnlf(stats.gumbel_r.fit(values), values)
    assert gaps(idata)["xi"].score == pytest.approx(np.sqrt(2 * (gumbel - free)), abs=0.05)


@pytest.mark.parametrize("rate", [be.Prior("Gamma", mean=3, cv=0.25), 3])
def test_a_rate_for_each_euro_is_told_in_claims_a_year(rate):
    book = pd.DataFrame({"year": range(2016, 2026), "GNPI": 1e8})
    claims = pd.DataFrame({"year": np.resize(book["year"], 30), "claim": ideal(stats.pareto(2), 30)})
    record = be.Exceedances(claims, "claim", threshold=1, time="year", exposure=book, volume="GNPI")
    with warns(
        "prior-conflict", naming=r"claims a year to be (29\d|300) million.*the record had 3\..*one unit of GNPI"
    ):
        be.Pareto(priors={"eta": 1, "rate": rate}).fit(record, **QUICK)


def test_only_the_wrong_priors_are_blamed():
    """In thousands of cfs. They drag the shape far from its default too."""
    priors = {"mu": be.Prior("Normal", mu=45, sigma=10), "sigma": be.Prior("LogNormal", mu=np.log(37), sigma=0.3)}
    with be.accept("not-converged"), warns("prior-conflict") as heard:
        be.GEV(priors=priors).fit(FEATHER, **QUICK)
    assert sorted(str(x.message).split()[3] for x in heard) == ["mu", "sigma"]
    assert f"the record had {np.median(FEATHER.values):,.0f}" in str(heard[0].message)


@pytest.mark.slow
def test_a_prior_on_a_level_in_other_units():
    with be.accept("not-converged"), warns("prior-conflict", naming="100-year level to be 8,000"):
        be.GEV(priors={"level_100": be.Prior("Normal", mu=8000, sigma=1500)}).fit(FEATHER, **QUICK)


def test_a_slope_by_the_decade_is_told_over_the_whole_record_and_makes_no_trend_of_its_own():
    table = pd.DataFrame(
        {"year": range(1941, 2021), "heat": ideal(stats.gumbel_r(305, 1.5), 80) + 0.03 * np.arange(80)}
    )
    model = be.GEV(mu="year", priors={"mu_coef": be.Prior("Normal", mu=0.3, sigma=0.02)})
    with warns("prior-conflict", naming="from 1941 to 2020 to be 23.7"):
        model.fit(be.Maxima(table, "heat", time="year"), **QUICK)


@pytest.mark.slow
def test_a_region_s_prior_in_other_units():
    regional = Fit(fit("regional"))
    index = 1000 * float(np.median(regional.values["index"]))
    model = be.RegionalGEV(index="log(area)", priors={"index": be.Prior("LogNormal", mu=np.log(index), sigma=0.05)})
    assert len(regional.record.sites) == len(SITES)
    with be.accept("not-converged", "posterior-at-limit"), warns("prior-conflict", naming="prior on index expects"):
        model.fit(regional.record, seed=1, draws=300)


def test_a_log_normal_prior_on_the_scale_of_the_data_is_refused():
    with pytest.raises(be.BayesEVTError, match="natural logarithm"):
        be.Prior("LogNormal", mu=900, sigma=0.2)


def test_a_vague_prior_is_no_conflict():
    idata = be.GEV(priors={"sigma": be.Prior("LogNormal", mu=22, sigma=4)}).fit(FEATHER, **QUICK)
    assert not any(gap.conflicts for gap in gaps(idata).values())


def test_a_default_is_doubted_only_while_it_moves_the_answer():
    def fitted(count):
        return be.PoissonGPD().fit(be.Exceedances(ideal(stats.genpareto(2, 1), count), threshold=1, years=10), **QUICK)

    with warns("default-prior-conflict", naming="xi expects the largest"):
        fitted(30)
    assert float(fitted(3000).posterior["xi"].median()) == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize(("xi", "count"), [(-0.3, 40), (0, 200)])
def test_a_pareto_model_on_a_light_tail(xi, count):
    record = be.Exceedances(ideal(stats.genpareto(xi, 1), count), threshold=1, years=10)
    with be.accept("not-converged"), warns("no-heavy-tail", naming=r"xi is about -?0\.[03]"):
        be.Pareto().fit(record, **QUICK)


def test_a_restricted_pareto_that_does_follow_a_light_tail_is_left_alone():
    """Far above 0, its index becomes so large that it is an exponential."""
    record = be.Exceedances(ideal(stats.expon(1000), 200), threshold=1000, years=10)
    assert float(be.Pareto(priors={"eta": 1}).fit(record, **QUICK).posterior["alpha"].median()) > 500
