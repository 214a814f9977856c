import json

import arviz as az
import numpy as np
import pymc as pm
import pytest
from cases import CASES, FEATHER, FIRE, assert_follows, draws, fit, program_of, spliced_sample
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats
from seed_shift import shifted
from warned import ignored, warns

import bayesevt as be
from bayesevt.inference import nutpie_sampler, pymc_sampler, result
from bayesevt.inference.compiler.kernel import kernel_for
from bayesevt.inference.nutpie_sampler import rough_mode
from bayesevt.inference.program import Run

RESTRICTED_ALPHA = stats.gamma(21, scale=1 / (2 + np.log(FIRE.values / 22).sum()))


@pytest.mark.slow
def test_a_seed_fixes_the_draws_and_is_recorded_when_drawn():
    first = be.GEV().fit(FEATHER, seed=np.random.default_rng(5))
    seed = json.loads(first.attrs["bayesevt"])["sampling"]["seed"]
    assert_array_equal(draws(be.GEV().fit(FEATHER, seed=seed), "xi"), draws(first, "xi"))
    assert not np.array_equal(draws(be.GEV().fit(FEATHER, seed=seed + 1), "xi"), draws(first, "xi"))


@pytest.mark.filterwarnings("ignore::bayesevt.BayesEVTWarning")
@pytest.mark.slow
def test_pymcs_sampler_finds_the_conjugate_posterior_and_takes_new_data():
    model, run = CASES["restricted"][0], {"sampler": "pymc", "chains": 1, "tune": 150, "seed": 1}
    assert_follows(draws(model.fit(FIRE, draws=800, **run), "alpha"), RESTRICTED_ALPHA.cdf, worth=100)
    other = be.Exceedances(np.linspace(101, 110, 40), threshold=100, years=2)
    first, second = (model.fit(other, draws=30, **run) for _ in range(2))
    assert first.posterior["alpha"].mean() > 8
    assert_array_equal(draws(first, "alpha"), draws(second, "alpha"))


@pytest.mark.parametrize("name", ["gpd", "trend"])
@pytest.mark.slow
def test_pymcs_sampler_agrees_where_the_scale_is_declared_after_the_shape(name):
    """Each draw has the density that our compiler finds there. Parameters in another order would not."""
    program = program_of(*CASES[name])
    kernel, run = kernel_for(program), Run(draws=6, tune=15, chains=1, seed=1, target_accept=0.8, progress=False)
    trace = pymc_sampler.sample(program, run)
    points = np.column_stack([trace.draws[block][0] for block in program.shapes])
    assert len(np.unique(points, axis=0)) > 2
    for point, density in zip(points, trace.stats["lp"][0], strict=True):
        found = optimize.root(lambda x, point=point: kernel.values(program, x) - point, np.zeros(program.size))
        assert kernel.log_density(program)(found.x)[0] == pytest.approx(density, abs=1e-5)


@pytest.mark.slow
def test_pm_sample_works_on_a_built_model():
    with CASES["gev"][0].build(FEATHER):
        idata = pm.sample(100, tune=60, chains=1, random_seed=shifted(1), nuts_sampler="pymc", progressbar=False)
    # So short a run cannot tell its own effective size. It is taken as 20, and a median's error is 1.25 times a mean's.
    xi = draws(fit("gev"), "xi")
    assert abs(np.median(draws(idata, "xi")) - np.median(xi)) < 4 * 1.25 * xi.std() / np.sqrt(20)


@pytest.mark.parametrize("name", ["minima", "gpd", "pareto", "log_pareto"])
@pytest.mark.slow
def test_built_models_are_generative(name):
    model, record = CASES[name]
    with model.build(record):
        simulated = pm.sample_prior_predictive(20, random_seed=1).prior_predictive[record.value]
    assert simulated.shape == (1, 20, len(record))
    assert np.all(simulated > getattr(record, "threshold", -np.inf))


def _diverge(monkeypatch, below):
    real = nutpie_sampler.sample

    def sample(program, run):
        trace = real(program, run)
        trace.stats["diverging"][0, :3] = run.target_accept < below
        return trace

    monkeypatch.setattr(nutpie_sampler, "sample", sample)


def test_divergences_lead_to_a_recorded_second_attempt(monkeypatch):
    _diverge(monkeypatch, below=0.95)
    attempts = json.loads(be.GEV().fit(FEATHER, seed=1).attrs["bayesevt"])["sampling"]["attempts"]
    assert [(x["target_accept"], x["divergences"]) for x in attempts] == [(0.9, 3), (0.97, 0)]


