"""Ultimate ruin and the ECOMOR treaty, against closed forms and simulation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special
from warned import ignored, warns

import bayesevt as be

CLAIMS = be.Exceedances(10 + np.random.default_rng(1).exponential(4, 300), threshold=10, years=10)  # simulated


def fitted(xi, record=CLAIMS):
    idata = be.PoissonGPD(priors={"xi": xi}).fit(record, seed=1)
    return idata, *(idata.posterior[name].to_numpy() for name in ("rate", "sigma"))


@pytest.mark.slow
def test_ultimate_ruin_with_exponential_claims():
    idata, rate, sigma = fitted(0)
    capital, spent = np.array([0, 10, 100, 1000]), np.minimum(rate * sigma / 140, 1)[..., None]
    wanted = np.mean(spent * np.exp(-(1 - spent) * capital / sigma[..., None]), axis=(0, 1))
    assert_allclose(be.reserve(idata, np.inf, capital=capital, premium=140)["probability"], wanted, rtol=0.005)
    found = be.reserve(idata, np.inf, probability=wanted[2], premium=140)
    assert found["capital"].item() == pytest.approx(100, rel=0.005)
    with warns("certain-ruin"):
        assert be.reserve(idata, np.inf, probability=0.01)["capital"].item() == np.inf


@pytest.mark.slow
def test_ultimate_ruin_of_a_tower_is_the_limit_of_many_years():
    idata, *_ = fitted(0.3)
    options = {"capital": [3, 20], "loading": 0.8, "layer": [be.Layer("5 xs 15", share=0.5), "20 xs 25"], "seed": 1}
    simulated = be.reserve(idata, 60, simulations=20_000, **options)["probability"]
    assert_allclose(be.reserve(idata, np.inf, **options)["probability"], simulated, atol=0.012)


@pytest.mark.parametrize("xi", [-0.1, 0.4, 0.9])
@ignored("prior-conflict")
def test_the_ecomor_premium_of_many_claims(xi):
    idata, rate, sigma = fitted(xi)
    for k in (2, 5):
        wanted = (k - 1) * sigma * rate**xi * special.gamma(k - xi) / ((1 - xi) * special.gamma(k))
        assert_allclose(be.ecomor_premium(idata, k), wanted, rtol=1e-3)


def test_the_ecomor_premium_of_few_capped_claims():
    idata, rate, sigma = fitted(0, be.Exceedances(CLAIMS.values, threshold=10, years=100))
    with warns("too-few-claims", naming="fewer than 3 claims"):
        found = be.ecomor_premium(idata, 3, at={"cap": 18})[0, 0]
    rng = np.random.default_rng(1)
    excesses = np.minimum(rng.exponential(sigma[0, 0], (200_000, 20)), 8)
    largest = -np.sort(-excesses * (np.arange(20) < rng.poisson(rate[0, 0], (200_000, 1))))
    assert found.item() == pytest.approx(np.mean(largest[:, :2].sum(axis=1) - 2 * largest[:, 2]), rel=0.01)


@pytest.mark.slow
@ignored("far-from-record")
def test_ultimate_ruin_of_a_very_heavy_tail_follows_its_asymptote():
    """One claim then brings ruin: the chance is that of a fall beyond the capital, over the true loading."""
    record = be.Exceedances(2 + 2 * np.random.default_rng(1).pareto(1.2, 200), threshold=2, years=10)
    idata = be.Pareto(priors={"alpha": 1.2, "eta": 1}).fit(record, seed=1)
    spent = idata.posterior["rate"].to_numpy() * 2 / 0.2 / 400
    wanted = np.mean(spent / (1 - spent)) * (1 + 1e15 / 2) ** -0.2
    assert be.reserve(idata, np.inf, capital=1e15, premium=400)["probability"].item() == pytest.approx(wanted, rel=0.02)
    with warns("infinite-capital"):
        assert be.reserve(idata, np.inf, probability=1e-5, premium=400)["capital"].item() == np.inf
