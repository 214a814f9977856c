"""Are the posteriors right, and do the intervals and checks keep their word? All records are simulated, by SciPy.

Run: python benchmarks/calibration.py ranks|direct|coverage|checks [--replicates N] [--seed 0]
"""

import argparse
import re
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from peers import l_moment_gev
from scipy import special, stats

import bayesevt as be

Truth = dict[str, float]
YEARS, SITES = np.arange(1981, 2021), np.arange(6)


def gamma(shape: float, rate: float) -> tuple[be.Prior, Any]:
    return be.Prior("Gamma", alpha=shape, beta=rate), stats.gamma(shape, scale=1 / rate)


def normal(mu: float, sigma: float) -> tuple[be.Prior, Any]:
    return be.Prior("Normal", mu=mu, sigma=sigma), stats.norm(mu, sigma)


def maxima(truth: Truth, rng: np.random.Generator) -> be.Maxima:
    location = truth["mu"] + truth.get("mu_coef", 0) * (YEARS - YEARS.mean())
    values = stats.genextreme.rvs(-truth["xi"], location, truth["sigma"], random_state=rng)
    scaling = np.exp(truth.get("scaling_coef", 0) * (YEARS - YEARS.mean()))
    return be.Maxima({"year": YEARS, "value": values * scaling}, "value")


def logistic_maxima(truth: Truth, rng: np.random.Generator) -> be.Maxima:
    standard = special.boxcox(np.exp(rng.logistic(size=len(YEARS))), truth["xi"])
    return be.Maxima(truth["mu"] + truth["sigma"] * standard)


def exceedances(excess: Callable[[Truth, np.ndarray], np.ndarray]) -> Callable[..., be.Exceedances]:
    def simulate(truth: Truth, rng: np.random.Generator) -> be.Exceedances:
        return be.Exceedances(10 + excess(truth, rng.random(rng.poisson(20 * truth["rate"]))), threshold=10, years=20)

    return simulate


def in_ratio(minus_log_sf: Callable[[Truth, np.ndarray], np.ndarray]) -> Callable[..., be.Exceedances]:
    """Sizes given by their survival function in x / threshold, which is inverted on a grid."""
    z = np.geomspace(1, 1e9, 50_001)
    return exceedances(lambda truth, q: 10 * (np.interp(-np.log(q), minus_log_sf(truth, z), z) - 1))


def extended(truth: Truth, z: np.ndarray) -> np.ndarray:
    d = min(truth["xi"], 1) * (truth["bend"] - 1)
    return np.log(z * (1 + d - d * z ** (-1 / truth["xi"]))) / truth["xi"]


def weibull(truth: Truth, z: np.ndarray) -> np.ndarray:
    return truth["a"] * (z ** (1 - truth["b"]) - 1) / (1 - truth["b"])


def of_logs(truth: Truth, rng: np.random.Generator) -> be.Maxima:
    return be.Maxima(
        10 ** stats.pearson3.rvs(truth.get("skew", 0), truth["mu"], truth["sigma"], len(YEARS), random_state=rng)
    )


def points(truth: Truth, rng: np.random.Generator) -> be.Exceedances:
    annual = stats.genextreme(-truth["xi"], truth["mu"], truth["sigma"])
    rate = -annual.logcdf(10)
    return be.Exceedances(annual.ppf(np.exp(-rate * rng.random(rng.poisson(20 * rate)))), threshold=10, years=20)


def at_sites(truth: Truth, rng: np.random.Generator, *names: str) -> list[np.ndarray]:
    shifts = {name: rng.normal(0, truth[f"{name}_spread"], len(SITES)) for name in names}
    return [truth[name] + x if name == "xi" else truth[name] * np.exp(x) for name, x in shifts.items()]


def region(truth: Truth, rng: np.random.Generator) -> be.Maxima:
    index, dispersion, xi = at_sites(truth, rng, "index", "dispersion", "xi")
    flows = stats.genextreme.rvs(-xi, index, index * dispersion, (15, len(SITES)), random_state=rng)
    return be.Maxima(pd.DataFrame(flows).melt(var_name="site"), "value", group="site")


def pooled_events(site: np.ndarray, values: np.ndarray, threshold: float) -> be.Exceedances:
    options = {"threshold": threshold, "years": 10, "group": "site", "descriptors": pd.DataFrame({"site": SITES})}
    return be.Exceedances({"site": site, "value": values}, "value", **options)


def regional_peaks(truth: Truth, rng: np.random.Generator) -> be.Exceedances:
    index, dispersion, xi = at_sites(truth, rng, "index", "dispersion", "xi")
    annual = np.array([-xi, index, index * dispersion])
    rate = -stats.genextreme.logcdf(85, *annual)
    site = np.repeat(SITES, rng.poisson(10 * rate))
    return pooled_events(site, stats.genextreme.ppf(np.exp(-rate[site] * rng.random(len(site))), *annual[:, site]), 85)


