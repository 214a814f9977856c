"""The loss after yearly terms, against closed forms and against years simulated with SciPy."""

import numpy as np
import pytest
from cases import draws, fit
from monte_carlo import mean_error
from numpy.testing import assert_allclose
from scipy import integrate, stats
from warned import ignored, warns

import bayesevt as be
from bayesevt.pricing import yearly_terms
from bayesevt.pricing.prices import computed_losses, pricing_scenario

pytestmark = ignored("few-simulations")
NO_CLAIMS = be.Exceedances([], threshold=100, years=1e-6)
LOSS = ["expected_loss", "median", "lower", "upper"]


def certain(model, rate, counts="poisson", **fixed):
    priors = fixed | {"rate": be.Prior("Gamma", mean=rate, cv=1e-6)}
    return model(priors=priors, counts=counts).fit(NO_CLAIMS, seed=1, draws=500)


def priced(idata, cover, **terms):
    return be.price(idata, be.Layer(cover, **terms), seed=1, simulations=100).iloc[0]


def gamma_mixture(counts, scale):
    """The survival and the stop-loss premium of a sum of exponential claims."""
    number = np.arange(1, counts.mean() + 20 * counts.std() + 60)

    def survival(level):
        return counts.pmf(number) @ stats.gamma.sf(level, number, scale=scale)

    def stop_loss(level):
        if level == np.inf:
            return 0
        beyond = counts.pmf(number) @ (number * scale * stats.gamma.sf(level, number + 1, scale=scale))
        return beyond - level * survival(level)

    return survival, stop_loss


@pytest.mark.parametrize("overdispersion", [0, 0.4])
@pytest.mark.parametrize(
    ("rate", "retention", "deductible", "yearly_limit"),
    [
        (3, 100, 25, np.inf),
        (3, 100, 0, 37),
        (3, 100, 40, 0.01),
        (3, 100, 7, 1e9),
        (3, 100, 150, 50),
        (3, 350, 5, 20),
        (2000, 100, 20_500, 1000),
    ],
)
@pytest.mark.mostly_slow
@ignored("far-from-record")
def test_exponential_claims_match_their_closed_form(rate, retention, deductible, yearly_limit, overdispersion):
    mean = rate * np.exp(-(retention - 100) / 10)
    counts, options = stats.poisson(mean), {}
    if overdispersion:
        counts = stats.nbinom(1 / overdispersion, 1 / (1 + overdispersion * mean))
        options = {"counts": "negative-binomial", "overdispersion": overdispersion}
    survival, stop_loss = gamma_mixture(counts, 10)
    idata = certain(be.PoissonGPD, rate, sigma=10, xi=0, **options)
    row = priced(idata, f"unlimited xs {retention}", aggregate_deductible=deductible, aggregate_limit=yearly_limit)
    top = deductible + yearly_limit
    assert_allclose(row[LOSS], stop_loss(deductible) - stop_loss(top), rtol=1e-3)
    assert_allclose(row[["p_attach", "p_exhaust"]], [survival(deductible), survival(top)], rtol=2e-3)


@pytest.mark.parametrize(
    "terms",
    [
        {"aggregate_deductible": 100},
        {"aggregate_deductible": 30},
        {"aggregate_deductible": 200, "reinstatements": 0},
        {"aggregate_deductible": 130, "aggregate_limit": 70},
        {"aggregate_limit": 40},
        {"reinstatements": 2},
    ],
    ids=str,
)
@pytest.mark.mostly_slow
def test_claims_that_fill_the_layer_match_simulated_years(terms):
    rng, years = np.random.default_rng(1), 2_000_000
    year = np.repeat(np.arange(years), rng.poisson(1.5, years))
    losses = np.minimum(stats.pareto.rvs(1.2, scale=100, size=len(year), random_state=rng) - 100, 100)
    yearly_limit = terms.get("aggregate_limit", 100 * (1 + terms.get("reinstatements", np.inf)))
    ceded = np.clip(np.bincount(year, losses, years) - terms.get("aggregate_deductible", 0), 0, yearly_limit)
    full = yearly_limit if yearly_limit < np.inf else 100
    row = priced(certain(be.Pareto, 1.5, alpha=1.2, eta=1), "100 xs 100", **terms)
    for name, sample in {"lower": ceded, "upper": ceded, "p_attach": ceded > 0, "p_exhaust": ceded >= full}.items():
        assert abs(row[name] - sample.mean()) < 4 * stats.sem(sample), name


@ignored("far-from-record")
def test_a_remote_layer_that_needs_two_claims():
    row = priced(certain(be.Pareto, 1, alpha=2, eta=1), "10 xs 100000", aggregate_deductible=10)
    two_claims = stats.poisson.pmf(2, 1000.0**-2)
    assert_allclose(row[["expected_loss", "p_attach", "p_exhaust"]], two_claims * np.array([10, 1, 1]), rtol=2e-3)


