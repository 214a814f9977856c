"""Claims with a maximum, and policy limits that go on applying. All claims are simulated."""

import numpy as np
import pandas as pd
import pytest
from cases import mode
from monte_carlo import assert_within_error
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats
from warned import ignored, warns

import bayesevt as be

SIZE = stats.genpareto(0.8, 1, 1)


def claims(count=600, maxima=(5.0, 20.0, 100.0), seed=2):
    rng = np.random.default_rng(seed)
    pml = rng.choice(maxima, count)
    return pd.DataFrame(
        {"claim": SIZE.ppf(rng.random(count) * SIZE.cdf(pml)), "pml": pml, "year": 2015 + np.arange(count) % 10}
    )


def known(table, model=None, **options):
    """A fit whose sizes are fixed at the truth, and its mean rate."""
    record = be.Exceedances(table, "claim", threshold=1, years=10, **options)
    idata = (model or be.PoissonGPD(priors={"sigma": 1, "xi": 0.8})).fit(record, seed=1, draws=1000 if model else 300)
    return idata, float(idata.posterior["rate"].mean())


def premium(idata, retention, limit, **at):
    return float(be.net_premium(idata, retention, limit, at=at or None).mean())


def truncated_area(low, high, maximum):
    top = min(high, maximum)
    return integrate.quad(lambda x: 1 - SIZE.cdf(x) / SIZE.cdf(maximum), low, top)[0] if top > low else 0.0


@pytest.mark.slow
def test_the_likelihood_is_the_truncated_one():
    table = claims()

    def loss(x):
        law = stats.genpareto(x[1], 1, x[0])
        return -np.sum(law.logpdf(table["claim"]) - law.logcdf(table["pml"]))

    found, _ = mode(be.PoissonGPD(), be.Exceedances(table, "claim", threshold=1, years=10, maximum="pml"))
    assert_allclose([found["sigma"], found["xi"]], optimize.minimize(loss, [1, 0.5], method="Nelder-Mead").x, rtol=2e-3)


@pytest.mark.parametrize("maxima", [(5.0, 20.0, 100.0), (5.0, np.inf), np.geomspace(3, 300, 400)])
@pytest.mark.slow
def test_premiums_follow_the_records_mix(maxima):
    table = claims(maxima=maxima)
    idata, rate = known(table, maximum="pml")
    shares = table["pml"].value_counts(normalize=True)
    for low, high in [(1, 3), (4, 34), (60, 260)]:
        wanted = rate * sum(share * truncated_area(low, high, top) for top, share in shares.items())
        assert premium(idata, low, high - low) == pytest.approx(wanted, rel=2e-3 if len(maxima) > 3 else 1e-7)


@pytest.mark.parametrize("model", [be.PoissonGPD(sigma="log(pml)"), be.Pareto(), be.Burr(), be.LogPareto()])
@pytest.mark.slow
@ignored("quiet-years")
def test_nothing_passes_the_largest_maximum(model):
    idata, _ = known(claims(200), model, maximum="pml")
    years = be.simulate_years(idata, 200_000, layers="unlimited xs 3", seed=1)
    price = be.price(idata, "unlimited xs 3", simulations=20_000, seed=1).iloc[0]
    assert 90 < years["largest"].max() <= 100
    assert 99 < be.return_level(idata, 1e7).min() <= be.return_level(idata, 1e7).max() <= 100
    ceded = years["unlimited xs 3"]
    assert_within_error(ceded.mean(), price["expected_loss"], ceded.sem(), at_most=0.01)
    assert np.isfinite(price["std"])


def test_a_profile_replaces_the_mix():
    table = claims()
    idata, rate = known(table, maximum="pml")
    areas = np.array([truncated_area(4, 34, top) for top in (5, 20, 100)])
    assert premium(idata, 4, 30, pml=20) == premium(idata, 4, 30, maximum=20) == pytest.approx(rate * areas[1])
    for profile in ({5: 0.5, 100: 0.5}, pd.DataFrame({"Maximum": ["5", "0.1k"], "Share": [50, 50]})):
        assert premium(idata, 4, 30, maximum=profile) == pytest.approx(rate * areas[::2].mean())
    grown = {"maximum": [10, 100], "past": [900, 100], "coming": [900, 300]}
    counts = table["pml"].value_counts().sort_index() * [1, 3, 3]
    assert premium(idata, 4, 30, maximum=grown) == pytest.approx(rate * np.average(areas, weights=counts))


@pytest.mark.parametrize(
    ("profile", "message"),
    [
        ({5: 900, 100: 300}, "add up to 1200"),
        ({"maximum": [5, 100], "risks": [900, 300]}, "its `share` of the claims"),
        ({"maximum": [5, 20], "past": [1, 1], "coming": [1, 1]}, "outside the profile's past bands"),
        ({0.5: 0.5, 100: 0.5}, "not above the threshold"),
    ],
)
@pytest.mark.mostly_slow
def test_an_unclear_profile_is_refused(profile, message):
    with pytest.raises(be.BayesEVTError, match=message):
        premium(known(claims(), maximum="pml")[0], 4, 30, maximum=profile)