def market(truth: Truth, rng: np.random.Generator) -> be.Exceedances:
    rate, alpha = at_sites(truth, rng, "rate", "alpha")
    site = np.repeat(SITES, rng.poisson(10 * rate))
    return pooled_events(site, stats.pareto.rvs(alpha[site], scale=10, random_state=rng), 10)


REGIONAL_PRIORS = {"index": gamma(200, 2), "dispersion": gamma(40, 100), "xi": normal(0.05, 0.07)} | {
    "index_spread": gamma(8, 80),
    "dispersion_spread": gamma(4, 30),
    "xi_spread": gamma(4, 80),
}
LOG_PRIORS = {"mu": normal(3, 0.5), "sigma": gamma(8, 25)}
GEV_PRIORS = {"mu": normal(100, 20), "sigma": gamma(8, 0.4), "xi": normal(0.1, 0.2)}
RATE, ALPHA = {"rate": gamma(20, 10)}, {"alpha": gamma(12, 4)}
MEDIUM = RATE | {"a": gamma(8, 4), "b": (be.Prior("Beta", alpha=2, beta=2), stats.beta(2, 2))}
PARETO = exceedances(lambda t, q: stats.lomax.isf(q, t["alpha"], scale=10 * t.get("eta", 1)))
STUDIES: dict[str, tuple[Callable[..., Any], dict[str, Any], Callable[..., Any]]] = {
    "GEV": (be.GEV, GEV_PRIORS, maxima),
    "GEV, trend": (lambda priors: be.GEV("year", priors=priors), GEV_PRIORS | {"mu_coef": normal(0, 1)}, maxima),
    "GEV, scaling": (
        lambda priors: be.GEV(scaling="year", priors=priors),
        GEV_PRIORS | {"scaling_coef": normal(0, 0.01)},
        maxima,
    ),
    "GeneralizedLogistic": (be.GeneralizedLogistic, GEV_PRIORS, logistic_maxima),
    "PoissonGPD": (
        be.PoissonGPD,
        RATE | {"sigma": gamma(8, 2), "xi": normal(0.1, 0.25)},
        exceedances(lambda t, q: stats.genpareto.isf(q, t["xi"], scale=t["sigma"])),
    ),
    "Pareto, restricted": (lambda priors: be.Pareto(priors=priors | {"eta": 1}), RATE | ALPHA, PARETO),
    "Pareto": (be.Pareto, RATE | ALPHA | {"eta": gamma(4, 4)}, PARETO),
    "Burr": (
        be.Burr,
        RATE | {"alpha": gamma(12, 4), "beta": gamma(20, 16), "sigma": gamma(8, 0.4)},
        exceedances(lambda t, q: stats.burr12.isf(q, t["beta"], t["alpha"], scale=t["sigma"])),
    ),
    "ExtendedPareto": (be.ExtendedPareto, RATE | {"xi": gamma(8, 16), "bend": gamma(8, 8)}, in_ratio(extended)),
    "Benktander": (be.Benktander, MEDIUM, in_ratio(lambda t, z: weibull(t, z) + t["b"] * np.log(z))),
    "ConverseWeibull": (be.ConverseWeibull, MEDIUM, in_ratio(weibull)),
    "LogNormal": (be.LogNormal, LOG_PRIORS, of_logs),
    "LogPearson3": (be.LogPearson3, LOG_PRIORS | {"skew": normal(0, 0.5)}, of_logs),
    "PointProcess": (
        be.PointProcess,
        {"mu": normal(14, 0.5), "sigma": gamma(100, 20), "xi": normal(0.05, 0.1)},
        points,
    ),
    "LogPareto": (
        be.LogPareto,
        RATE | {"alpha": gamma(20, 4), "beta": gamma(2, 4), "sigma": gamma(8, 0.4)},
        exceedances(lambda t, q: t["sigma"] * np.expm1(t["beta"] * stats.lomax.isf(q, t["alpha"])) / t["beta"]),
    ),
    "RegionalGEV": (be.RegionalGEV, REGIONAL_PRIORS, region),
    "RegionalGPD": (be.RegionalGPD, REGIONAL_PRIORS, regional_peaks),
    "PortfolioPareto": (
        be.PortfolioPareto,
        RATE | ALPHA | {"rate_spread": gamma(4, 8), "alpha_spread": gamma(4, 20)},
        market,
    ),
}


