"""Low outliers, floods of several kinds, durations and the UK's distribution. The records are simulated."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from cases import CASES, SNOW, STORM, fit, mode, shared, two_kinds
from command import answer, run
from numpy.testing import assert_allclose
from scipy import optimize, stats
from warned import warns

import bayesevt as be
from bayesevt.distributions.generalized_logistic import generalized_logistic


@pytest.mark.parametrize(("site", "threshold"), [("santacruz", 380), ("moose", None), ("orestimba", 1130)])
@pytest.mark.slow
def test_the_grubbs_beck_test_on_the_bulletins_records(site, threshold):
    peaks = be.read(shared("tables/b17c_peaks.csv")).query(f"site == '{site}'")[["year", "flow"]]
    assert be.Maxima(peaks, "flow", time="year", low_outlier="mgbt").settings.low_outlier == threshold


@pytest.mark.slow
def test_the_grubbs_beck_test_censors_each_sites_own_low_floods():
    usual = 100 * stats.lognorm.ppf((np.arange(40) + 0.5) / 40, 0.3)
    flows = np.concatenate([usual, [0, 3, 5], 10 * usual[3:]])
    record = be.Maxima(
        pd.DataFrame({"site": ["A"] * 40 + ["B"] * 40, "flow": flows}), "flow", group="site", low_outlier="mgbt"
    )
    assert np.flatnonzero(np.isnan(record.values)).tolist() == [40, 41, 42]
    assert_allclose(record.bounds[1][40:43], 10 * usual[3])
    assert "3 low floods of 40" in record.notes[0]


@pytest.mark.slow
def test_a_listed_flood_bounds_the_other_kind():
    table = two_kinds()
    _, found = mode(*CASES["kinds"])

    def minus_log_likelihood(x):
        snow, storm, flow = stats.gumbel_r(*x[:2]), stats.gumbel_r(*x[2:]), table["flow"]
        by_snow = snow.logpdf(flow) + storm.logcdf(flow)
        return -np.where(table["cause"] == "snow", by_snow, storm.logpdf(flow) + snow.logcdf(flow)).sum()

    assert found == pytest.approx(-optimize.minimize(minus_log_likelihood, [*SNOW.args, *STORM.args]).fun, abs=1e-3)


@pytest.mark.slow
def test_the_annual_level_combines_the_kinds():
    idata = fit("kinds")
    each = 1 / be.return_period(idata, 115, at={"cause": ["snow", "storm"]})
    assert_allclose(1 / be.return_period(idata, 115), 1 - (1 - each).prod("cause"))
    levels = be.return_level(idata, 2)
    chances = [1 / be.return_period(idata, float(levels[0, 0]), at={"cause": x})[0, 0] for x in ("snow", "storm")]
    assert (1 - chances[0]) * (1 - chances[1]) == pytest.approx(0.5)
    with pytest.raises(be.BayesEVTError, match="hail"):
        be.return_level(idata, 2, at={"cause": "hail"})


@pytest.mark.slow
def test_checks_and_plots_of_kinds_see_one_flood_a_year():
    assert set(be.ppc(fit("kinds"), seed=1)["verdict"]) == {"ok"}
    dots = next(line for line in be.plot.return_levels(fit("kinds")).lines if line.get_label() == "observed")
    assert_allclose(dots.get_ydata(), np.sort(two_kinds()["flow"])[::-1])
    assert_allclose(dots.get_xdata(), 81 / np.arange(1, 81))


@pytest.mark.parametrize("tail", ["upper", "lower"])
@pytest.mark.parametrize(("step", "zone", "readings"), [("D", None, 7), ("D", "Europe/London", 7), ("6h", None, 28)])
def test_durations_are_running_means(tail, step, zone, readings):
    times = pd.date_range("2001-01-01", "2010-12-31 23:00", freq=step, tz=zone)
    flow = pd.Series(np.random.default_rng(1).lognormal(size=len(times)), times, name="flow").drop(times[500:503])
    means = flow.reindex(times).rolling(readings).mean().shift(1 - readings)
    wanted = means.groupby(times.year).agg("max" if tail == "upper" else "min")
    record = be.block_maxima(flow, duration="7D", tail=tail)
    assert_allclose(record.values, wanted, rtol=1e-9 if zone is None else 0.02)
    assert "mean over 7D" in str(record)
    with pytest.raises(be.BayesEVTError, match="whole number of steps"):
        be.block_maxima(flow, duration="9h")


@pytest.mark.parametrize(("xi", "truth"), [(0.2, stats.fisk(5, 0, 100)), (0.0, stats.logistic(100, 20))])
def test_the_generalised_logistic_is_scipys(xi, truth):
    x, parameters = np.array([-np.inf, -5, 1, 60, 100, 400, 9000, np.inf]), (100.0, 20.0, xi)
    for name in ("pdf", "cdf", "sf"):
        assert_allclose(getattr(generalized_logistic, name)(x, *parameters), getattr(truth, name)(x), rtol=1e-5)
    for name in ("ppf", "isf"):
        p = np.array([1e-6, 0.3, 0.99])
        assert_allclose(getattr(generalized_logistic, name)(p, *parameters), getattr(truth, name)(p))


@pytest.mark.slow
def test_the_frequency_plot_of_a_us_study():
    ax = be.plot.return_levels(fit("log_pearson"), axis="probability")
    lines = {line.get_label(): line for line in ax.lines}
    chances, levels = lines["predictive"].get_data()
    assert_allclose(be.predictive_return_level(fit("log_pearson"), 1 / chances[::12]), levels[::12])
    assert_allclose(ax.xaxis.get_transform().transform(np.array([0.5, 0.01])), stats.norm.ppf([0.5, 0.01]))
    assert (ax.get_yscale(), lines["perception threshold"].get_ydata()[0]) == ("log", 250e3)
    assert "historical" in lines


@pytest.mark.slow
def test_a_workbook_has_the_levels_and_keeps_text_as_text(tmp_path):
    two_kinds().replace("snow", "=1+1").to_csv(tmp_path / "floods.csv", index=False)
    words = "fit", tmp_path / "floods.csv", "--kind", "cause", "--mu", "cause", "--sigma", "cause", "--seed", 1
    found = answer(*words, "--out", tmp_path / "study.xlsx")
    levels = pd.read_excel(tmp_path / "study.xlsx", "Levels", index_col="period", engine="calamine")
    assert_allclose(levels["median"], [row["median"] for row in found["levels"]])
    assert levels.loc[25, "aep"] == 0.04
    cells = [cell for sheet in openpyxl.load_workbook(tmp_path / "study.xlsx") for row in sheet for cell in row]
    assert {cell.data_type for cell in cells if cell.value == "=1+1"} == {"s"}
    assert "--force" in run(*words, "--out", tmp_path / "study.xlsx", code=2).output


@pytest.mark.parametrize("name", ["gpd", "overdispersed"])
@pytest.mark.slow
def test_the_annual_probability_of_a_threshold_model(name, tmp_path):
    be.save(fit(name), tmp_path / "fit.nc")
    row = answer("levels", tmp_path / "fit.nc", "--periods", 5)["levels"][0]
    assert float(be.t_year_quantile(fit(name), 1, 1 - row["aep"]).median()) == pytest.approx(row["median"])


def test_a_kind_without_a_value_stays_unknown():
    table = pd.DataFrame({"year": [1, 1, 2, 2, 3], "cause": list("ababa"), "flow": [5, 7, 6, np.nan, 9]})
    with be.accept("missing-values"), warns("kind-not-measured", naming="Dropped 1|not measured"):
        record = be.Maxima(table, "flow", time="year", kind="cause")
    assert record.table[["year", "cause"]].to_numpy().tolist() == [[1, "a"], [1, "b"], [2, "a"], [3, "a"], [3, "b"]]
    with warns("kinds-alike"):
        be.GEV().priors_for(record)


def test_dates_that_would_merge_water_years_are_refused():
    table = two_kinds()
    dates = [f"{year}-04-15" if cause == "snow" else f"{year - 1}-11-15" for year, _, cause in table.to_numpy()]
    with pytest.raises(be.BayesEVTError, match="water years"):
        be.Maxima(table.assign(year=pd.to_datetime(dates)), "flow", time="year", kind="cause")


def test_a_fill_value_spoils_no_later_window():
    flow = pd.Series(np.random.default_rng(1).lognormal(size=3652), pd.date_range("2001", periods=3652), name="flow")
    wanted = be.block_maxima(flow, duration=np.timedelta64(7, "D"), tail="lower").values
    with warns("missing-code"):
        found = be.block_maxima(flow.mask(flow.index == "2002-05-05", 9.96921e36), duration="7D", tail="lower")
    assert_allclose(found.values[2:], wanted[2:])


@pytest.mark.slow
def test_dated_years_of_both_kinds_may_have_gaps():
    dates = pd.to_datetime([f"{year}-{month}-01" for year in range(1980, 1990) if year != 1985 for month in (4, 8)])
    table = pd.DataFrame({"date": dates, "cause": ["snow", "rain"] * 9, "flow": np.arange(18.0)})
    assert len(be.Maxima(table[1:], "flow", time="date", kind="cause")) == 18
    undated = pd.concat([table[1:], table[:1].assign(date=pd.NaT, flow=np.nan)]).astype({"date": dates.dtype})
    with warns("missing-values"), pytest.raises(be.BayesEVTError, match="needs its 'date'"):
        be.Maxima(undated, "flow", time="date", kind="cause")
