"""Joint fits, and every question to them. All data are simulated."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cases import assert_follows, grid_cdf
from command import answer, run
from monte_carlo import ERRORS, assert_within_error, quantile_error
from numpy.testing import assert_allclose
from paired import days, exponent, maxima
from scipy import stats
from warned import ignored, warns

import bayesevt as be
from bayesevt.fits.fit import JointFit
from bayesevt.problems.joint.blueprint import JointBlueprint

NAMES = ("surge", "wave")
GEVS, GPDS = (be.GEV(), be.GEV()), (be.PoissonGPD(), be.PoissonGPD())
RAGGED = maxima().assign(surge=lambda x: x["surge"][5:], wave=lambda x: x["wave"][:-8])
RECORD = be.Pairs(RAGGED, NAMES, time="year")
SERIES = days().assign(wave=lambda x: x["wave"][300:])
OVER = be.Pairs(SERIES, NAMES, time="date", thresholds=(16, 64))
LEVELS = {"surge": 19, "wave": 70}


@pytest.fixture(scope="module")
def annual():
    return be.Joint(*GEVS).fit(RECORD, seed=1)


@pytest.fixture(scope="module")
def daily():
    return be.Joint(*GPDS, "huesler-reiss").fit(OVER, seed=1)


def first_draw(idata):
    return {name: x.to_numpy().ravel()[0] for name, x in idata.posterior.data_vars.items()}


def gev_cdfs(p):
    return [stats.genextreme(-p[f"{x}_xi"], p[f"{x}_mu"], p[f"{x}_sigma"]).cdf for x in ("first", "second")]


def gpd_cdfs(p):
    def cdf(side, u):
        return lambda x: 1 - p[f"{side}_rate"] / 365.25 * stats.genpareto.sf(x, p[f"{side}_xi"], u, p[f"{side}_sigma"])

    return cdf("first", 16), cdf("second", 64)


CASES = pytest.mark.parametrize(
    ("fit", "cdfs", "name", "floors", "per_year"),
    [("annual", gev_cdfs, "logistic", (-np.inf, -np.inf), 1), ("daily", gpd_cdfs, "huesler-reiss", (16, 64), 365.25)],
)


def joint_cdf(idata, cdfs, name):
    p = first_draw(idata)
    first, second = cdfs(p)

    def cdf(x, y):
        if np.isnan(x) or np.isnan(y):
            return second(y) if np.isnan(x) else first(x)
        return np.exp(-exponent(-np.log(first(x)), -np.log(second(y)), p["chi"], name))

    return cdf


@CASES
@pytest.mark.slow
def test_the_likelihood_is_the_censored_derivative(fit, cdfs, name, floors, per_year, request):
    idata = request.getfixturevalue(fit)
    cdf, pairs, h = joint_cdf(idata, cdfs, name), idata.observed_data["pairs"].to_numpy(), 1e-3
    rows = np.r_[0:12, np.argsort(-np.nan_to_num(pairs), axis=0)[10:30].ravel(), -3:0]

    def stencil(value, floor):
        return [(value + h, 0.5 / h), (value - h, -0.5 / h)] if value > floor else [(np.maximum(value, floor), 1)]

    wanted = [
        sum(v * w * cdf(s, t) for s, v in stencil(x, floors[0]) for t, w in stencil(y, floors[1]))
        for x, y in pairs[rows]
    ]
    assert_allclose(idata.log_likelihood["pairs"][0, 0].to_numpy()[rows], np.log(wanted), atol=2e-3)


@CASES
@ignored("quiet-years")
def test_joint_periods_follow_the_formula_and_the_simulated_years(fit, cdfs, name, floors, per_year, request):
    idata = request.getfixturevalue(fit)
    levels = LEVELS if per_year == 1 else {"surge": 26, "wave": 88}
    cdf, (x, y) = joint_cdf(idata, cdfs, name), levels.values()
    chances = {"or": 1 - cdf(x, y), "and": 1 - cdf(x, np.nan) - cdf(np.nan, y) + cdf(x, y)}
    for kind, chance in chances.items():
        periods = be.joint_return_period(idata, levels, kind=kind)
        assert periods[0, 0] == pytest.approx(1 / (per_year * chance), rel=1e-3)
        assert be.predictive_joint_return_period(idata, levels, kind=kind) == pytest.approx(1 / (1 / periods).mean())
    passed = be.simulate_years(idata, 200_000, seed=1) > pd.Series(levels)
    often = 1 / be.joint_return_period(idata, levels, kind="or").to_numpy()
    chance = np.mean(often if per_year == 1 else -np.expm1(-often))
    assert_within_error(passed.any(axis=1).mean(), chance, np.sqrt(chance / len(passed)), at_most=0.1)


@pytest.mark.parametrize("fit", ["annual", "daily"])
@pytest.mark.mostly_slow
def test_the_built_model_has_the_same_density(fit, request):
    idata = request.getfixturevalue(fit)
    own = JointFit(idata)
    model = JointBlueprint(own.problem, readable=True).build()
    assert {variable.name for variable in model.free_RVs} == set(own.values)
    total = sum(model.potentials).eval({model[name]: x for name, x in first_draw(idata).items()}, mode="FAST_COMPILE")
    assert total == pytest.approx(float(idata.log_likelihood["pairs"][0, 0].sum()))


@pytest.mark.slow
def test_the_posterior_of_chi_is_that_of_quadrature():
    fixed = [
        be.GEV(priors={"mu": mu, "sigma": sigma, "xi": be.Prior("Normal", sigma=1e-4)})
        for mu, sigma in ((10, 2), (50, 5))
    ]
    table, chi, h = maxima(), np.linspace(0.002, 0.9, 450)[:, None], 1e-4
    a, b = np.exp(-(table["surge"].to_numpy() - 10) / 2), np.exp(-(table["wave"].to_numpy() - 50) / 5)
    corners = ((s * t, a * (1 + s * h), b * (1 + t * h)) for s in (1, -1) for t in (1, -1))
    density = sum(sign * np.exp(-exponent(s, t, chi, "logistic")) for sign, s, t in corners)
    log_density = np.log(np.maximum(density, 1e-300)).sum(axis=1)
    found = be.Joint(*fixed).fit(be.Pairs(table, NAMES), seed=1).posterior["chi"]
    assert_follows(found, grid_cdf(chi[:, 0], log_density))


@pytest.mark.slow
def test_independent_margins_are_the_separate_fits_and_lose_the_comparison(annual):
    apart = be.Joint(*GEVS, "independent").fit(RECORD, seed=1)
    alone = be.GEV().fit(RAGGED["wave"].dropna(), seed=1)
    levels = [be.return_level(idata, 50) for idata in (be.margin(apart, "wave"), alone)]
    for q in (0.05, 0.5, 0.95):
        error = np.hypot(*(quantile_error(x, q) for x in levels))
        assert_within_error(*(np.quantile(x, q) for x in levels), error, at_most=0.08)
    table = be.compare({"apart": apart, "together": annual})
    assert list(table.index) == ["together", "apart"]
    assert table.loc["apart", "elpd_diff"] > 2


def test_a_lower_tail_is_the_mirror_image(annual):
    mirrored = be.Pairs(RAGGED.assign(wave=-RAGGED["wave"]), NAMES, time="year", tail=("upper", "lower"))
    idata = be.Joint(*GEVS).fit(mirrored, seed=1)
    found = be.predictive_joint_return_period(idata, {"surge": 15, "wave": -62}).item()
    assert found == pytest.approx(be.predictive_joint_return_period(annual, {"surge": 15, "wave": 62}).item(), rel=0.04)
    assert be.simulate_years(idata, 2000, seed=1).corr().iloc[0, 1] < -0.3


@pytest.mark.slow
def test_a_common_trend_is_not_taken_for_dependence():
    table = maxima(100, 1e-6, seed=3)
    table[list(NAMES)] += np.outer(np.arange(100), [0.1, 0.25])
    idata = be.Joint(be.GEV(mu="year"), be.GEV(mu="year")).fit(be.Pairs(table, NAMES, time="year"), seed=1)
    assert idata.posterior["chi"].median() < 0.15
    periods = be.predictive_joint_return_period(idata, {"surge": 20, "wave": 75}, kind="or", at={"year": [1970, 2040]})
    assert periods.sel(year=1970) > 10 * periods.sel(year=2040)


@pytest.mark.slow
def test_storms_of_unrelated_series_show_no_dependence():
    table = days(14_610, 1e-6).assign(**{x: lambda t, x=x: t[x].rolling(3, 1).max() for x in NAMES})
    idata = be.Joint(*GPDS).fit(be.Pairs(table, NAMES, time="date", thresholds=("97%", "97%"), run="2D"), seed=1)
    assert idata.posterior["chi"].quantile(0.95) < 0.06
    assert be.ppc(idata, seed=1).loc["joint exceedances", "verdict"] == "ok"
    level = be.predictive_return_level(be.margin(idata, "surge"), 10).item()
    assert level == pytest.approx(stats.gumbel_r.isf(1 / 3652.5, 10, 2), rel=0.05)


@pytest.mark.slow
def test_a_common_season_raises_the_chance_of_both():
    table = days(7305, 1e-6)
    winter = 0.8 * np.cos(2 * np.pi * np.arange(7305) / 365.25)
    table[list(NAMES)] += np.outer(winter, [2, 5])
    seasonal = be.PoissonGPD(rate="annual(date)", priors={"xi": 0})
    idata = be.Joint(seasonal, seasonal, "independent").fit(
        be.Pairs(table, NAMES, time="date", thresholds=(16, 65)), seed=1
    )
    truth = 1 / (365.25 * np.mean(stats.gumbel_r.sf(4 - winter) ** 2))
    assert be.predictive_joint_return_period(idata, {"surge": 18, "wave": 70}).item() == pytest.approx(truth, rel=0.15)


@pytest.mark.slow
def test_dependence_that_fades_is_told():
    normal = stats.multivariate_normal(cov=[[1, 0.7], [0.7, 1]]).rvs(20_000, random_state=1)
    record = be.Pairs(pd.DataFrame(normal, columns=list(NAMES)), NAMES, thresholds=("90%", "90%"), years=50)
    with warns("dependence-fades"):
        be.Joint(*GPDS).fit(record, seed=1)


@pytest.mark.slow
def test_checks_pass_the_true_model_and_fail_independence(daily):
    assert (be.ppc(daily, seed=1)["verdict"] == "ok").all()
    apart = be.Joint(*GPDS, "independent").fit(OVER, seed=1)
    assert be.ppc(apart, seed=1).loc["joint exceedances", "verdict"] == "alarm"


@pytest.mark.parametrize("fit", ["annual", "daily"])
@pytest.mark.slow
def test_a_fit_is_saved_whole_and_reported(fit, request, tmp_path):
    idata = request.getfixturevalue(fit)
    be.save(idata, tmp_path / "fit.nc")
    loaded = be.load(tmp_path / "fit.nc")
    assert JointFit(loaded).record == JointFit(idata).record
    assert_allclose(be.joint_return_period(loaded, LEVELS), be.joint_return_period(idata, LEVELS))
    assert_allclose(loaded.log_likelihood["pairs"][0, :3], idata.log_likelihood["pairs"][0, :3])
    assert be.diagnose(loaded).ok
    page = be.report(loaded, tmp_path / "page.html", periods=100).read_text()
    assert ("not in one storm" in page) == (fit == "annual")
    assert 'alt="chi"' in page
    assert "Do not rely" not in page


@pytest.mark.slow
def test_a_bad_fit_is_reported_above_its_numbers(tmp_path):
    with warns("not-converged"):
        idata = be.Joint(*GEVS).fit(RECORD, draws=40, seed=1)
    page = be.report(idata, tmp_path / "page.html", periods=100).read_text()
    assert page.index("Do not rely") < page.index("100-year levels")


def test_the_saved_fixture_opens():
    idata = be.load(Path(__file__).with_name("v2_joint.nc"))
    cdf = joint_cdf(idata, gev_cdfs, "logistic")
    assert be.joint_return_period(idata, LEVELS, kind="or")[0, 0] == pytest.approx(1 / (1 - cdf(19, 70)))
    assert_allclose(idata.observed_data["pairs"], RAGGED[list(NAMES)])


@pytest.mark.slow
def test_a_margin_is_an_ordinary_fit(annual, tmp_path):
    be.save(be.margin(annual, "wave"), tmp_path / "wave.nc")
    wave = be.load(tmp_path / "wave.nc")
    assert be.return_level(wave, 50)[0, 0] == pytest.approx(gev_cdfs(first_draw(annual))[1].__self__.ppf(0.98))
    assert "margin of" in be.report(wave, tmp_path / "page.html").read_text()


@pytest.mark.parametrize(
    "margins",
    [
        (be.LogNormal(), be.GeneralizedLogistic()),
        (be.GEV(scaling="year"), be.LogPearson3()),
        (be.PointProcess(), be.Burr()),
        (be.Pareto(), be.PoissonGPD(sigma="annual(date)", priors={"level_100": be.Prior("Normal", mu=100, sigma=20)})),
    ],
    ids=repr,
)
@pytest.mark.slow
@ignored("quiet-years")
@ignored("no-heavy-tail")
def test_other_margins_find_the_same_dependence(margins):
    is_annual = not margins[0].specification.by_threshold
    record = be.Pairs(maxima(100), NAMES, time="year") if is_annual else OVER
    idata = be.Joint(*margins).fit(record, draws=500, seed=1)
    chi = idata.posterior["chi"]
    assert abs(chi.median() - 0.4) < 0.1 + ERRORS * quantile_error(chi, 0.5) < 0.12
    at = {"year": 2000} if is_annual else None
    passed = (
        be.simulate_years(idata, 5000, at=at, seed=1)["wave"]
        > be.predictive_return_level(be.margin(idata, "wave"), 10, at=at).item()
    )
    assert passed.mean() == pytest.approx(0.1, abs=0.02)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda idata: be.return_level(idata, 100), "be.margin"),
        (lambda idata: be.price(idata, "5 xs 20"), "be.margin"),
        (lambda idata: be.sensitivity(idata), "be.margin"),
        (lambda idata: be.plot.return_levels(idata), "be.margin"),
        (lambda idata: be.ppc(idata, statistics=np.mean), "be.margin"),
        (lambda idata: be.margin(idata, "tide"), "surge"),
        (lambda idata: be.joint_return_period(idata, {"surge": 19}), "a level for each"),
        (lambda idata: be.joint_return_period(idata, LEVELS, kind="both"), "kind"),
        (lambda idata: be.joint_return_period(be.margin(idata, "wave"), LEVELS), "two variables"),
        (lambda idata: be.Joint(*GPDS).fit(RECORD), "does not suit 'surge'"),
        (lambda idata: be.Joint(be.PoissonGPD(), be.GEV()).fit(OVER), "does not suit 'wave'"),
        (lambda idata: be.Joint(*GEVS).fit(RAGGED), "be.Pairs"),
        (lambda idata: be.Joint(be.GEV(), be.RegionalGEV()), "cannot be a margin"),
        (lambda idata: be.Joint(be.GEV, be.GEV), "A margin is a model"),
        (lambda idata: be.Joint(*GEVS, priors={"xi": 0}), "its own priors"),
        (lambda idata: be.GEV().fit(RECORD), "not Pairs"),
    ],
)
def test_what_does_not_apply_is_refused(annual, ask, message):
    with pytest.raises(be.BayesEVTError, match=message):
        ask(annual)


@pytest.mark.slow
def test_the_command_gives_the_librarys_answer(annual, tmp_path):
    RAGGED.to_csv(file := tmp_path / "coast.csv", index=False)
    found = answer(
        "joint", file, "--values", "surge,wave", "--levels", "surge=19,wave=70", "--seed", 1, "--out", tmp_path
    )
    wanted = be.predictive_joint_return_period(annual, LEVELS)
    assert found["return_periods"]["both"]["predictive"] == pytest.approx(float(wanted), rel=0.05)
    assert all(Path(name).stat().st_size for name in found["files"])
    assert "--values" in run("joint", file, code=2).output
    assert Path(answer("report", tmp_path / "fit.nc", "--periods", 100)["files"][0]).name == "fit.html"


@pytest.mark.slow
def test_the_command_answers_both_margins_at_one_year(tmp_path):
    RAGGED[::-1].to_csv(tmp_path / "pairs.csv", index=False)
    found = answer("joint", tmp_path / "pairs.csv", "--values", "wave,surge", "--mu", "year", "--seed", 1)
    assert [text.split(",")[0] for text in found["warnings"] if "[point-assumed]" in text] == [
        "The answers hold at year = 2020"
    ]