def ranks(replicates: int, rng: np.random.Generator, only: str, sampler: str = "nutpie") -> None:
    """Simulation-based calibration: the truth's rank among 99 thinned draws should be uniform."""
    for name, (kind, priors, simulate) in STUDIES.items():
        if not re.search(only, name):
            continue
        model, found = kind(priors={key: prior for key, (prior, _) in priors.items()}), []
        for index in range(replicates):
            truth = {key: twin.rvs(random_state=rng) for key, (_, twin) in priors.items()}
            posterior = model.fit(simulate(truth, rng), chains=1, draws=990, seed=index, sampler=sampler).posterior
            found.append({key: int((posterior[key].to_numpy().ravel()[::10] < x).sum()) for key, x in truth.items()})
        bins = pd.DataFrame(found) // 5
        p_values = {key: stats.chisquare(np.bincount(bins[key], minlength=20)).pvalue for key in bins}
        print(f"| {name} | {', '.join(f'`{key}` {p:.3f}' for key, p in p_values.items())} |", flush=True)


def coverage(replicates: int, rng: np.random.Generator, _: str) -> None:
    """The 100-year level under default priors, beside two plug-in levels from the same records."""
    rows = []
    for size in (20, 30, 60):
        for xi in (-0.2, 0, 0.1, 0.3):
            truth = stats.genextreme(-xi, 100, 30)
            for index in range(replicates):
                values = truth.rvs(size, random_state=rng)
                ours = be.return_level_table(be.GEV().fit(values, chains=2, seed=index), 100).iloc[0]
                levels = {"predictive": ours["predictive"], "median": ours["median"]}
                levels["ML"] = stats.genextreme.isf(0.01, *stats.genextreme.fit(values))
                levels["L-moments"] = l_moment_gev(values).isf(0.01)
                row = {"years": size, "xi": xi, "covered %": 100 * (ours["lower"] < truth.isf(0.01) < ours["upper"])}
                row |= {f"{key} %": 100 * truth.sf(level) for key, level in levels.items()}
                rows.append(row | {f"{key} error": 100 * abs(x / truth.isf(0.01) - 1) for key, x in levels.items()})
    table = pd.DataFrame(rows)
    summary = {name: "median" if name.endswith("error") else "mean" for name in table.columns[2:]}
    print(table.groupby(["years", "xi"]).agg(summary).round(2).to_string(), table.agg(summary).round(2), sep="\n")


def checks(replicates: int, rng: np.random.Generator, _: str) -> None:
    """How often `ppc` raises an alarm, rightly and wrongly, and whether `compare` finds the true family."""

    def alarm(idata: Any) -> bool:
        return bool((be.ppc(idata, seed=0)["verdict"] == "alarm").any())

    rows = []
    for index in range(replicates):
        run = {"chains": 2, "seed": index}
        truth = {"mu": 100, "sigma": 20, "xi": rng.uniform(-0.3, 0.4)}
        sound = be.Maxima(maxima(truth, rng).table, "value", time="year")
        drifting = be.Maxima(maxima(truth | {"mu_coef": 1.5}, rng).table, "value", time="year")
        years = np.repeat(YEARS, rng.poisson(2, len(YEARS)))
        sizes = stats.genpareto.rvs(truth["xi"], 10, 5, len(years), random_state=rng)
        peaks = be.Exceedances({"year": years, "value": sizes}, "value", threshold=10, years=40, time="year")
        heavy = stats.genextreme.rvs(-0.4, 100, 20, 150, random_state=rng)
        fits = {"GEV": be.GEV().fit(heavy, **run), "Gumbel": be.GEV(priors={"xi": 0}).fit(heavy, **run)}
        rows.append(
            {
                "false alarm, GEV": alarm(be.GEV().fit(sound, **run)),
                "false alarm, Poisson-GPD": alarm(be.PoissonGPD().fit(peaks, **run)),
                "missed trend flagged": alarm(be.GEV().fit(drifting, **run)),
                "Gumbel flagged": alarm(fits["Gumbel"]),
                "GEV preferred": be.compare(fits).index[0] == "GEV",
            }
        )
    print((100 * pd.DataFrame(rows).mean()).round(1).to_string())


def main() -> None:
    studies = {
        "ranks": (ranks, 500),
        "direct": (partial(ranks, sampler="direct"), 500),
        "coverage": (coverage, 200),
        "checks": (checks, 200),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=studies)
    parser.add_argument("--replicates", type=int)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", default="", help="for ranks: the models whose name matches this pattern")
    options = parser.parse_args()
    warnings.simplefilter("ignore")  # every fit counts, whether it warned or not
    study, replicates = studies[options.study]
    study(options.replicates or replicates, np.random.default_rng(options.seed), options.only)


if __name__ == "__main__":
    main()
