"""The stated Monte Carlo errors, against the spread of the answers over simulated chains with a known memory."""

import numpy as np
import pytest
from cases import fit
from scipy import signal, stats
from warned import ignored, warns

import bayesevt as be
from bayesevt.pricing.mc_error import batch_of, error_of_mean, error_of_share, totals

pytestmark = ignored("few-simulations")


def scores(rng, memory, shape):
    """Standard normal chains along the last axis, each an autoregression."""
    noise = rng.normal(size=shape)
    noise[..., 1:] *= np.sqrt(1 - memory**2)
    return signal.lfilter([1], [1, -memory], noise)


def resampled(seed, memory=0.6, draws=250):
    """The fire claims' fit, with other draws from its exact posterior."""
    idata, rng = fit("restricted").isel(draw=slice(draws)).copy(), np.random.default_rng(seed)
    for name, law in {"rate": stats.gamma(19, scale=1 / 11), "alpha": stats.gamma(21, scale=1 / 9.6)}.items():
        values = idata.posterior[name].to_numpy()
        values[:] = law.ppf(stats.norm.cdf(scores(rng, memory, values.shape)))
    return idata


@pytest.mark.parametrize("memory", [0, 0.8])
def test_the_error_of_a_mean_allows_for_autocorrelation(memory):
    errors = [error_of_mean(x.ravel()).total for x in scores(np.random.default_rng(1), memory, (100, 4, 1000))]
    assert np.mean(errors) == pytest.approx(np.sqrt((1 + memory) / (1 - memory) / 4000), rel=0.08)
    assert error_of_mean(np.full(4000, 0.1)).total == 0


def test_the_noise_of_a_simulation_is_counted_once():
    rng, batches = np.random.default_rng(1), batch_of(np.arange(10_000), 10_000)
    errors = [error_of_share(totals(batches, rng.random(10_000) < 0.1), totals(batches)).total for _ in range(100)]
    assert 0.003 * 0.98 < np.mean(errors) < 0.003 * 1.12  # counted twice, it would be 1.41 times


def ruin(idata, seed, years, **asked):
    row = be.reserve(idata, years, loading=0.3, layer="78 xs 22", simulations=5000, seed=seed, **asked).iloc[0]
    return row["probability" if "capital" in asked else "capital"], row["mc_error"]


def price(idata, seed, *columns):
    return be.price(idata, "100 xs 50", simulations=20_000, q=0.95, seed=seed).iloc[0][list(columns)]


FIGURES = {
    "price": lambda idata, seed: price(idata, seed, "expected_loss", "mc_error"),
    "var": lambda idata, seed: price(idata, seed, "var", "var_error"),
    "ruin": lambda idata, seed: ruin(idata, seed, 10, capital=100),
    "capital": lambda idata, seed: ruin(idata, seed, 10, probability=0.05),
    "ultimate ruin": lambda idata, seed: ruin(idata, seed, np.inf, capital=200),
}


@pytest.mark.slow
@ignored("large-mc-error")
@pytest.mark.parametrize("figure", FIGURES)
def test_the_error_is_the_spread_over_seeds(figure):
    chains = {"memory": 0.3, "draws": 64} if figure == "ultimate ruin" else {}  # each draw takes a transform
    values, errors = np.transpose([FIGURES[figure](resampled(seed, **chains), seed) for seed in range(30)])
    assert 0.5 < values.std(ddof=1) / errors.mean() < 1.6


@pytest.mark.slow
@ignored("large-mc-error")
def test_the_error_of_an_ultimate_reserve_is_that_of_its_probability():
    idata = resampled(1, memory=0, draws=100)
    capital, error = ruin(idata, 1, np.inf, probability=0.4)
    (further, _), (_, of_probability) = (ruin(idata, 1, np.inf, capital=x) for x in (capital + error, capital))
    assert 0.4 - further == pytest.approx(of_probability, rel=0.15)


def test_a_large_error_names_its_remedy():
    with warns("large-mc-error", naming="expected loss to 100 xs 100 .* `draws`"):
        be.price(resampled(1, memory=0.9, draws=25), "100 xs 100", simulations=1000, seed=1)
    known = be.Pareto(priors={"rate": be.Prior("Gamma", mean=2, cv=0.01), "alpha": 2, "eta": 1})
    idata = known.fit(be.Exceedances([30, 40, 50], threshold=22, years=2), seed=1)
    with warns("large-mc-error", naming="probability of ruin .* `simulations`"):
        be.reserve(idata, 10, capital=120, loading=0.3, layer="78 xs 22", simulations=100, seed=1)
