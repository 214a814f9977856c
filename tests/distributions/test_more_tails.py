"""The extended Pareto and the two medium tails, against their formulas, quadrature and R&T's fire claims."""

import itertools

import numpy as np
import pytest
from monte_carlo import assert_within_error, mean_error
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats
from warned import warns

import bayesevt as be
from bayesevt.distributions.extended_pareto import extended_pareto
from bayesevt.distributions.medium_tails import benktander, converse_weibull


def survival(family, x, *parameters):
    z = x / parameters[-1]
    if family is extended_pareto:
        xi, bend, rho, _ = parameters
        d = max(-1, xi / rho) * (1 - bend)
        return (z * (1 + d - d * z ** (rho / xi))) ** (-1 / xi)
    a, b, _ = parameters
    return np.exp(-a * np.expm1((1 - b) * np.log(z)) / (1 - b)) * (z**-b if family is benktander else 1)


EXTENDED = [(0.5, 0.7, -1), (0.1, 0.02, -1), (0.3, 1, -2), (0.8, 12, -0.3), (1.6, 0.1, -0.5), (1, 3, -1)]
MEDIUM = [(2, 0), (1.5, 0.6), (0.05, 0.5), (0.6, 0.97), (4, 0.9999), (0.7, 0.9999), (60, 0.3)]
CASES = pytest.mark.parametrize(
    ("family", "parameters"),
    [(extended_pareto, (*x, 3.0)) for x in EXTENDED]
    + [(family, (*x, 3.0)) for family in (benktander, converse_weibull) for x in MEDIUM],
)


@CASES
def test_the_functions_agree_with_the_formula(family, parameters):
    x, h = np.array([3.001, 3.2, 5, 9]), 1e-6
    assert_allclose(family.sf(x, *parameters), survival(family, x, *parameters), rtol=1e-9)
    slope = (survival(family, x - h, *parameters) - survival(family, x + h, *parameters)) / (2 * h)
    assert_allclose(family.pdf(x, *parameters), slope, rtol=1e-5)
    logs = -np.array([1e-3, 0.1, 1, 5, 25])
    assert_allclose(family.logsf(family.from_logsf(logs, *parameters), *parameters), logs, rtol=1e-8)
    assert family.isf(np.array([1.0, 0.0]), *parameters).tolist() == [3, np.inf]
    assert family.sf(np.array([2, np.inf]), *parameters).tolist() == [1, 0]


@CASES
def test_premiums_agree_with_quadrature(family, parameters):
    def area(low, high):
        def integrand(t):
            return np.exp(t) * survival(family, np.exp(t), *parameters)

        edges = np.log(low) + np.log(high / low) * np.linspace(0, 1, 30) ** 3
        return sum(integrate.quad(integrand, *ends, epsabs=0)[0] for ends in itertools.pairwise(edges))

    for low, high in [(3, 3.5), (4, 400)]:
        assert family.area(np.array(low, float), np.array(high), *parameters) == pytest.approx(
            area(low, high), rel=1e-6
        )
    unlimited, wanted = family.area(np.array(4.0), np.array(np.inf), *parameters), area(4, 1e80)
    assert unlimited == pytest.approx(wanted, rel=1e-6) if area(1e70, 1e80) < 1e-8 * wanted else unlimited > wanted


def test_the_extended_pareto_holds_the_gpd():
    x = np.array([3.5, 10, 200])
    assert_allclose(extended_pareto.sf(x, 0.4, 0.4 * 3 / 2, -0.4, 3), stats.genpareto.sf(x, 0.4, 3, 2))


@pytest.mark.parametrize(
    ("family", "estimates", "premiums"),
    [(converse_weibull, (1.883, 0.612), (27.03, 6.67)), (benktander, (1.384, 0.508), (27.02, 6.66))],
)
def test_the_fire_claims_have_the_reference_fit(family, estimates, premiums):
    claims = be.datasets.load("fire_claims")["claim"].to_numpy()
    found = optimize.minimize(lambda p: -family.logpdf(claims, *p, 22).sum(), [1.5, 0.5], method="Nelder-Mead").x
    assert_allclose(found, estimates, atol=2e-3)
    assert_allclose(1.7 * family.area(np.array([22.0, 50]), np.array(np.inf), *found, 22), premiums, atol=0.01)


def test_a_threshold_that_is_no_scale_for_the_claims_is_told():
    record = be.Exceedances(0.5 + 10 * np.random.default_rng(1).weibull(0.8, 120), threshold=0.5, years=10)
    with warns("threshold-far-below"):
        be.ExtendedPareto().priors_for(record)


@pytest.mark.slow
def test_an_exponential_benktander_has_the_conjugate_premium():
    claims = be.datasets.load("fire_claims")["claim"].to_numpy()
    model = be.Benktander(priors={"b": 0, "rate": 2, "a": be.Prior("Gamma", alpha=1, beta=1)})
    premium = be.net_premium(model.fit(be.Exceedances(claims, threshold=22, years=10), seed=1), 22)
    exact = 2 * 22 * (1 + np.sum(claims / 22 - 1)) / len(claims)
    assert_within_error(float(premium.mean()), exact, mean_error(premium), at_most=0.04)


@pytest.mark.slow
def test_credibility_has_the_tails_maximum_likelihood():
    record = be.Exceedances(be.datasets.load("fire_claims"), "claim", threshold=22, years=10)
    assert be.credibility(be.Benktander().fit(record, seed=1)).loc["a", "experience"] == pytest.approx(1.384, abs=2e-3)
