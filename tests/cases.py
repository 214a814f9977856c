"""Records and fits that several test files share. Everything but the embedded tables is simulated."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from monte_carlo import largest_gap, size_for_a_cdf
from pytensor.compile.mode import Mode
from scipy import optimize, stats
from scipy.spatial.distance import cdist

import bayesevt as be
from bayesevt.inference.compiler.kernel import kernel_for
from bayesevt.problems.blueprint import Blueprint
from bayesevt.problems.problem import Problem

ROOT = Path(__file__).parent.parent
# Rewriting a graph is slow, and would merge a dependent region's sums into one of over 32 terms, too many for Python.
AS_BUILT = Mode(linker="py", optimizer=None)
FEATHER = be.Maxima(be.datasets.load("feather"), "flow", time="year")
FIRE = be.Exceedances(be.datasets.load("fire_claims"), "claim", threshold=22, years=10, time="year")


def shared(relative):
    path = ROOT.parent / "shared" / "data" / relative
    if not path.exists():
        pytest.skip(f"needs ../shared/data/{relative}, which the project may not carry")
    return path


def gamma(shape, rate, **bounds):
    return be.Prior("Gamma", alpha=shape, beta=rate, **bounds)


def normal(mu, sigma, **bounds):
    return be.Prior("Normal", mu=mu, sigma=sigma, **bounds)


def trend_table(slope=0.5, xi=-0.1, size=60, seed=3):
    rng, year = np.random.default_rng(seed), np.arange(2021 - size, 2021)
    level = stats.genextreme.rvs(-xi, 100 + slope * (year - year.mean()), 10, random_state=rng)
    return pd.DataFrame(
        {"year": year, "level": level, "soi": rng.normal(size=size), "region": ["N", "S"] * (size // 2)}
    )


def daily_rain(years=30, seed=5):
    """Wet on a fifth of the days, more often and more heavily in July."""
    rng, dates = np.random.default_rng(seed), pd.date_range("1991-01-01", f"{1990 + years}-12-31")
    summer = -np.cos(2 * np.pi * dates.day_of_year.to_numpy() / 365.25)
    wet = rng.random(len(dates)) < 0.2 * np.exp(0.5 * summer)
    return pd.DataFrame({"date": dates, "rain": wet * rng.exponential(8 * np.exp(0.3 * summer))})


RAIN = be.peaks_over_threshold(daily_rain(), threshold=25, run="1D")


def region(count=12, years=25, seed=7):
    """Sites with an index flood of 5 area^0.8, a dispersion of 0.35 and a shape of 0.1, each with some scatter."""
    rng = np.random.default_rng(seed)
    sites = pd.DataFrame({"site": [f"{k:03d}" for k in range(count)], "area": rng.lognormal(5, 1, count)})
    mu = 5 * sites["area"].to_numpy() ** 0.8 * rng.lognormal(0, 0.3, count)
    sigma = mu * 0.35 * rng.lognormal(0, 0.1, count)
    flows = stats.genextreme.rvs(-0.1, mu, sigma, (years, count), random_state=rng)
    peaks = pd.DataFrame(flows, pd.Index(range(2021 - years, 2021), name="year"), sites["site"]).stack().rename("flow")
    sites = sites.assign(mu=mu, sigma=sigma, years=years, threshold=stats.genextreme.ppf(np.exp(-2), -0.1, mu, sigma))
    events = sites.loc[sites.index.repeat(rng.poisson(2 * years, count))]
    sizes = stats.genpareto.rvs(0.1, events["threshold"], events["sigma"] * 2**-0.1, random_state=rng)
    return peaks.reset_index(), pd.DataFrame({"site": events["site"], "flow": sizes}), sites


PEAKS, EVENTS, SITES = region()
OLD_FLOODS = pd.DataFrame({"year": [1820, 1862], "lower": [250e3, 300e3], "upper": [350e3, np.nan]})
HISTORIC = be.Maxima(
    pd.concat([OLD_FLOODS, FEATHER.table]),
    "flow",
    time="year",
    lower="lower",
    upper="upper",
    perception=[(1801, 1901, 250e3)],
)


def market(count=12, seed=3):
    """Cedants with their own thresholds and sizes, and about 0 to 30 claims each in 8 years."""
    rng = np.random.default_rng(seed)
    cedants = pd.DataFrame({"cedant": [f"C{k:02d}" for k in range(count)], "threshold": rng.choice([1, 1.5, 2], count)})
    cedants = cedants.assign(alpha=rng.lognormal(np.log(1.9), 0.2, count), rate=rng.lognormal(0.4, 0.6, count), years=8)
    claims = cedants.loc[
        cedants.index.repeat(rng.poisson(8 * cedants["rate"] * cedants["threshold"] ** -cedants["alpha"]))
    ]
    sizes = stats.pareto.rvs(claims["alpha"], scale=claims["threshold"], random_state=rng)
    options = {"threshold": "threshold", "years": "years", "group": "cedant", "descriptors": cedants}
    return be.Exceedances(pd.DataFrame({"cedant": claims["cedant"], "claim": sizes}), "claim", **options), cedants


MARKET, CEDANTS = market()
CAPPED = be.Exceedances(
    FIRE.table.clip(upper=pd.Series({"claim": 50, "year": 9999}), axis=1),
    "claim",
    threshold=22,
    years=10,
    time="year",
    cap=50,
)


def spliced_sample(size=200, seed=1):
    """A Weibull bulk of shape 5 up to 1.18, then a GPD with xi 0.4 and sigma 5."""
    rng = np.random.default_rng(seed)
    bulk = rng.weibull(5, size)
    return np.where(bulk > 1.18, stats.genpareto.rvs(0.4, 1.18, 5, size, random_state=rng), bulk)


def stormy_region(count=9, years=30, seed=2):
    """Ragged records whose floods of a year correlate by 0.7 exp(-distance / 200)."""
    rng = np.random.default_rng(seed)
    place, index = rng.uniform(0, 200, (count, 2)), rng.lognormal(4, 0.5, count)
    correlation = 0.7 * np.exp(-cdist(place, place) / 200) + 0.3 * np.eye(count)
    ranks = stats.norm.cdf(rng.multivariate_normal(np.zeros(count), correlation, years))
    floods = pd.DataFrame(stats.genextreme.ppf(ranks, -0.1, index, 0.35 * index), 2021 - years + np.arange(years))
    peaks = floods.rename_axis(index="year", columns="site").stack().rename("flow").reset_index()
    sites = pd.DataFrame({"site": range(count), "east": place[:, 0], "north": place[:, 1], "mu": index})
    return peaks[rng.random(len(peaks)) < 0.9].sort_values(["site", "year"]), sites


def regional_record(peaks, sites, **options):
    return be.Maxima(peaks, "flow", time="year", group="site", descriptors=sites, **options)


SNOW, STORM = stats.gumbel_r(100, 10), stats.gumbel_r(70, 35)


def two_kinds(years=80):
    """Each year's larger flood, and its cause."""
    both = np.array([SNOW.rvs(years, random_state=1), STORM.rvs(years, random_state=2)])
    causes = np.where(both.argmax(axis=0), "storm", "snow")
    return pd.DataFrame({"year": 2021 - years + np.arange(years), "flow": both.max(axis=0), "cause": causes})


