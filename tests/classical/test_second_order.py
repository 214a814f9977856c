"""Estimators with less bias, records, and two tests. All samples are simulated."""

import numpy as np
import pandas as pd
import pytest
from command import answer, run
from scipy import stats
from warned import warns

import bayesevt as be
from bayesevt import classical

BURR = stats.burr12(2, 1)  # xi is 0.5 and rho is -1


def over_samples(ask, law, size, count=300):
    return pd.concat(map(ask, law.rvs((count, size), random_state=1)))


def covers(table, truth):
    return ((table["lower"] < truth) & (truth < table["upper"])).mean()


@pytest.mark.parametrize(("method", "mean", "spread"), [("corrected_hill", 0.483, 0.028), ("jackknife", 0.489, 0.056)])
@pytest.mark.slow
def test_the_bias_of_hills_estimator_is_mostly_removed(method, mean, spread):
    table = over_samples(lambda x: classical.tail_index(x, method, k=[100, 400]), BURR, 2000)
    assert table.loc[400, "xi"].agg(["mean", "std"]).tolist() == pytest.approx([mean, spread], abs=0.007)
    assert 0.84 < covers(table.loc[100], 0.5) < 0.96


@pytest.mark.parametrize("xi", [-0.3, 0, 0.5])
@pytest.mark.slow
def test_k_records_find_any_shape(xi):
    table = over_samples(lambda x: classical.k_records(x, 150), stats.genpareto(xi), 2000)
    assert table["xi"].mean() == pytest.approx(xi, abs=0.025)
    assert 0.85 < covers(table, xi) < 0.95


def test_sorted_or_too_few_values_have_no_records():
    values = BURR.rvs(100, random_state=1)
    for data, k, message in [(np.sort(values), 10, "sorted"), (values, 50, "Lower `k`")]:
        with pytest.raises(be.BayesEVTError, match=message):
            classical.k_records(data, k)


@pytest.mark.parametrize("law", [stats.pareto(2), stats.genpareto(-0.3, 100)])
@pytest.mark.slow
def test_the_extreme_value_test_has_its_size(law):
    assert (
        0.025 < over_samples(lambda x: classical.extreme_value_test(x, 200), law, 1000, 600)["rejected"].mean() < 0.075
    )


def test_the_extreme_value_test_rejects_counts():
    assert over_samples(lambda x: classical.extreme_value_test(x, 300), stats.poisson(10), 5000, 20)["rejected"].all()


@pytest.mark.parametrize(("xi", "least", "most"), [(0, 0.025, 0.075), (0.3, 0.85, 1), (-0.3, 0.95, 1)])
@pytest.mark.slow
def test_the_exponential_test_has_its_size_and_power(xi, least, most):
    table = over_samples(lambda x: classical.exponential_test(x, 200), stats.genpareto(xi), 400, 600)
    assert least < (table["p_value"] < 0.05).mean() <= most


def threshold_command(values, folder):
    pd.DataFrame({"loss": values}).to_csv(folder / "x.csv", index=False)
    return "threshold", folder / "x.csv", "--years", 10, "--thresholds", 4, "--seed", 1, "--out", folder


@pytest.mark.slow
def test_the_command_shows_both(tmp_path):
    found = answer(*threshold_command(values := BURR.rvs(1000, random_state=2), tmp_path))
    k = found["corrected_hill"]["k"]
    assert k == min(100, np.sum(values > found["threshold"]))
    assert found["corrected_hill"]["xi"] == pytest.approx(
        classical.tail_index(values, "corrected_hill", k=k)["xi"].item()
    )
    assert found["test_e"]["statistic"] == pytest.approx(classical.extreme_value_test(values, k)["statistic"].item())


@pytest.mark.slow
def test_the_command_does_not_let_hills_estimate_mislead_on_a_light_tail(tmp_path):
    output = run(*threshold_command(stats.expon.rvs(size=1500, random_state=1), tmp_path)).stdout
    assert "disagrees with the GPD" in output
    assert "accepts an extreme value tail" in output


@pytest.mark.slow
def test_a_pure_pareto_sample_is_hardly_corrected():
    table = over_samples(lambda x: classical.tail_index(x, "corrected_hill", k=100), stats.pareto(2), 1000)
    assert table["xi"].between(0.3, 0.7).all()
    assert covers(table, 0.5) > 0.84


@pytest.mark.slow
def test_the_exponential_test_has_its_size_with_few_values():
    table = over_samples(lambda x: classical.exponential_test(x, 10), stats.expon(), 30, 600)
    assert 0.03 < (table["p_value"] < 0.05).mean() < 0.07


def test_rounding_that_would_fool_the_exponential_test_is_told():
    values = stats.expon.rvs(scale=2, size=3000, random_state=1)
    assert classical.exponential_test(values.round(2), 300)["p_value"].item() > 0.05
    with warns("rounded-values", naming="rounded to steps of 1"):
        classical.exponential_test(np.append(values.round(), 7.01), 300)


@pytest.mark.parametrize(
    "ask",
    [
        lambda x: classical.k_records(x, 20),
        lambda x: classical.tail_index(x, "pickands"),
        lambda x: classical.exponential_test(x, 50),
        classical.fit_gev,
        classical.mean_excess,
        be.plot.tail_index,
    ],
)
def test_a_record_of_the_lower_tail_is_not_read_from_the_top(ask):
    record = be.Maxima(-BURR.rvs(200, random_state=1), tail="lower")
    with pytest.raises(be.BayesEVTError, match="-record.values"):
        ask(record)
    assert classical.l_moments(record)["l1"] == pytest.approx(record.values.mean())


DAYS = pd.date_range("2001", periods=500, name="date")


@pytest.mark.parametrize(
    "times", [DAYS, DAYS.astype(str).rename(None), DAYS.date, DAYS.to_period(), pd.RangeIndex(1500, 2000, name="year")]
)
def test_records_need_their_dates_in_order(times):
    losses = pd.Series(BURR.rvs(500, random_state=1), times)
    pd.testing.assert_frame_equal(classical.k_records(losses, 20), classical.k_records(losses.to_numpy(), 20))
    with pytest.raises(be.BayesEVTError, match="oldest first"):
        classical.k_records(losses[::-1], 20)


def test_ids_that_look_like_years_are_no_times():
    ids = pd.Index(2001 + np.random.default_rng(1).permutation(90), name="claim_id")
    assert len(classical.k_records(pd.Series(BURR.rvs(90, random_state=1), ids), 5)) == 1
