"""The package as a PyMC user meets it. All records are simulated, or the embedded tables."""

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from cases import AS_BUILT, CASES, FEATHER, FIRE, bound, fit, normal, program_of, trend_table
from monte_carlo import assert_within_error, quantile_error
from numpy.testing import assert_allclose
from pymc.model_graph import random_variable_symbol
from scipy import stats
from seed_shift import shifted
from warned import ignored, warns

import bayesevt as be
from bayesevt.inference.compiler.kernel import kernel_for
from bayesevt.inference.stacks import to_groups

HEAT = stats.genextreme.rvs(0.3, 30, 1.5, size=60, random_state=3)
MODEL = be.GEV(priors={"mu": normal(30, 10), "sigma": be.Prior("LogNormal", mu=0, sigma=1.5)})
RANKED = be.Maxima({"a": HEAT + 1, "b": HEAT}, ["a", "b"])


BUILT = {name: case for name, case in CASES.items() if name != "spliced"} | {
    "guarded by xi": (be.GEV(priors={"sigma": 1.5}), HEAT),
    "guarded by mu": (be.GEV(priors={"sigma": 1.5, "xi": -0.3}), HEAT),
}


@pytest.mark.parametrize("name", BUILT)
@pytest.mark.slow
def test_a_built_model_has_the_density_that_our_sampler_uses(name):
    program, built = program_of(*BUILT[name]), BUILT[name][0].build(BUILT[name][1])
    position = program.start(1)
    point = {f"{key}_free__": position[part].reshape(program.shapes[key]) for key, part in program.slices.items()}
    logp = built.compile_logp(mode=AS_BUILT)
    assert_allclose(logp(point), kernel_for(program).log_density(program)(position)[0], rtol=1e-8)


def test_a_built_model_prints_as_it_was_stated():
    built = MODEL.build(be.Maxima({"heat": HEAT}))
    assert {line.strip() for line in built.str_repr().splitlines()} >= {
        "mu ~ Normal(30, 10)",
        "sigma ~ LogNormal(0, 1.5)",
        "xi ~ TruncatedNormal(0, 0.3, -1, 3)",
        "heat ~ GEV(mu, sigma, xi)",
    }
    assert set(built.named_vars) == {"mu", "sigma", "xi", "heat", "observed_values", "model_checksum"}
    names = {data.name for data in be.PoissonGPD(rate="year", sigma="year").build(FIRE).data_vars}
    assert names == {
        "observed_values",
        "sigma_design",
        "rate_period_design",
        "count_observed",
        "period_years",
        "model_checksum",
    }


def test_a_built_model_has_only_dimensions_that_mean_something():
    assert set(CASES["trend"][0].build(CASES["trend"][1]).dim_lengths) == {"mu_term", "observation"}


def scale_at(built, **raw):
    point = {f"{name}_free__": np.float64(x) for name, x in raw.items()}
    values = built.replace_rvs_by_values([built[name] for name in ("mu", "sigma", "xi")])
    return built.compile_fn(values, inputs=built.value_vars, on_unused_input="ignore")(point)


def test_the_bound_follows_new_values():
    built = MODEL.build(be.Maxima(np.r_[HEAT[:-1], 39.0]))
    for values in (np.r_[HEAT[:-1], 39.0], HEAT):
        pm.set_data({"observed_values": values}, model=built)
        mu, sigma, xi = scale_at(built, mu=0, sigma=-300, xi=-3)
        assert_allclose(mu - sigma / xi, values.max())


@pytest.mark.slow
def test_a_prediction_for_new_covariates_keeps_the_fitted_scale():
    model, record = CASES["trend"]
    draws = to_groups(fit("trend"))["posterior"].isel(draw=slice(100))
    with model.build(record) as built:
        pm.set_data({"mu_design": np.zeros((60, 1))})
        predicted = pm.sample_posterior_predictive(draws, random_seed=1, progressbar=False)
    assert built["level"].name in predicted.posterior_predictive
    assert_allclose(predicted.posterior_predictive["level"].std(), 11.5, rtol=0.2)


