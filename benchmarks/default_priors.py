"""Do the default priors give intervals that cover the true 100-year level? All records are simulated, by SciPy.

Run: python benchmarks/default_priors.py coverage|sampling [--only PATTERN] [--records N] [--seed 2]
"""

import argparse
import re
import warnings
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

import bayesevt as be
from bayesevt.fits.fit import Fit

CHANCE = 0.01  # that a year exceeds the 100-year level
INTENSITY = -np.log1p(-CHANCE)  # the Poisson mean that gives this chance
THRESHOLD = 10.0
RATE = 3.0  # exceedances a year
SPLICED_YEARS = 20
SITES = 10


class Simulated(NamedTuple):
    record: Any
    level: Any  # the true 100-year level: a number, or one for each site


Simulator = Callable[[int, np.random.Generator], Simulated]


@dataclass(frozen=True)
class Study:
    """A model, the truths that it is held against, and the sizes of their records."""

    model: Any
    truths: dict[str, Simulator]
    sizes: tuple[int, ...]
    unit: str
    records: int
    sampler: str = "nutpie"


# One site


def log_pearson(skew: float, years: int, rng: np.random.Generator) -> Simulated:
    logs = stats.pearson3(skew, 3, 0.25)
    return Simulated(be.Maxima(10 ** logs.rvs(years, random_state=rng)), 10 ** logs.isf(CHANCE))


def exceedances(excess_at: Callable[[Any], Any], expected: int, rng: np.random.Generator) -> Simulated:
    """A Poisson number of values. `excess_at` is the inverse of the excesses' survival function."""
    count = 0
    while count < 5:  # the fewest that default priors take
        count = rng.poisson(expected)
    values = THRESHOLD + excess_at(rng.random(count))
    record = be.Exceedances(values, threshold=THRESHOLD, years=expected / RATE)
    return Simulated(record, THRESHOLD + excess_at(INTENSITY / RATE))


def gpd(xi: float) -> Simulator:
    return partial(exceedances, stats.genpareto(xi, scale=5).isf)


def pareto(alpha: float, eta: float = 1) -> Simulator:
    return partial(exceedances, stats.lomax(alpha, scale=eta * THRESHOLD).isf)


def burr(index: float, beta: float) -> Simulator:
    return partial(exceedances, stats.burr12(beta, index / beta, scale=THRESHOLD).isf)


def in_ratio(minus_log_sf: Callable[[Any], Any]) -> Simulator:
    """Sizes given by their survival function in x / threshold, which is inverted on a grid."""
    z = np.geomspace(1, 1e12, 100_001)
    rises = minus_log_sf(z)
    return partial(exceedances, lambda share: THRESHOLD * (np.interp(-np.log(share), rises, z) - 1))


def extended(xi: float, d: float) -> Simulator:
    return in_ratio(lambda z: np.log(z * (1 + d - d * z ** (-1 / xi))) / xi)


def medium(a: float, b: float, *, benktander: bool) -> Simulator:
    return in_ratio(lambda z: a * (z ** (1 - b) - 1) / (1 - b) + benktander * b * np.log(z))


def log_pareto(alpha: float, beta: float) -> Simulator:
    return partial(exceedances, lambda share: THRESHOLD * np.expm1(beta * stats.lomax.isf(share, alpha)) / beta)


def spliced(xi: float, expected: int, rng: np.random.Generator) -> Simulated:
    """A Weibull bulk whose top 15% is a GPD, with no jump in the density."""
    bulk, tail_share = stats.weibull_min(1.5, scale=10), 0.15
    splice = bulk.isf(tail_share)
    tail = stats.genpareto(xi, splice, tail_share / bulk.pdf(splice))
    shares = rng.random(rng.poisson(expected))
    values = np.where(shares < tail_share, tail.isf(shares / tail_share), bulk.isf(shares))
    tail_rate = tail_share * expected / SPLICED_YEARS
    return Simulated(be.Exceedances(values, threshold=0, years=SPLICED_YEARS), tail.isf(INTENSITY / tail_rate))


# Many sites


def site_shapes(xi: float, rng: np.random.Generator) -> np.ndarray:
    """SciPy's parameters of each site's annual maximum, with one column a site."""
    index = rng.lognormal(np.log(100), 0.8, SITES)
    dispersion = rng.lognormal(np.log(0.35), 0.2, SITES)
    return np.array([-rng.normal(xi, 0.05, SITES), index, index * dispersion])