XY = ("east", "north")
CASES = {
    "dependent": (be.RegionalGEV(dependence=True, xy=XY), regional_record(*stormy_region())),
    "logistic": (be.GeneralizedLogistic(), HISTORIC),
    "kinds": (be.GEV("cause", "cause", priors={"xi": 0}), be.Maxima(two_kinds(), "flow", time="year", kind="cause")),
    "spliced": (be.Spliced(), be.Exceedances(10 + spliced_sample(), threshold=10, years=20)),
    "burr": (be.Burr(), FIRE),
    "overdispersed": (be.PoissonGPD(counts="negative-binomial"), CAPPED),
    "portfolio": (be.PortfolioPareto(), MARKET),
    "historic": (be.GEV(), HISTORIC),
    "log_normal": (be.LogNormal(), FEATHER),
    "log_pearson": (be.LogPearson3(), HISTORIC),
    "regional": (
        be.RegionalGEV(index="log(area)"),
        be.Maxima(PEAKS, "flow", time="year", group="site", descriptors=SITES),
    ),
    "regional_gpd": (
        be.RegionalGPD(index="log(area)"),
        be.Exceedances(EVENTS, "flow", threshold="threshold", years="years", group="site", descriptors=SITES),
    ),
    "point_process": (be.PointProcess(), FIRE),
    "seasonal": (be.PoissonGPD(rate="annual(date, 1)", sigma="annual(date, 1)"), RAIN),
    "gev": (be.GEV(), FEATHER),
    "trend": (be.GEV(mu="year"), be.Maxima(trend_table(), "level", time="year")),
    "minima": (be.GEV(), be.Maxima(200 - trend_table(slope=0)["level"], tail="lower")),
    "gpd": (be.PoissonGPD(), FIRE),
    "restricted": (be.Pareto(priors={"alpha": gamma(4, 2), "rate": gamma(2, 1), "eta": 1}), FIRE),
    "pareto": (be.Pareto(priors={"alpha": gamma(4, 2, lower=1.1), "rate": gamma(2, 1), "eta": gamma(4, 4)}), FIRE),
    "log_pareto": (be.LogPareto(), FIRE),
}