def changed(built, **data):
    pm.set_data(data, model=built)
    return built


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda: pm.observe(MODEL.build(HEAT), {"value": HEAT - 1}), "pm.set_data"),
        (lambda: changed(MODEL.build(HEAT).copy(), observed_values=HEAT - 1), "pm.set_data"),
        (lambda: changed(MODEL.build(RANKED), observed_values=HEAT + 2), "Build it anew"),
        (lambda: changed(be.Pareto().build(FIRE), count_observed=[3]), "sum of count_observed"),
        (lambda: changed(be.Spliced().build(HEAT), observed_values=HEAT + 1), "Build it anew"),
    ],
)
@pytest.mark.slow
def test_data_that_the_rest_cannot_follow_are_refused(change, message):
    built = change()
    with pytest.raises(be.BayesEVTError, match=message):
        built.compile_logp(mode="FAST_COMPILE")(built.initial_point())


def foreign(name, **extra):
    """A fit's draws as if PyMC had made them."""
    posterior = to_groups(fit(name))["posterior"].drop_attrs()
    return posterior.drop_vars("threshold", errors="ignore").assign(extra)


def test_draws_without_their_statistics_get_a_warning():
    with warns("no-sampler-statistics"):
        assert be.diagnose(be.GEV().attach(FEATHER, foreign("gev")))


@ignored("volume-assumed", "no-sampler-statistics")
@pytest.mark.parametrize("name", ["trend", "seasonal", "regional", "overdispersed", "historic", "spliced"])
@pytest.mark.mostly_slow
def test_attached_draws_give_the_same_answers(name):
    model, record = CASES[name]
    at = bound(model, record).latest()
    levels = [be.predictive_return_level(x, 50, at=at) for x in (model.attach(record, foreign(name)), fit(name))]
    assert_allclose(*levels, rtol=0.02 if name == "spliced" else 1e-9)


@ignored("no-sampler-statistics")
@pytest.mark.slow
def test_an_attached_fit_keeps_what_was_added_and_declines_to_refit(tmp_path):
    extra = xr.DataArray(np.random.default_rng(1).normal(size=(4, 2000, 2)), dims=("chain", "draw", "mine"))
    be.save(be.GEV().attach(FEATHER, foreign("gev", extra=extra)), tmp_path / "fit.nc")
    idata = be.load(tmp_path / "fit.nc")
    assert_allclose(idata.posterior["extra"], extra)
    assert "This was not assessed" in be.report(idata, tmp_path / "report.html").read_text()
    with pytest.raises(be.BayesEVTError, match="attached"):
        be.sensitivity(idata)
    with warns("score-rough"):
        assert be.compare({"own": idata})["refits"].item() == 0
    with warns("no-prior-draws"):
        assert "prior" not in to_groups(be.sample_predictive(idata, seed=1))
    with warns("not-converged", naming="disagree about extra"):
        be.GEV().attach(FEATHER, foreign("gev", extra=extra + extra["chain"]))


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: be.GEV().attach(FEATHER, foreign("gev").drop_vars("xi")), "lack xi"),
        (lambda: be.GEV(priors={"xi": 0}).attach(FEATHER, foreign("gev")), "which this model fixes"),
        (lambda: be.GEV(mu="soi").attach(be.Maxima(trend_table(), "level"), foreign("trend")), "are for year"),
        (lambda: be.GEV().attach(CASES["trend"][1], foreign("trend")), "have mu_coef"),
        (lambda: be.GEV().attach(HEAT - 1e6, foreign("gev")), "impossible"),
        (lambda: be.GEV().attach(FEATHER, pd.DataFrame()), "result of pm.sample"),
        (
            lambda: be.GEV().attach(
                FEATHER,
                xr.DataTree.from_dict(
                    {"posterior": foreign("gev"), "observed_data": xr.Dataset({"flow": ("i", HEAT)})}
                ),
            ),
            "another 'flow'",
        ),
    ],
)
def test_draws_of_something_else_are_refused(attempt, message):
    with pytest.raises(be.BayesEVTError, match=message):
        attempt()