def test_a_chain_stuck_where_the_density_is_negligible_leads_to_a_second_attempt(monkeypatch):
    real = nutpie_sampler.sample

    def sample(program, run):
        trace = real(program, run)
        trace.stats["lp"][1] -= 50 * (run.target_accept < 0.95)
        return trace

    monkeypatch.setattr(nutpie_sampler, "sample", sample)
    attempts = json.loads(be.GEV().fit(FEATHER, seed=1).attrs["bayesevt"])["sampling"]["attempts"]
    assert [x["stuck_chains"] for x in attempts] == [1, 0]


def test_slow_chains_are_run_longer_and_thinned(monkeypatch):
    real = nutpie_sampler.sample

    def sample(program, run):
        trace, repeats = real(program, run), 12 if run.draws == 1000 else 3
        draws = trace.draws
        if run.draws == 1000:  # the diagnostics go by ranks, so with these fixed it is equally slow on any processor
            ranks = np.random.default_rng(1).permutation(4000).reshape(4, 1000)
            draws = {name: np.sort(x, axis=None)[ranks].reshape(x.shape) for name, x in draws.items()}
        return trace._replace(draws={name: x[:, np.arange(run.draws) // repeats] for name, x in draws.items()})

    monkeypatch.setattr(nutpie_sampler, "sample", sample)
    idata = CASES["restricted"][0].fit(FIRE, seed=1)
    assert json.loads(idata.attrs["bayesevt"])["sampling"]["thin"] == 3
    assert idata.posterior.sizes["draw"] == 1000
    assert az.ess(idata)["alpha"] > 2000  # thinning has undone the repeats


@ignored("default-prior-conflict")
def test_chains_start_at_a_posterior_that_is_far_from_the_guess():
    """A threshold within the bulk puts xi at 2.4, over 30 of its guessed errors from 0."""
    record = be.Exceedances(spliced_sample(1000), threshold=1.1, years=50)
    program = program_of(be.PoissonGPD(), record)
    kernel = kernel_for(program)
    start = kernel.values(program, rough_mode(kernel.log_density(program), program.size))
    assert_allclose(start[program.slices["xi"]], np.median(draws(be.PoissonGPD().fit(record, seed=1), "xi")), atol=0.1)


@pytest.mark.slow
def test_a_run_that_stays_bad_is_reported(monkeypatch):
    with warns("not-converged", naming="did not converge.*more `draws`"):
        be.GEV().fit(FEATHER, seed=1, draws=50)
    _diverge(monkeypatch, below=1)
    with warns("not-converged", naming="3 of 4,000 draws"):
        be.GEV().fit(FEATHER, seed=1)


@pytest.mark.slow
def test_priors_that_rule_out_the_data_get_a_clear_error():
    priors = {"mu": 0, "xi": -0.5, "sigma": be.Prior("Uniform", lower=1, upper=2)}
    with pytest.raises(be.BayesEVTError, match="rules the data out"):
        be.GEV(priors=priors).fit(FEATHER, seed=1)


def test_log_likelihood_is_scipys_density():
    idata, record = fit("minima"), CASES["minima"][1]
    mu, sigma, xi = (draws(idata, name)[-1] for name in ("mu", "sigma", "xi"))
    assert_allclose(idata.log_likelihood["level"][-1, -1], stats.genextreme.logpdf(-record.values, -xi, -mu, sigma))


@pytest.mark.slow
def test_a_large_log_likelihood_is_computed_on_demand_and_survives_saving(monkeypatch, tmp_path):
    stored = fit("trend").log_likelihood["level"]
    monkeypatch.setattr(result, "STORED_LOG_LIKELIHOOD", 1000)
    idata = CASES["trend"][0].fit(CASES["trend"][1], seed=1, draws=2000)
    be.save(idata, tmp_path / "fit.nc")
    assert (tmp_path / "fit.nc").stat().st_size < stored.nbytes / 2
    for lazy in (idata, be.load(tmp_path / "fit.nc")):
        assert_allclose(lazy.log_likelihood["level"][1, ::7, 3], stored[1, ::7, 3])
        assert_allclose(lazy.log_likelihood["level"], stored)


@pytest.mark.filterwarnings("ignore:Estimated shape parameter")
@pytest.mark.parametrize("name", ["trend", "restricted"])
def test_arviz_accepts_the_result(name):
    idata = fit(name)
    assert az.summary(idata)["r_hat"].astype(float).max() <= 1.01
    assert len(az.loo(idata, pointwise=True).pareto_k) == len(CASES[name][1])
    assert az.plot_trace(idata) is not None
    assert az.plot_energy(idata) is not None
