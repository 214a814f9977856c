import numpy as np
import pytest
from cases import FIRE, ROOT, draws, fit, gamma
from command import answer, run
from monte_carlo import assert_within_error
from numpy.testing import assert_allclose
from scipy import stats
from warned import ignored, warns

import bayesevt as be

TIGHT = 1e8


@pytest.fixture(scope="module")
def known():
    """All but certain: 2 claims a year, with a Pareto index of 2."""
    priors = {"rate": gamma(2 * TIGHT, TIGHT), "alpha": gamma(2 * TIGHT, TIGHT), "eta": 1}
    return be.Pareto(priors=priors).fit(FIRE, sampler="exact", seed=1)


def panjer(retention, limit, step=0.05, top=400):
    """The yearly loss to a layer on a grid, by Panjer's recursion for a Poisson count."""
    edges = retention + (np.arange(round(limit / step)) + 0.5) * step
    severity = np.diff(stats.pareto.cdf(edges, 2, scale=22), prepend=0, append=1)
    total = np.zeros(round(top / step))
    total[0], weighted = np.exp(-2 * (1 - severity[0])), np.arange(len(severity)) * severity
    for n in range(1, len(total)):
        reach = min(n, len(severity) - 1)
        total[n] = 2 / n * weighted[1 : reach + 1] @ total[n - reach : n][::-1]
    return np.arange(len(total)) * step, total


@pytest.mark.quick
def test_aggregate_terms_and_reinstatements_match_a_recursion(known):
    losses, chances = panjer(30, 20)
    ceded = np.clip(losses - 10, 0, 60)
    layer = be.Layer("20 xs 30", aggregate_deductible=10, reinstatements=2, reinstatement_rate=[1, 0.5])
    row, mean = be.price(known, layer, q=0.9, seed=1, simulations=400_000).iloc[0], chances @ ceded
    assert_allclose(row[["expected_loss", "lower", "upper"]], mean, rtol=1e-3)
    reinstated = chances @ (np.minimum(ceded, 20) + 0.5 * np.clip(ceded - 20, 0, 20)) / 20
    level = ceded[np.searchsorted(chances.cumsum(), 0.9)]
    wanted = {
        "rate_on_line": mean / (1 + reinstated) / 20,
        "p_attach": chances[ceded > 0].sum(),
        "std": np.sqrt(chances @ ceded**2 - mean**2),
        "var": level,
        "tvar": level + chances @ np.maximum(ceded - level, 0) / 0.1,
    }
    assert_allclose(row[list(wanted)], list(wanted.values()), rtol=0.01)
    assert_allclose(row["p_exhaust"], chances[ceded >= 60].sum(), rtol=0.005)


@ignored("far-from-record")
def test_a_layer_too_remote_to_simulate_keeps_its_price(known):
    with warns("few-simulations"):
        row = be.price(known, be.Layer("10000 xs 100000", aggregate_deductible=1000), seed=1).iloc[0]
    assert_allclose(row[["expected_loss", "lower"]], 2 * 22**2 * (1 / 101_000 - 1 / 110_000), rtol=0.01)


def test_a_towers_reserve_is_that_of_its_layers_joined(known):
    options = {"years": 5, "probability": 0.05, "simulations": 5000, "seed": 1}
    tower = be.reserve(known, layer=np.array(["28 xs 22", "500 xs 50"]), **options)
    assert_allclose(tower, be.reserve(known, layer="528 xs 22", **options))


@pytest.mark.slow
def test_a_point_that_names_no_cedant_is_said_to_be_a_new_one(tmp_path):
    be.save(fit("portfolio"), tmp_path / "fit.nc")
    assert "at a new cedant" in run("price", tmp_path / "fit.nc", "--layer", "5 xs 5", "--at", "exposure=2").stdout


@pytest.mark.slow
def test_reported_errors_are_the_scatter_between_seeds(known):
    rows = [
        be.price(known, be.Layer("200 xs 30", aggregate_deductible=10), seed=k, simulations=20_000).iloc[0]
        for k in range(80)
    ]
    assert len({(row["expected_loss"], row["lower"], row["p_exhaust"]) for row in rows}) == 1
    # The scatter of 80 values is known to 8%, so these bounds are 5 errors away.
    for name, error in {"var": "var_error", "tvar": "tvar_error"}.items():
        assert 0.6 < np.std([row[name] for row in rows]) / np.mean([row[error] for row in rows]) < 1.6