def as_sampled(name):
    """A fit's draws, with the data that PyMC would store beside them."""
    built = CASES[name][0].build(CASES[name][1])
    data = xr.Dataset({"model_checksum": built["model_checksum"].get_value()})
    stats = to_groups(fit(name))["sample_stats"]
    return xr.DataTree.from_dict({"posterior": foreign(name), "constant_data": data, "sample_stats": stats})


def test_the_groups_that_a_user_brought_are_kept(tmp_path):
    brought = ["posterior_predictive", "prior", "predictions", "warmup_posterior"]
    groups = {name: foreign("burr") + place for place, name in enumerate(brought)}
    attached = be.Burr().attach(FIRE, xr.DataTree.from_dict(to_groups(as_sampled("burr")) | groups))
    be.save(attached, tmp_path / "fit.nc")
    for idata in (attached, be.load(tmp_path / "fit.nc")):
        assert all(to_groups(idata)[name].equals(groups[name]) for name in brought)


def test_the_drawing_of_a_built_model_names_each_family():
    symbols = {x.name: random_variable_symbol(x) for x in MODEL.build(be.Maxima({"heat": HEAT})).basic_RVs}
    assert symbols == {"mu": "Normal", "sigma": "LogNormal", "xi": "TruncatedNormal", "heat": "GEV"}


def test_draws_are_attached_only_to_what_made_them():
    assert be.diagnose(be.Burr().attach(FIRE, as_sampled("burr")))
    assert be.diagnose(be.Burr().attach(FIRE, fit("burr")))
    lower = be.Exceedances(FIRE.rows, FIRE.value, threshold=FIRE.threshold - 1, years=FIRE.years)
    for model, record in ((be.LogPareto(), FIRE), (be.Burr(), lower)):
        for draws in (as_sampled("burr"), fit("burr")):
            with pytest.raises(be.BayesEVTError, match="another model"):
                model.attach(record, draws)


def join(*fits):
    return az.concat(*fits, dim="chain") if hasattr(az, "concat") else xr.concat(fits, "chain", data_vars="minimal")


@pytest.mark.skipif(not hasattr(az, "concat"), reason="xarray's concat keeps one description only")
@pytest.mark.parametrize("other", [lambda: MODEL.fit(HEAT[::-1] + 0.1, seed=2), lambda: be.GEV().fit(HEAT, seed=2)])
def test_joined_fits_of_different_things_are_refused(other):
    with pytest.raises(be.BayesEVTError, match="different records, models or priors"):
        be.return_level(join(MODEL.fit(HEAT, seed=1), other()), 100)


def test_two_fits_of_one_record_can_be_joined(tmp_path):
    first, second = (be.GEV().fit(FEATHER, seed=seed) for seed in (1, 2))
    be.save(join(first, second), tmp_path / "fit.nc")
    joined = be.load(tmp_path / "fit.nc")
    assert_allclose(be.return_level(joined, 100), np.vstack([be.return_level(x, 100) for x in (first, second)]))
    assert be.diagnose(joined)


GROUPS = np.arange(60) % 3