@cache
def fit(name):
    model, record = CASES[name]
    if record.group is None:
        return model.fit(record, seed=1, draws=2000)
    # Now and then a pooled fit keeps a lone divergence through all its attempts. Anything worse fails here.
    with be.accept("not-converged"):
        idata = model.fit(record, seed=1, draws=1000)
    found = be.diagnose(idata)
    if found.divergences == 1:
        return model.fit(record, seed=2, draws=1000)
    assert found.ok, found.problems
    return idata


def draws(idata, name):
    return idata.posterior[name].to_numpy().ravel()


def assert_follows(sample, cdf, tolerance=None, *, worth=1000, reference=np.inf):
    """The largest gap between the draws' and a reference distribution is within the Monte Carlo error.

    The draws must be `worth` so many independent ones, or they would follow anything. `reference` is what the cdf is
    worth if it comes from draws too. A fixed `tolerance` is for values that no sampler made.
    """
    if tolerance is None:
        size = size_for_a_cdf(sample)
        assert size > worth, f"the draws are worth only {size:.0f}"
        tolerance = largest_gap(size, reference)
    gap = stats.kstest(np.ravel(sample), cdf).statistic
    assert gap < tolerance, f"the cdfs are {gap:.4f} apart, over {tolerance:.4f}"


def grid_cdf(grid, log_density):
    """The cdf of an unnormalised density on an even grid."""
    weights = np.exp(log_density - log_density.max())
    return lambda x: np.interp(x, grid, (np.cumsum(weights) - weights / 2) / weights.sum())


def bound(model, record):
    return Problem.of(model.specification, record)


def program_of(model, record):
    return Blueprint(bound(model, record)).program()


def mode(model, record):
    """The maximum-likelihood parameters and log-likelihood, from the code that the sampler runs."""
    blueprint = Blueprint(bound(model, record), prior_power=0.0)
    program = blueprint.program()
    kernel, slices = kernel_for(program), program.slices

    def linked(position):
        values = kernel.values(program, position)
        return np.concatenate(
            [np.log(values[slices[k]]) if x.logged else values[slices[k]] for k, x in blueprint.blocks.items()]
        )

    def loss(position):
        steps = 1e-4 * np.eye(program.size)
        slopes = [(linked(position + step) - linked(position - step)) / 2e-4 for step in steps]
        mass = sum(np.log(prior.law.mass) for block in blueprint.blocks.values() for prior in block.priors)
        return np.linalg.slogdet(slopes)[1] - mass - kernel.log_density(program)(position)[0]

    found = optimize.minimize(loss, np.zeros(program.size), method="BFGS", jac="3-point", options={"gtol": 1e-3})
    values = kernel.values(program, found.x)
    return {name: values[part].reshape(program.shapes[name]) for name, part in slices.items()}, -found.fun