@pytest.mark.parametrize("name", ["pareto", "seasonal"])
@pytest.mark.mostly_slow
@ignored("far-from-record")
def test_closed_forms_agree_with_simulation_that_carries_parameter_uncertainty(name):
    idata = fit(name)
    plain, slight = be.price(
        idata, ["40 xs 30", be.Layer("40 xs 30", aggregate_deductible=1e-9)], q=1e-6, seed=1
    ).to_dict("records")
    premiums = be.net_premium(idata, 30, 40)
    assert_allclose([plain["expected_loss"], plain["upper"]], [premiums.mean(), premiums.quantile(0.95)])
    # At this q, tvar is the mean of all the simulated years.
    assert_within_error(plain["tvar"], plain["expected_loss"], plain["tvar_error"], at_most=0.02)
    assert_allclose(slight["p_attach"], plain["p_attach"], rtol=0.01)


@ignored("far-from-record")
def test_each_year_keeps_one_draw_of_the_parameters():
    rate = draws(fit("restricted"), "rate")
    assert_allclose(
        be.price(fit("restricted"), "1e-6 xs 22", seed=1)["std"] * 1e6, np.sqrt(rate.mean() + rate.var()), rtol=0.01
    )


def test_published_burning_costs_and_the_moments_that_an_unlimited_layer_lacks():
    table = be.price(fit("pareto"), ["unlimited xs 22", "unlimited xs 50"], seed=1)
    assert_allclose(table["burning_cost"], [26.98, 7.13], atol=0.005)
    assert np.isfinite(table["expected_loss"]).all()
    assert np.isinf(table["std"]).all()
    with warns("infinite-mean"):
        row = be.price(fit("restricted"), "unlimited xs 50", seed=1).iloc[0]
    assert row["median"] < row["upper"] < row["expected_loss"] == row["tvar"] == np.inf


def test_layers_in_the_markets_words():
    assert be.Layer("2.5M xs 500k") == be.Layer(limit=2_500_000, retention=500_000) == be.Layer("2,500,000 XS 500,000")
    assert str(be.Layer("10m xs 5m", reinstatements=2, reinstatement_rate=1)) == "10m xs 5m, 2 reinst. at 100%"
    for cover in ("50", "50 xs", "1,5 xs 2", "0 xs 5", "5 xs unlimited", 50):
        with pytest.raises(be.BayesEVTError):
            be.Layer(cover)


@pytest.mark.slow
def test_ruin_matches_the_closed_form_for_exponential_claims():
    priors = {"rate": gamma(TIGHT / 100, TIGHT / 100), "sigma": 10, "xi": 0}
    idata = be.PoissonGPD(priors=priors).fit(FIRE, seed=1)
    options = {"years": 200, "loading": 1.0, "simulations": 20_000, "seed": 1}
    ruin = be.reserve(idata, capital=[0, 30], **options)
    assert np.all(abs(ruin["probability"] - np.exp(-ruin["capital"] / 20) / 2) < 4 * ruin["mc_error"])
    needed = be.reserve(idata, probability=0.05, **options).iloc[0]
    assert abs(needed["capital"] - 20 * np.log(10)) < 4 * needed["mc_error"] < 5
    with pytest.raises(be.BayesEVTError, match="infinite"):
        be.reserve(fit("gpd"), 10, capital=100)


@pytest.mark.slow
def test_the_price_command_from_a_file_and_from_a_fit(tmp_path):
    layers, data = ("--layer", "50 xs 50", "--layer", "0.2k xs 100"), ("--threshold", 22, "--years", 10)
    first = answer("price", ROOT / "bayesevt/datasets/fire_claims.csv", *data, *layers, "--seed", 1, "--out", tmp_path)
    assert [row["layer"] for row in first["prices"]] == ["50 xs 50", "200 xs 100"]
    assert answer("price", tmp_path / "fit.nc", *layers)["prices"] == first["prices"]
    assert "rate on line" in (tmp_path / "report.html").read_text()
    assert (tmp_path / "premium.png").exists()
    assert "below the threshold 22" in run("price", tmp_path / "fit.nc", "--layer", "5 xs 5", code=2).stderr
