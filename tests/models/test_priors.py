import numpy as np
import pymc as pm
import pytest
from cases import FEATHER, FIRE, assert_follows, gamma, normal, program_of
from numpy.testing import assert_allclose
from scipy import stats

import bayesevt as be
from bayesevt.inference.compiler.kernel import kernel_for
from bayesevt.priors.law import FAMILIES

EXAMPLES = [
    ("Normal", {"mu": 1, "tau": 4}),
    ("TruncatedNormal", {"mu": 1, "sigma": 2, "lower": 0.1}),
    ("LogNormal", {"mu": 0.2, "sigma": 0.5}),
    ("Gamma", {"mu": 2, "sigma": 1}),
    ("InverseGamma", {"mu": 2, "sigma": 1}),
    ("Beta", {"mu": 0.4, "sigma": 0.2}),
    ("Uniform", {"lower": 0.1, "upper": 3}),
    ("Triangular", {"lower": 0, "c": 1, "upper": 3}),
    ("Exponential", {"scale": 2}),
    ("HalfNormal", {"sigma": 2}),
    ("StudentT", {"nu": 4, "mu": 1, "sigma": 2}),
    ("Cauchy", {"alpha": 1, "beta": 2}),
    ("HalfCauchy", {"beta": 2}),
    ("Laplace", {"mu": 1, "b": 2}),
    ("Logistic", {"mu": 1, "s": 2}),
    ("Gumbel", {"mu": 1, "beta": 2}),
    ("Weibull", {"alpha": 2, "beta": 3}),
    ("Pareto", {"alpha": 2, "m": 0.25}),
    ("ChiSquared", {"nu": 3}),
]


def test_every_family_has_an_example():
    assert {name for name, _ in EXAMPLES} | {"Geophysical"} == set(FAMILIES)


@pytest.mark.parametrize(("name", "parameters"), EXAMPLES)
@np.errstate(over="ignore")
@pytest.mark.slow
def test_a_prior_means_what_it_does_in_pymc_and_compiles(name, parameters):
    prior, x = be.Prior(name, **parameters), np.array([0.3, 0.8])
    assert_allclose(prior.law.logpdf(x), pm.logp(getattr(pm, name).dist(**parameters), x).eval(), rtol=1e-6)
    program = program_of(be.GEV(priors={"mu": prior, "sigma": 1, "xi": 0}), [0.2, 1.4])
    grid = np.linspace(-150, 150, 3001)
    logp, gradient = np.transpose([np.append(*kernel_for(program).log_density(program)([raw])) for raw in grid])
    mu = prior.law.quantile(np.linspace(0, 1, 20_001)[1::2])
    evidence = np.mean(stats.gumbel_r.pdf(0.2, mu) * stats.gumbel_r.pdf(1.4, mu))
    assert_allclose(np.nansum(np.exp(logp)) * 0.1, evidence, rtol=2e-3)
    assert_allclose(np.nansum(np.exp(logp) * gradient * grid) * 0.1, -evidence, rtol=0.02)


def test_truncation_far_in_a_tail_keeps_its_precision():
    assert_allclose(normal(0, 1, lower=9).law.quantile([0.1, 0.9]), stats.truncnorm.ppf([0.1, 0.9], 9, np.inf))


@pytest.mark.slow
def test_prior_draws_follow_the_priors_as_stated():
    model = be.GEV(mu="year", priors={"sigma": gamma(4, 1e-4, upper=5e4), "xi": be.Prior("Geophysical", lower=0)})
    with model.build(FEATHER):
        idata = pm.sample_prior_predictive(600, random_seed=1)
    scale, shape = stats.gamma(4, scale=1e4), stats.beta(9, 6, -0.5)
    assert_follows(idata.prior["sigma"], lambda x: scale.cdf(x) / scale.cdf(5e4), 0.07)
    assert_follows(idata.prior["xi"], lambda x: 1 - shape.sf(x) / shape.sf(0), 0.07)
    assert idata.prior_predictive["flow"].shape == (1, 600, 59)


def test_default_priors_print_in_the_users_units():
    thousands = be.GEV().priors_for(FEATHER.values / 1000)
    assert "mu ~ Normal(mu=42.5473, sigma=454.372)" in str(thousands)
    assert "xi ~ Normal(mu=0, sigma=0.3, lower=-1, upper=3)" in str(thousands)
    assert thousands["xi"] == be.GEV().priors_for(FEATHER)["xi"]


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: be.Prior("Gama", alpha=1, beta=1), "Did you mean 'Gamma'"),
        (lambda: be.Prior("Normal", mu=0, sigam=1), "Did you mean 'sigma'"),
        (lambda: be.Prior("Gamma", alpha=1), "needs the parameters alpha and beta"),
        (lambda: be.Prior("Gamma", alpha=-1, beta=1), "above 0"),
        (lambda: be.Prior("Normal", sigma=0), "above 0"),
        (lambda: be.Prior("Flat"), "improper"),
        (lambda: normal(0, 1, lower=2, upper=1), "below `upper`"),
        (lambda: gamma(1, 1, upper=-1), "no probability"),
        (lambda: be.GEV(priors={"sigam": 1}), "Did you mean 'sigma'"),
        (lambda: be.GEV(priors={"sigma": 0}), "cannot be fixed at 0"),
        (lambda: be.GEV(priors={"xi": be.Prior("Uniform", lower=4, upper=5)}), "between -1 and 3"),
        (lambda: be.GEV(priors={"xi": "Normal"}), "must be a be.Prior"),
        (lambda: be.GEV(priors={"mu_coef": 0}), "no covariates"),
        (lambda: be.GEV(mu="year", priors={"mu_coef": {"yaer": 0}}).fit(FEATHER), "Did you mean 'year'"),
        (lambda: be.GEV(priors={"mu": 1, "sigma": 1, "xi": 0}).fit(FEATHER), "nothing to fit"),
        (lambda: be.GEV().fit([1, 2, 4]), "too few for default priors"),
        (lambda: be.GEV().fit(FIRE), "block maxima"),
        (lambda: be.Pareto().fit(FEATHER), "threshold"),
        (lambda: be.Pareto().fit(be.Exceedances(FIRE.values, threshold=0, years=10)), "must be above 0"),
        (lambda: be.GEV().fit(FEATHER, draws=0), "`draws`"),
        (lambda: be.GEV().fit(FEATHER, sampler="stan"), "Choose from: nutpie, numba, pymc"),
    ],
)
def test_bad_models_are_refused_before_compiling(attempt, message, no_sampling):
    with pytest.raises(be.BayesEVTError, match=message):
        attempt()


def test_two_values_suffice_with_given_priors():
    priors = {"mu": normal(0, 1), "sigma": gamma(20, 20), "xi": normal(0, 0.1)}
    assert abs(be.GEV(priors=priors).fit([-1.0, 1.0], seed=1).posterior["mu"].mean()) < 0.6


def test_models_are_immutable_values():
    priors = {"xi": 0}
    model = be.GEV(priors=priors)
    priors["xi"] = 1
    assert len({model, be.GEV(priors={"xi": 0})}) == 1
    with pytest.raises(AttributeError):
        model.mu = "year"