def test_maxima_are_checked():
    with pytest.raises(be.BayesEVTError, match="above its `maximum`"):
        known(claims(), maximum=20)
    with pytest.raises(be.BayesEVTError, match="`maximum` is empty"):
        known(claims(maxima=(5.0, np.inf)).replace(np.inf, np.nan), maximum="pml")
    with warns("total-losses"):
        be.Exceedances(claims()["claim"].clip(upper=5), threshold=1, years=10, maximum=5)


@ignored("prior-conflict")
def test_one_maximum_is_not_raised_by_inflation():
    idata, _ = known(claims(), maximum=100, time="year", inflation=0.05, reported_above=0.5)
    assert be.return_level(idata, 1e7).max() == pytest.approx(100, rel=1e-3)


@pytest.mark.parametrize("money", [{}, {"inflation": 0.05, "reported_above": 0.5}])
@pytest.mark.slow
@ignored("quiet-years")
@ignored("prior-conflict")
def test_policy_limits_may_go_on_applying(money):
    table = claims(maxima=[np.inf]).assign(limit=np.repeat([10, 30], 300))
    idata, rate = known(
        table.assign(claim=np.minimum(table["claim"], table["limit"])), time="year", cap="limit", **money
    )
    areas = {top: integrate.quad(SIZE.sf, 5, top)[0] for top in (10, 25)}
    with warns("limits-ignored", naming="above the policy limits of 50%"):
        assert premium(idata, 5, 20) == pytest.approx(rate * areas[25])
    assert premium(idata, 5, 20, cap=False) == pytest.approx(rate * areas[25])
    assert premium(idata, 5, 20, cap=True) == pytest.approx(rate * (areas[10] + areas[25]) / 2)
    assert premium(idata, 5, 5) == premium(idata, 5, np.inf, cap=10) == pytest.approx(rate * areas[10])
    layer = be.Layer("20 xs 5", aggregate_deductible=40, reinstatements=2)
    years = be.simulate_years(idata, 100_000, layers=layer, at={"cap": True}, seed=1)
    price = be.price(idata, layer, at={"cap": True}, simulations=1000, seed=1)["expected_loss"].item()
    assert years["largest"].max() == 30
    assert_within_error(years[str(layer)].mean(), price, years[str(layer)].sem(), at_most=0.02)


@pytest.mark.slow
def test_a_risks_cap_stays_with_its_maximum():
    table = claims().assign(limit=lambda table: table["pml"].map({5: 10, 20: 10, 100: 50}))
    idata, _ = known(table.assign(claim=np.minimum(table["claim"], table["limit"])), cap="limit", maximum="pml")
    wanted = premium(idata, 10, 40, cap=True)
    for at in (
        {"cap": True, "maximum": {"maximum": [5, 20, 100], "past": [3, 2, 1], "coming": [3, 2, 1]}},
        {"cap": True, "maximum": table["pml"].value_counts(normalize=True)},
        {"cap": table["limit"].value_counts(normalize=True)},
    ):
        assert premium(idata, 10, 40, **at) == pytest.approx(wanted)
    assert premium(idata, 50, 50, cap=True, maximum=100) == 0


@pytest.mark.parametrize("name", ["cap", "maximum"])
def test_a_table_of_points_or_a_path_may_state_a_ceiling(name):
    idata, _ = known(claims(), maximum="pml")
    found = be.net_premium(idata, 4, 26, at=pd.DataFrame({name: [10, 25]})).mean(("chain", "draw"))
    assert_allclose(found, [premium(idata, 4, 26, **{name: top}) for top in (10, 25)])
    assert be.return_level(idata, 1000, path={name: [30, 30]}).max() <= 30


def test_a_profile_may_state_both_ceilings_of_each_risk():
    idata, _ = known(claims(), maximum="pml")
    profile = pd.DataFrame({"maximum": [10, 40, 40], "cap": [5, 20, 30], "share": [0.5, 0.3, 0.2]})
    wanted = sum(share * premium(idata, 4, 26, maximum=top, cap=cap) for top, cap, share in profile.to_numpy())
    for name in ("cap", "maximum"):
        assert premium(idata, 4, 26, **{name: profile}) == pytest.approx(wanted)
    with pytest.raises(be.BayesEVTError, match="give neither beside it"):
        premium(idata, 4, 26, maximum=profile, cap=7)
    with warns("profile-column-unused"):
        premium(idata, 4, 26, maximum=profile[:2].assign(share=0.5).rename(columns={"cap": "Policy limit"}))


@pytest.mark.parametrize("tops", [(5, 20, 100), (5.5, 22, 110)])
def test_inflation_does_not_move_claims_into_the_next_band(tops):
    table = claims().assign(limit=lambda table: 0.8 * table["pml"], year=2024)
    options = {"time": "year", "inflation": 0.03, "base_year": 2025, "reported_above": 0.5}
    table["claim"] = np.minimum(table["claim"], table["limit"])
    idata, _ = known(table, cap="limit", maximum="pml", **options)
    wanted = sum(premium(idata, 4, 60, maximum=top, cap=cap) for top, cap in zip(tops, (4, 16, 80), strict=True)) / 3
    assert premium(idata, 4, 60, cap=True, maximum=dict.fromkeys(tops, 1 / 3)) == pytest.approx(wanted)
