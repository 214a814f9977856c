"""Is the price right when claims are late and still open? All books are simulated.

Run: python benchmarks/development.py [BOOK ...] [--books 200]
"""

import argparse
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd

import bayesevt as be

YEARS, LISTED_ABOVE, THRESHOLD, RETENTION, LIMIT = np.arange(2015, 2025), 0.6, 1.0, 2.0, 2.0
LARGE_A_YEAR = 12  # ultimately. About 100 are known after ten years.


class Book(NamedTuple):
    delays: tuple[float, ...] = (0.45, 0.25, 0.15, 0.1, 0.05)
    drift: tuple[float, ...] = (0.1, 0.07, 0.04, 0.02, 0.01)
    scatter: tuple[float, ...] = (0.15, 0.12, 0.1, 0.07, 0.05)
    weaker_from: int = 9999  # accident years from this one on are reserved 25% lower, until they are five years old

    def paths(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """The amount of each claim at every age."""
        steps = np.zeros((count, 20))
        steps[:, 1 : len(self.drift) + 1] = rng.normal(self.drift, self.scatter, (count, len(self.drift)))
        return 0.15 * (1 + rng.pareto(2, count))[:, None] * np.exp(steps.cumsum(axis=1))


BOOKS = {
    "usual": Book(),
    "rough": Book(
        (0.2, 0.25, 0.2, 0.15, 0.1, 0.05, 0.05),
        (0.1, 0.08, 0.05, 0.03, 0, 0, 0),
        (0.35, 0.3, 0.25, 0.2, 0.15, 0.1, 0.1),
    ),
    "weaker-reserves": Book(weaker_from=2021),
    "long-tail": Book(drift=(0.1, 0.07, *[0.03] * 14), scatter=(0.15, 0.12, *[0.05] * 14)),
}
MODELS = {"Pareto": be.Pareto(), "restricted Pareto": be.Pareto(priors={"eta": 1})}


def listing(book: Book, yearly: float, rng: np.random.Generator) -> pd.DataFrame:
    rows, ages = [], np.arange(20)
    for year in YEARS:
        incurred = book.paths(rng.poisson(yearly), rng) * np.where((year >= book.weaker_from) & (ages < 4), 0.75, 1)
        is_known = ages >= rng.choice(len(book.delays), (len(incurred), 1), p=book.delays)
        is_listed = np.maximum.accumulate(is_known & (incurred > LISTED_ABOVE), axis=1) & (year + ages <= YEARS[-1])
        rows += [(f"{year}-{k}", year, year + age, incurred[k, age]) for k, age in np.argwhere(is_listed)]
    return pd.DataFrame(rows, columns=["claim", "year", "valuation", "incurred"])


def records(rows: pd.DataFrame) -> dict[str, be.Exceedances]:
    common = {"threshold": THRESHOLD, "years": len(YEARS), "time": "year"}
    valued = {"claim": "claim", "valuation": "valuation"}
    return {
        "developed": be.Exceedances(rows, "incurred", **common, **valued),
        "developed, with reported_above": be.Exceedances(
            rows, "incurred", **common, **valued, reported_above=LISTED_ABOVE
        ),
        "undeveloped": be.Exceedances(rows[rows["valuation"] == YEARS[-1]], "incurred", **common),
    }


def study(book: Book, books: int) -> None:
    ultimate = np.concatenate([book.paths(200_000, np.random.default_rng(k))[:, -1] for k in range(40)])
    yearly = LARGE_A_YEAR / np.mean(ultimate > THRESHOLD)
    truth, found = yearly * np.clip(ultimate - RETENTION, 0, LIMIT).mean(), []
    for seed in range(books):
        for way, record in records(listing(book, yearly, np.random.default_rng([1, seed]))).items():
            is_warned = any(map(record.was_warned, ("late-claims", "still-developing")))
            for name, model in MODELS.items():
                idata = model.fit(record, seed=seed, chains=2, draws=500, progress=False)
                prices = be.net_premium(idata, RETENTION, LIMIT).to_numpy() / truth
                low, high = np.quantile(prices, [0.05, 0.95])
                found.append((name, way, len(record), prices.mean(), low <= 1 <= high, high - low, is_warned))
    table = pd.DataFrame(found, columns=["model", "claims", "count", "price / truth", "covered", "width", "warned"])
    print(table.groupby(["model", "claims"]).mean().round(3).to_string(), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(BOOKS))
    parser.add_argument("--books", type=int, default=200)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", be.BayesEVTWarning)
    for name in arguments.names:
        print(name)
        study(BOOKS[name], arguments.books)