@pytest.mark.parametrize(
    ("cover", "terms"),
    [
        ("50 xs 130", {}),
        ("50 xs 130", {"aggregate_deductible": 5, "reinstatements": 1, "reinstatement_rate": 1}),
        ("unlimited xs 130", {"aggregate_deductible": 5}),
        ("5 xs 100", {"aggregate_deductible": 1000}),
        ("5 xs 100", {"aggregate_deductible": 1000, "aggregate_limit": 1e5}),
    ],
)
@ignored("far-from-record")
@pytest.mark.filterwarnings("error")
def test_a_layer_that_cannot_be_reached_costs_nothing_and_has_no_error(cover, terms):
    row = priced(certain(be.PoissonGPD, 2, sigma=10, xi=-0.5), cover, **terms)
    assert (row.drop(["burning_cost", "rate_on_line"]) == 0).all()


@ignored("far-from-record")
def test_the_interval_is_that_of_each_draws_own_loss():
    """A layer so thin that every claim fills it pays for the number of claims past the deductible."""
    idata = fit("restricted")
    mean = draws(idata, "rate") * (22 / 30) ** draws(idata, "alpha")
    losses = 1e-5 * (stats.poisson.sf(2, mean) + stats.poisson.sf(3, mean))
    row = priced(idata, "1e-5 xs 30", aggregate_deductible=2e-5, reinstatements=1)
    assert_allclose(row[LOSS], [losses.mean(), *np.quantile(losses, [0.5, 0.05, 0.95])], rtol=1e-4)
    assert_allclose(row["p_exhaust"], stats.poisson.sf(3, mean).mean(), rtol=1e-4)
    assert 0.5 < row["mc_error"] / mean_error(losses) < 1.6


@ignored("far-from-record")
def test_a_tail_with_no_mean_is_priced_up_to_an_aggregate_limit():
    idata = certain(be.Pareto, 1e-6, alpha=0.7, eta=1)
    one_claim = 1e-6 * integrate.quad(stats.pareto(0.7, scale=100).sf, 150, 100_150)[0]
    assert_allclose(
        priced(idata, "unlimited xs 100", aggregate_deductible=50, aggregate_limit=1e5)[LOSS], one_claim, 1e-3
    )
    with warns("infinite-mean"):
        row = priced(idata, "unlimited xs 100", aggregate_deductible=50)
    assert np.isinf(row[LOSS]).all()
    assert_allclose(row[["p_attach", "p_exhaust"]], [1e-6 * 1.5**-0.7, 0], rtol=2e-3)


@pytest.mark.parametrize(
    ("name", "cover", "terms", "scatter"),  # the root mean square, over seeds, of the lower bound's relative error
    [
        ("gpd", "50 xs 30", {"aggregate_deductible": 60, "reinstatements": 1}, 0.004),
        ("pareto", "10 xs 22", {"aggregate_deductible": 35}, 0.014),
        ("overdispersed", "20 xs 25", {"aggregate_deductible": 40, "reinstatements": 2}, 0.027),
    ],
)
def test_a_few_draws_stand_for_the_rest_within_the_stated_error(monkeypatch, name, cover, terms, scatter):
    monkeypatch.setattr(yearly_terms, "_BUDGET", 10**9)
    whole = priced(fit(name), cover, **terms)
    layer, hazard = be.Layer(cover, **terms), next(pricing_scenario(fit(name), None).hazards())
    assert computed_losses(layer, hazard).error == 0
    monkeypatch.setattr(yearly_terms, "_BUDGET", 0)
    grouped = priced(fit(name), cover, **terms)
    # The error is itself estimated, mostly from the few groups with the largest losses.
    error = computed_losses(layer, hazard).error
    assert 0 < abs(grouped["expected_loss"] - whole["expected_loss"]) < 6 * error
    assert error < min(0.01 * whole["expected_loss"], grouped["mc_error"])
    assert_allclose(grouped[LOSS], whole[LOSS], rtol=5 * scatter)
    assert_allclose(grouped[["p_attach", "p_exhaust"]], whole[["p_attach", "p_exhaust"]], rtol=0.1)


def test_a_lattice_that_stays_too_coarse_is_reported(monkeypatch):
    monkeypatch.setattr(yearly_terms, "_MOST_CELLS", 64)
    with warns("yearly-terms-rough"):
        priced(certain(be.PoissonGPD, 2000, sigma=10, xi=0), "unlimited xs 100", aggregate_deductible=20_500)


@pytest.mark.parametrize("name", ["burr", "log_pareto", "overdispersed", "seasonal", "spliced", "point_process"])
@pytest.mark.slow
def test_every_model_agrees_with_its_simulated_years(name):
    cover = "3 xs 11" if name == "spliced" else "20 xs 30"
    layer = be.Layer(cover, aggregate_deductible=4, reinstatements=1)
    row = be.price(fit(name), layer, q=1e-6, seed=1).iloc[0]  # at this q, tvar is the mean of all the years
    assert abs(row["expected_loss"] - row["tvar"]) < 4 * np.hypot(row["tvar_error"], row["mc_error"])
    assert row["lower"] < row["median"] < row["upper"]
    assert 0 < row["p_exhaust"] < row["p_attach"]
