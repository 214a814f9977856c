import mpmath
import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, stats

from bayesevt.distributions.gev import gev
from bayesevt.distributions.gpd import gpd
from bayesevt.distributions.log_pareto import log_pareto
from bayesevt.distributions.pareto import pareto

SHAPES = [-0.9, -0.3, -1e-4, -1e-9, 0, 1e-12, 1e-5, 1e-3, 0.2, 2.5]
TWINS = [
    *((gev, (3.0, 2.0, xi), stats.genextreme(-xi, 3, 2)) for xi in SHAPES),
    *((gpd, (2.0, xi, 3.0), stats.genpareto(xi, 3, 2)) for xi in SHAPES),
    (pareto, (2.5, 1.0, 3.0), stats.pareto(2.5, scale=3)),
    (pareto, (0.7, 0.4, 3.0), stats.lomax(0.7, 3, 1.2)),
    (log_pareto, (2.5, 0.0, 2.0, 3.0), stats.lomax(2.5, 3, 2)),
    (log_pareto, (2.5, 1e-14, 2.0, 3.0), stats.lomax(2.5, 3, 2)),
]


@pytest.mark.parametrize(("family", "parameters", "twin"), TWINS)
def test_values_match_scipy_inside_and_beyond_the_support(family, parameters, twin):
    x = np.array([-np.inf, -40, -2, 0.5, 2.9, 3.1, 4, 5.1, 9, 12, 40, np.inf])
    with np.errstate(all="ignore"):
        assert_allclose(family.logpdf(x[1:-1], *parameters), twin.logpdf(x[1:-1]), rtol=1e-9)
        assert_allclose(family.cdf(x, *parameters), twin.cdf(x), rtol=1e-9)
        assert_allclose(family.sf(x, *parameters), twin.sf(x), rtol=1e-9)
    q = np.array([0, 1e-12, 0.01, 0.5, 0.99, 1])
    assert_allclose(family.isf(q, *parameters), twin.isf(q), rtol=1e-9)
    assert_allclose(family.ppf(q, *parameters), twin.ppf(q), rtol=1e-9)
    assert np.isnan(
        [family.logpdf(np.nan, *parameters), family.cdf(np.nan, *parameters), family.isf(1.5, *parameters)]
    ).all()


def test_log_pareto_density_integrates_to_its_survival_function():
    parameters = (2.0, 0.6, 3.0, 10.0)
    area, _ = integrate.quad(lambda x: log_pareto.pdf(x, *parameters), 10, 60)
    assert_allclose([1 - area, log_pareto.sf(60.0, *parameters)], (1 + np.log1p(0.6 * 50 / 3) / 0.6) ** -2)


def test_log_pareto_quantiles_overflow_to_infinity():
    assert np.all(log_pareto.isf(np.array([1e-12, 1e-300, 0]), 0.5, 2.0, 1.0, 0.0) == np.inf)


@given(st.floats(-0.5, 2), st.floats(-27.7, -1e-3))
@pytest.mark.slow
def test_survival_and_its_inverse_make_a_round_trip(shape, log_q):
    beta = abs(shape) / 100
    for family, parameters in [
        (gev, (0.0, 2.0, shape)),
        (gpd, (2.0, shape, 0.0)),
        (pareto, (shape + 1, 0.5, 3.0)),
        (log_pareto, (4.0, beta, 2.0, 0.0)),
    ]:
        q = np.exp(log_q)
        assert_allclose(family.sf(family.isf(q, *parameters), *parameters), q, rtol=1e-8)
        assert_allclose(family.cdf(family.ppf(1 - q, *parameters), *parameters), 1 - q, rtol=1e-8)


def _exact_log(z, shape):
    return mpmath.log1p(shape * z) / shape if shape else z


EXACT_LOGSF = {
    gev: lambda x, mu, sigma, xi: mpmath.log(-mpmath.expm1(-mpmath.exp(-_exact_log((x - mu) / sigma, xi)))),
    gpd: lambda x, sigma, xi, u: -_exact_log((x - u) / sigma, xi),
    pareto: lambda x, alpha, eta, u: -alpha * mpmath.log1p((x - u) / (eta * u)),
    log_pareto: lambda x, alpha, beta, sigma, u: -alpha * mpmath.log1p(_exact_log((x - u) / sigma, beta)),
}
POINTS = {
    gev: [(1.0, 2.0, xi) for xi in (-0.2, -1e-9, 0.0, 4e-5, 1e-3, 0.5)],
    gpd: [(2.0, xi, 1.0) for xi in (-0.2, -1e-9, 0.0, 4e-5, 1e-3, 0.5)],
    pareto: [(2.0, 0.7, 1.0)],
    log_pareto: [(9.0, beta, 2.0, 1.0) for beta in (0.0, 1e-9, 1e-3, 0.5)],
}


def _with_gradient(family, name):
    inputs = [pt.dscalar() for _ in range(1 + len(family.parameters))]
    value = getattr(family, name)(*inputs)
    return pytensor.function(inputs, [value, *pt.grad(value, inputs)])


def _difference(function, point, index, step):
    up, down = list(map(mpmath.mpf, point)), list(map(mpmath.mpf, point))
    up[index], down[index] = up[index] + step, down[index] - step
    return (function(*up) - function(*down)) / (2 * step)


@pytest.mark.parametrize("family", POINTS, ids=lambda family: family.name)
@pytest.mark.slow
def test_gradients_match_finite_differences_in_high_precision(family):
    logsf = EXACT_LOGSF[family]

    def logpdf(*point):
        return logsf(*point) + mpmath.log(-_difference(logsf, point, 0, mpmath.mpf("1e-40")))

    for name, exact in {"logsf": logsf, "logpdf": logpdf}.items():
        ours = _with_gradient(family, name)
        for parameters in POINTS[family]:
            for q in (0.6, 1e-3, 1e-12):
                point = (float(family.isf(q, *parameters)), *parameters)
                with mpmath.workdps(120):
                    wanted = [exact(*map(mpmath.mpf, point))]
                    wanted += [_difference(exact, point, k, mpmath.mpf("1e-20")) for k in range(len(point))]
                assert_allclose(ours(*point), np.array(wanted, float), rtol=1e-8)


@pytest.mark.parametrize("name", ["logpdf", "logcdf", "logsf", "cdf", "sf"])
@pytest.mark.mostly_slow
def test_gradients_are_zero_beyond_the_endpoints(name):
    for family, points in {gev: [(9, 0, 1, -0.5), (-9, 0, 1, 0.5)], gpd: [(9, 1, -0.5, 0), (-1, 1, 0.5, 0)]}.items():
        function = _with_gradient(family, name)
        for point in points:
            value, *gradient = function(*map(float, point))
            assert value == getattr(family, name)(*map(float, point))
            assert np.all(np.array(gradient) == 0)


def test_quantile_has_the_right_gradient_at_zero_shape():
    gumbel = -np.log(-np.log1p(-0.01))
    assert_allclose(_with_gradient(gev, "isf")(0.01, 0.0, 2.0, 0.0)[2:], [1, gumbel, 2 * gumbel**2 / 2])