def pooled_events(site: np.ndarray, values: np.ndarray, thresholds: Any, years: float) -> be.Exceedances:
    sites = pd.DataFrame({"site": range(SITES), "threshold": thresholds})
    table = {"site": site, "value": values}
    return be.Exceedances(table, "value", threshold="threshold", years=years, group="site", descriptors=sites)


def regional_maxima(xi: float, years: int, rng: np.random.Generator) -> Simulated:
    annual = stats.genextreme(*site_shapes(xi, rng))
    table = pd.DataFrame(annual.rvs((years, SITES), random_state=rng)).melt(var_name="site")
    return Simulated(be.Maxima(table, "value", group="site"), annual.isf(CHANCE))


def regional_peaks(xi: float, years: int, rng: np.random.Generator) -> Simulated:
    shapes = site_shapes(xi, rng)
    annual = stats.genextreme(*shapes)
    site = np.repeat(np.arange(SITES), rng.poisson(RATE * years, SITES))
    values = stats.genextreme.ppf(np.exp(-RATE * rng.random(len(site))), *shapes[:, site])
    return Simulated(pooled_events(site, values, annual.ppf(np.exp(-RATE)), years), annual.isf(CHANCE))


def market(alpha: float, expected: int, rng: np.random.Generator) -> Simulated:
    years = expected / RATE
    alphas = rng.lognormal(np.log(alpha), 0.2, SITES)
    rates = rng.lognormal(np.log(RATE), 0.5, SITES)
    site = np.repeat(np.arange(SITES), rng.poisson(rates * years))
    values = stats.pareto.rvs(alphas[site], scale=THRESHOLD, random_state=rng)
    levels = stats.pareto.isf(INTENSITY / rates, alphas, scale=THRESHOLD)
    return Simulated(pooled_events(site, values, THRESHOLD, years), levels)


COUNTS, YEARS = (15, 30, 100), (15, 30, 60)
PARETO_TAILS = {f"`alpha` {alpha}": pareto(alpha) for alpha in (1, 1.5, 2, 4)}
OUTER_TAILS = {f"`alpha` {alpha}": pareto(alpha) for alpha in (0.7, 8)}
OTHER_SCALES = {f"`alpha` 1.5, `eta` {eta}": pareto(1.5, eta) for eta in (0.5, 3)}
GPD_TAILS = {f"`xi` {xi}": gpd(xi) for xi in (-0.3, 0, 0.25, 0.5, 1)}
SKEWS = {f"`skew` {skew}": partial(log_pearson, skew) for skew in (-1, 0, 1)}
BURR_TAILS = {f"index {index}, `beta` {beta}": burr(index, beta) for index in (1, 2, 4) for beta in (0.7, 2)}
LOG_TAILS = {f"`alpha` {alpha}, `beta` {beta}": log_pareto(alpha, beta) for alpha in (2, 6) for beta in (0.1, 0.5)}
EXTENDED_TAILS = {f"`xi` {xi}, `bend` {x}": extended(xi, xi * (x - 1)) for xi, x in ((0.25, 1), (0.5, 0.7), (1, 1.3))}
MEDIUM = ((1, 0.8), (2, 0.5), (8, 0.2))
BENKTANDER_TAILS = {f"`a` {a}, `b` {b}": medium(a, b, benktander=True) for a, b in MEDIUM}
WEIBULL_TAILS = {f"`a` {a}, `b` {b}": medium(a, b, benktander=False) for a, b in MEDIUM}
SPLICED_TAILS = {f"`xi` {xi}": partial(spliced, xi) for xi in (0, 0.25, 0.5)}
REGIONS = {f"`xi` {xi}": partial(regional_maxima, xi) for xi in (-0.1, 0.1, 0.3)}
PEAK_REGIONS = {f"`xi` {xi}": partial(regional_peaks, xi) for xi in (-0.1, 0.1, 0.3)}
MARKETS = {f"`alpha` {alpha}": partial(market, alpha) for alpha in (1, 2, 4)}
RESTRICTED = be.Pareto(priors={"eta": 1})
WIDE_GPD = be.PoissonGPD(priors={"xi": be.Prior("Normal", mu=0, sigma=1)})
STUDIES = {
    "Pareto": Study(be.Pareto(), PARETO_TAILS, COUNTS, "values", 300),
    "Pareto, further out": Study(be.Pareto(), OUTER_TAILS | OTHER_SCALES, COUNTS, "values", 200),
    "Pareto, restricted": Study(RESTRICTED, PARETO_TAILS, COUNTS, "values", 200, "exact"),
    "Pareto, wrongly restricted": Study(RESTRICTED, OTHER_SCALES, COUNTS, "values", 200, "exact"),
    "Burr": Study(be.Burr(), BURR_TAILS, COUNTS, "values", 100),
    "LogPareto": Study(be.LogPareto(), LOG_TAILS, COUNTS, "values", 100),
    "ExtendedPareto": Study(be.ExtendedPareto(), EXTENDED_TAILS, COUNTS, "values", 100, "direct"),
    "Benktander": Study(be.Benktander(), BENKTANDER_TAILS, COUNTS, "values", 100, "direct"),
    "ConverseWeibull": Study(be.ConverseWeibull(), WEIBULL_TAILS, COUNTS, "values", 100, "direct"),
    "PoissonGPD": Study(be.PoissonGPD(), GPD_TAILS, COUNTS, "values", 100),
    "PoissonGPD, wide prior": Study(WIDE_GPD, {"`xi` 1": gpd(1)}, COUNTS, "values", 100),
    "PointProcess": Study(be.PointProcess(), GPD_TAILS, COUNTS, "values", 100),
    "LogNormal": Study(be.LogNormal(), {"any": partial(log_pearson, 0)}, YEARS, "years", 200),
    "LogPearson3": Study(be.LogPearson3(), SKEWS, YEARS, "years", 100),
    "Spliced": Study(be.Spliced(), SPLICED_TAILS, (100, 300), "values", 40),
    "RegionalGEV": Study(be.RegionalGEV(), REGIONS, (10, 30), "years", 20),
    "RegionalGPD": Study(be.RegionalGPD(), PEAK_REGIONS, (10, 30), "years", 20),
    "PortfolioPareto": Study(be.PortfolioPareto(), MARKETS, (5, 30), "values", 50),
}