@pytest.mark.parametrize(
    ("shape", "observed", "index", "tops"),
    [
        ((), HEAT, None, HEAT.max()),
        ((3,), HEAT.reshape(20, 3), None, HEAT.reshape(20, 3).max(axis=0)),
        ((3,), HEAT, GROUPS, HEAT.reshape(20, 3).max(axis=0)),
        ((60,), HEAT, None, HEAT),
    ],
)
@pytest.mark.parametrize("family", ["GEV", "GPD"])
@pytest.mark.mostly_slow
def test_a_supported_scale_stops_where_the_endpoint_meets_the_data(family, shape, observed, index, tops):
    with pm.Model() as model:
        xi, origin = pm.Normal("xi"), {"mu" if family == "GEV" else "threshold": 20}
        supported_scale = getattr(be.distributions, family).supported_scale
        sigma = supported_scale(
            "sigma", pm.Gamma.dist(2, 1, shape=shape), xi=xi, observed=observed, index=index, **origin
        )
    scale = model.compile_fn(model.replace_rvs_by_values([sigma])[0], inputs=model.value_vars)
    assert_allclose(20 + scale({"xi": -0.25, "sigma_free__": np.full(shape, -50.0)}) / 0.25, tops)
    assert stats.kstest(pm.draw(sigma, 500, random_seed=1).ravel(), stats.gamma(2).cdf).pvalue > 1e-3
    assert sigma.str_repr().startswith("sigma ~ Gamma(2")


@pytest.mark.parametrize(
    ("prior", "twin"),
    [(lambda: pm.LogNormal.dist(0, 1), stats.lognorm(1)), (lambda: pm.Uniform.dist(0.5, 4), stats.uniform(0.5, 3.5))],
)
def test_a_supported_scale_has_the_mass_of_its_prior_above_the_bound(prior, twin):
    with pm.Model() as model:
        be.distributions.GEV.supported_scale("sigma", prior(), mu=30, xi=-0.25, observed=HEAT)
    logp, grid = model.compile_logp(), np.linspace(-8, 8, 801)
    mass = np.trapezoid(np.exp([logp({"sigma_free__": x}) for x in grid]), grid)
    assert_allclose(mass, twin.sf(0.25 * (HEAT.max() - 30)), rtol=1e-3)


def test_an_index_needs_a_number_for_each_observation():
    with pm.Model() as model:
        prior = pm.LogNormal.dist(0, 1, shape=3)
        be.distributions.GEV.supported_scale(
            "sigma", prior, mu=30, xi=pm.Normal("xi"), observed=HEAT, index=GROUPS[:30]
        )
    with pytest.raises(be.BayesEVTError, match="one for each"):
        model.compile_logp(mode="FAST_COMPILE")({"xi": 0.1, "sigma_free__": np.zeros(3)})


@pytest.mark.parametrize("prior", [pm.Normal.dist, lambda: pm.TruncatedNormal.dist(2, 2, lower=-1)])
def test_a_scale_needs_a_positive_prior(prior):
    with pm.Model(), pytest.raises(be.BayesEVTError, match="above 0"):
        be.distributions.GEV.supported_scale("sigma", prior(), mu=30, xi=0.1, observed=HEAT)


@pytest.mark.slow
def test_a_built_model_with_a_covariate_is_sampled_and_attached():
    model, record = CASES["trend"]
    draws = pm.sample(
        1000,
        tune=400,
        chains=2,
        cores=1,
        model=model.build(record),
        nuts_sampler="nutpie",
        random_seed=shifted(1),
        progressbar=False,
    )
    levels = [be.return_level(x, 50, at={"year": 2020}) for x in (model.attach(record, draws), fit("trend"))]
    assert_within_error(*map(np.median, levels), np.hypot(*(quantile_error(x, 0.5) for x in levels)), at_most=0.02)
    with pytest.raises(be.BayesEVTError, match="another model"):
        be.GEV().attach(record, draws)


@pytest.mark.slow
def test_draws_made_with_other_caps_are_refused():
    capped = [be.Exceedances([11, 12, 13, 15, cap, cap], threshold=10, years=5, cap=cap) for cap in (18, 100)]
    data = xr.Dataset({"model_checksum": be.Burr().build(capped[0])["model_checksum"].get_value()})
    with pytest.raises(be.BayesEVTError, match="other bounds, caps"):
        be.Burr().attach(capped[1], xr.DataTree.from_dict({"posterior": foreign("burr"), "constant_data": data}))
