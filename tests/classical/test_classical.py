import numpy as np
import pytest
from cases import FEATHER, FIRE, shared, spliced_sample
from numpy.testing import assert_allclose
from scipy import stats
from warned import warns

import bayesevt as be
from bayesevt import classical

SAMPLES = {
    0.5: lambda rng, size: rng.pareto(2, size) + 1,
    0.0: lambda rng, size: 1000 + rng.exponential(size=size),  # far from 0, where logarithms add no bias
    -0.4: lambda rng, size: 1000 + stats.genpareto.rvs(-0.4, size=size, random_state=rng),
}
VALID = [
    *((method, 0.5) for method in ("hill", "moment_ratio", "kernel", "qq")),
    *((method, xi) for method in ("pickands", "moment", "adapted_hill", "peng") for xi in SAMPLES),
    *(("w", xi) for xi in (0.0, -0.4)),
]


@pytest.mark.parametrize(("method", "xi"), VALID)
@pytest.mark.slow
def test_each_estimator_recovers_the_index_and_its_interval_covers(method, xi):
    rng = np.random.default_rng(1)
    rows = np.array([classical.tail_index(SAMPLES[xi](rng, 4000), method, k=2000).iloc[0] for _ in range(250)])
    _, estimate, _, lower, upper = rows.T
    assert abs(estimate.mean() - xi) < 0.015
    assert 0.83 < np.mean((lower < xi) & (xi < upper)) < 0.96


def test_all_k_at_once_match_the_definitions():
    x = np.sort(SAMPLES[0.5](np.random.default_rng(2), 60))[::-1]
    logs = np.log(x[:20] / x[20])
    wanted = {
        "hill": logs.mean(),
        "moment": logs.mean() + 1 - 0.5 / (1 - logs.mean() ** 2 / np.mean(logs**2)),
        "pickands": np.log2((x[4] - x[9]) / (x[9] - x[19])),
        "qq": np.polyfit(-np.log(np.arange(1, 21) / 21), np.log(x[:20]), 1)[0],
    }
    assert_allclose([classical.tail_index(x, method).loc[20, "xi"] for method in wanted], list(wanted.values()))
    assert_allclose(classical.mean_excess(x).loc[20, "mean_excess"], np.mean(x[:20] - x[20]))
    assert_allclose(classical.median_excess(x).loc[20, "median_excess"], np.median(x[:20] - x[20]))
    assert_allclose(classical.l_moments(x).iloc[:4], stats.lmoment(x, standardize=False))


def test_tail_probabilities_quantiles_and_endpoints():
    rng = np.random.default_rng(3)
    heavy, bounded = SAMPLES[0.5](rng, 200_000), SAMPLES[-0.4](rng, 200_000)
    for method in ("hill", "moment"):
        assert_allclose(classical.tail_quantile(heavy, 1 - 1e-5, method, k=50_000)["quantile"], 1e5**0.5, rtol=0.1)
        assert_allclose(classical.tail_probability(heavy, 100, method, k=50_000)["probability"], 1e-4, rtol=0.15)
    assert_allclose(classical.endpoint(bounded, k=20_000)["endpoint"] - 1000, 2.5, rtol=0.03)
    assert classical.endpoint(heavy, k=1000)["endpoint"].item() == np.inf


def test_unusable_data_get_clear_messages():
    with pytest.raises(be.BayesEVTError, match="only 2 of the 4 values are positive"):
        classical.tail_index([-1, 0, 2, 3])
    with warns("estimate-failed", naming="Ties.*k = 4"):
        assert np.isnan(classical.tail_index([9, 9, 7, 6, 5, 4, 3, 2], "pickands").loc[4, "xi"])
    with warns("estimate-failed"):
        assert not classical.fit_gev([1, 8, 9.5, 9.9, 10], "ml")["ok"].item()


def test_published_feather_and_fire_figures():
    assert_allclose(classical.fit_gev(FEATHER, "ml", xi=0)[["mu", "sigma"]], [[47_309, 37_309]], atol=1)
    assert_allclose(classical.fit_gpd(FIRE, 22, "ml")[["xi", "sigma"]], [[0.254, 11.948]], atol=1e-3)
    assert_allclose(classical.tail_index([*FIRE.values, 22], k=17)["xi"], 0.451, atol=5e-4)


def test_published_danish_and_port_pirie_figures():
    row = classical.fit_gpd(be.read(shared("tables/danish.csv"))["loss"], 10, "ml").iloc[0]
    assert_allclose([row["k"], row["xi"], row["sigma"]], [109, 0.497, 6.98], rtol=1e-3)
    found = classical.fit_gev(be.read(shared("tables/portpirie.csv"))["level"], "ml")
    assert_allclose(found[["mu", "sigma", "xi"]], [[3.875, 0.198, -0.050]], atol=6e-4)


@pytest.mark.slow
def test_published_secura_figures():
    claims = be.read(shared("tables/secura.csv"))["size"] / 1e6
    table = classical.fit_spliced(claims)
    assert list(table.index[:2]) == [46, 91]
    assert_allclose(table[["threshold", "xi", "sigma"]][:2], [[3.029, 0.097, 1.208], [2.627, 0.429, 0.606]], atol=1e-3)
    assert [classical.guillou_hall(claims, critical).index[0] for critical in (1.25, 1.5)] == [4, 126]


@pytest.mark.slow
def test_every_method_recovers_a_large_sample_and_the_record_that_defeats_scipy():
    rng = np.random.default_rng(4)
    assert_allclose(
        classical.fit_gev(stats.genextreme.rvs(-0.2, 5, 2, 5000, random_state=rng))[["mu", "sigma", "xi"]],
        [[5, 2, 0.2]] * 3,
        atol=0.07,
    )
    assert_allclose(
        classical.fit_gpd(stats.genpareto.rvs(-0.1, 1, 2, 5000, random_state=rng), 1)[["sigma", "xi"]],
        [[2, -0.1]] * 3,
        atol=0.08,
    )
    assert (
        classical.fit_gev(stats.genextreme.rvs(c=-0.25, loc=800, scale=250, size=40, random_state=11))["xi"]
        .between(0, 0.6)
        .all()
    )
    assert abs(classical.fit_spliced(spliced_sample(100))["threshold"].iloc[0] - 1.18) < 0.05


def test_guillou_hall_stops_near_where_the_pareto_tail_ends():
    rng = np.random.default_rng(5)
    values = np.append(10 * (rng.pareto(2, 500) + 1), rng.uniform(1, 10, 5000))
    assert 200 < classical.guillou_hall(values, lasting=True).index[0] < 600