def simulate_cell(study: Study, truth: str, size: int, records: int, seed: int) -> Iterator[Simulated]:
    """Each cell has its own stream, so that it gives the same records whichever others are run."""
    rng = np.random.default_rng([seed, size, zlib.crc32(truth.encode())])
    for _ in range(records):
        yield study.truths[truth](size, rng)


def measure_cell(study: Study, truth: str, size: int, records: int, seed: int) -> tuple[float, float]:
    """The percentages of true levels inside the 90% interval, and above it."""
    inside, above = [], []
    for index, (record, level) in enumerate(simulate_cell(study, truth, size, records, seed)):
        idata = study.model.fit(record, chains=2, draws=500, seed=index, sampler=study.sampler, progress=False)
        draws = be.return_level(idata, 1 / CHANCE, kind="annual").transpose("chain", "draw", ...).to_numpy()
        low, high = np.quantile(draws.reshape(-1, np.size(level)), [0.05, 0.95], axis=0, method="nearest")
        inside.append((low <= level) & (level <= high))
        above.append(level > high)
    return 100 * float(np.mean(inside)), 100 * float(np.mean(above))


def coverage(name: str, study: Study, records: int | None, seed: int) -> None:
    records = records or study.records
    print(f"\n{name}: {records} records a cell, of {study.sizes} {study.unit}")
    covered = []
    for truth in study.truths:
        cells = [measure_cell(study, truth, size, records, seed) for size in study.sizes]
        covered += [inside for inside, _ in cells]
        shown = " | ".join(f"{inside:.0f} ({above:.0f})" for inside, above in cells)
        print(f"| {truth} | {shown} |", flush=True)
    print(f"mean {np.mean(covered):.1f}, least {min(covered):.1f}")


def sampling(name: str, study: Study, records: int | None, seed: int) -> None:
    """How many fits with the sampler's default settings warn, over the same cells."""
    verdicts = []
    for truth in study.truths:
        for size in study.sizes:
            for index, (record, _) in enumerate(simulate_cell(study, truth, size, records or 5, seed)):
                verdicts.append(Fit(study.model.fit(record, seed=index, progress=False)).convergence)
    warned = sum(not verdict.ok for verdict in verdicts)
    diverged = sum(verdict.divergences > 0 for verdict in verdicts)
    print(f"{name}: of {len(verdicts)} fits, {warned} warned, {diverged} of them of divergences", flush=True)


def main() -> None:
    measures = {"coverage": coverage, "sampling": sampling}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measure", choices=measures)
    parser.add_argument("--only", default="", help="the studies whose name matches this pattern")
    parser.add_argument("--records", type=int, help="for each cell")
    parser.add_argument("--seed", type=int, default=2)
    options = parser.parse_args()
    warnings.simplefilter("ignore", be.BayesEVTWarning)  # every fit counts, whether it warned or not
    for name, study in STUDIES.items():
        if re.search(options.only, name):
            measures[options.measure](name, study, options.records, options.seed)


if __name__ == "__main__":
    main()
