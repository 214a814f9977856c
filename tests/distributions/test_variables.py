import numpy as np
import pymc as pm
import pytest
from cases import assert_follows
from numpy.testing import assert_allclose
from scipy import stats

import bayesevt as be
from bayesevt.distributions import GEV, GPD, LogPareto, Pareto

CASES = [
    (GEV, {"mu": 1, "sigma": 2.5, "xi": 0.2}, stats.genextreme(-0.2, 1, 2.5)),
    (GPD, {"sigma": 2.5, "xi": -0.2, "threshold": 1}, stats.genpareto(-0.2, 1, 2.5)),
    (Pareto, {"alpha": 3, "threshold": 2}, stats.pareto(3, scale=2)),
    (LogPareto, {"alpha": 3, "beta": 0, "sigma": 2.5}, stats.lomax(3, 0, 2.5)),
]


@pytest.mark.parametrize(("kind", "parameters", "twin"), CASES)
@pytest.mark.mostly_slow
def test_pymc_functions_and_draws(kind, parameters, twin):
    variable, x = kind.dist(**parameters), np.array([2.5, 7.0])
    assert_allclose(pm.logp(variable, x).eval(), twin.logpdf(x), rtol=1e-12)
    assert_allclose(pm.logcdf(variable, x).eval(), twin.logcdf(x), rtol=1e-12)
    assert_allclose(pm.icdf(variable, 0.9).eval(), twin.ppf(0.9), rtol=1e-12)
    assert_allclose(kind.sf(x, **parameters), twin.sf(x), rtol=1e-12)
    assert_allclose(kind.isf(1e-12, **parameters), twin.isf(1e-12), rtol=1e-12)
    assert_follows(pm.draw(kind.dist(**parameters, shape=2000), random_seed=1), twin.cdf)


@pytest.mark.parametrize(("kind", "parameters", "twin"), CASES)
@pytest.mark.slow
def test_use_in_a_model_as_likelihood_censored_or_prior(kind, parameters, twin):
    with pm.Model() as model:
        seen = kind("seen", **parameters, observed=[3.0, 4.0])
        capped = pm.Censored("capped", kind.dist(**parameters), lower=None, upper=5.0, observed=5.0)
        kind("free", **parameters)
    point = model.initial_point()
    assert_allclose(model.compile_logp([seen, capped])(point), twin.logpdf([3, 4]).sum() + twin.logsf(5))
    assert np.isfinite(model.compile_logp()(point))


def test_invalid_parameters_are_refused():
    with pytest.raises(be.BayesEVTError, match="not positive"):
        GEV.cdf(1.0, 0, -1, 0)
    with pytest.raises(pm.logprob.utils.ParameterValueError):
        pm.logp(GPD.dist(sigma=-1.0), 1.0).eval()
