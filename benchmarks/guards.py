"""How often the guards of a fit warn of records that are right, and what they cost.

Run: python benchmarks/guards.py simulated|networks|cost [--records N]
"""

import argparse
import time
import zlib
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

import bayesevt as be
from bayesevt.errors import Doubt, collected_warnings

NEW = ("record-jump", "record-trend", "prior-conflict", "default-prior-conflict", "no-heavy-tail", "far-from-record")
NEW += ("values-apart", "site-apart")
NETWORKS = Path(__file__).parents[2] / "shared" / "data" / "networks"
FEWEST_YEARS = 10

Case = Callable[[np.random.Generator], tuple[Any, Any]]  # a model and a record


def heard(model: Any, record: Any) -> list[Doubt]:
    """From a fit, and from asking it for the return period of the record's largest value."""
    with collected_warnings() as said:
        idata = model.fit(record, seed=1, sampler="direct", progress=False)
        be.return_period(idata, np.nanmax(record.values), at={"year": 2020} if "year" in repr(model) else None)
    return [doubt for doubt in said if doubt.code in NEW]


# Simulated records


def maxima(years: int, xi: float, slope: float = 0.0, *, stated: bool = False) -> Case:
    def case(rng: np.random.Generator) -> tuple[Any, Any]:
        shape = rng.normal(xi, 0.1) if stated else xi
        values = stats.genextreme.rvs(-shape, 100 + slope * np.arange(years), 30, random_state=rng)
        table = pd.DataFrame({"year": np.arange(2021 - years, 2021), "flow": values})
        priors = {"xi": be.Prior("Normal", mu=xi, sigma=0.1)} if stated else None
        return be.GEV(mu="year" if slope else "1", priors=priors), be.Maxima(table, "flow", time="year")

    return case


def events(model: Any, law: Any, years: int, rate: float, rng: np.random.Generator) -> tuple[Any, Any]:
    count = max(rng.poisson(rate * years), 6)
    table = pd.DataFrame({"year": rng.integers(2021 - years, 2021, count), "size": law.rvs(count, random_state=rng)})
    periods = pd.DataFrame({"year": np.arange(2021 - years, 2021)})
    with collected_warnings():
        return model, be.Exceedances(table, "size", threshold=1, time="year", exposure=periods)


def claims_under_right_priors(rng: np.random.Generator) -> tuple[Any, Any]:
    priors = {"rate": be.Prior("Gamma", alpha=16, beta=4), "alpha": be.Prior("Gamma", alpha=25, beta=12.5), "eta": 1}
    return events(be.Pareto(priors=priors), stats.pareto(rng.gamma(25, 1 / 12.5)), 10, rng.gamma(16, 1 / 4), rng)


CASES: dict[str, Case] = {
    "GEV, 20 years, xi 0.1": maxima(20, 0.1),
    "GEV, 40 years, xi 0.3": maxima(40, 0.3),
    "GEV, 100 years, xi -0.2": maxima(100, -0.2),
    "GEV with its trend, 60 years": maxima(60, 0.1, slope=2),
    "GEV with a right prior on xi, 40 years": maxima(40, 0.1, stated=True),
    "PoissonGPD, 90 peaks, xi 0.1": lambda rng: events(be.PoissonGPD(), stats.genpareto(0.1, 1), 30, 3, rng),
    "Pareto, 30 claims, alpha 1.5": lambda rng: events(be.Pareto(), stats.pareto(1.5), 10, 3, rng),
    "Pareto, 60 claims, alpha 3": lambda rng: events(be.Pareto(), stats.pareto(3), 12, 5, rng),
    "restricted Pareto with right priors, 40 claims": claims_under_right_priors,
}


def tally(name: str, found: list[list[Doubt]]) -> None:
    codes = Counter(code for own in found for code in {doubt.code for doubt in own})
    warned = sum(map(bool, found))
    print(f"{name}: {warned} of {len(found)} ({warned / len(found):.1%}) {dict(codes)}", flush=True)


def simulated(records: int) -> None:
    everything = []
    for name, case in CASES.items():
        rng = np.random.default_rng(zlib.crc32(name.encode()))
        tally(name, found := [heard(*case(rng)) for _ in range(records)])
        everything += found
    tally("all", everything)


# Real gauges


def networks() -> None:
    everything = []
    for path in (path for path in sorted(NETWORKS.glob("*.csv")) if not path.stem.endswith("_sites")):
        found = []
        for site, own in pd.read_csv(path, dtype={"site": str}).groupby("site"):
            if len(own) >= FEWEST_YEARS:
                with collected_warnings():
                    record = be.Maxima(own, "value", time="year")
                found.append(heard(be.GEV(), record))
                for doubt in found[-1]:
                    print(f"  {path.stem} {site}: {doubt.text.split('. ')[0]}.")
        tally(path.stem, found)
        everything += found
    tally("all", everything)


# The cost


def cost(rounds: int = 15) -> None:
    """Processor time, with the guards of a fit and without them, in turns."""
    feather = be.Maxima(be.datasets.load("feather"), "flow", time="year")
    values = stats.genextreme.rvs(-0.1, 100, 30, size=(60, 20), random_state=1)
    grid = xr.DataArray(values, {"year": np.arange(1961, 2021), "cell": np.arange(20)})
    jobs = {
        "a warm GEV().fit": (lambda: be.GEV().fit(feather, seed=1, progress=False), "fits.running.doubts_of_draws", 1),
        "a cell of fit_many": (
            lambda: be.fit_many(be.GEV(), grid, dim="year", seed=1, workers=1),
            "many.cell.doubts_of_cell",
            20,
        ),
    }
    for name, (job, guard, count) in jobs.items():
        job()
        guarded, bare = [], []
        for _ in range(rounds):
            guarded.append(seconds(job) / count)
            with mock.patch(f"bayesevt.{guard}", return_value=[]):
                bare.append(seconds(job) / count)
        with_them, without = np.median(guarded), np.median(bare)
        print(f"{name}: {1e3 * with_them:.1f} ms against {1e3 * without:.1f} ms, {with_them / without - 1:+.1%}")


def seconds(job: Callable[[], Any]) -> float:
    start = time.process_time()
    job()
    return time.process_time() - start


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=["simulated", "networks", "cost"])
    parser.add_argument("--records", type=int, default=300)
    given = parser.parse_args()
    {"simulated": lambda: simulated(given.records), "networks": networks, "cost": cost}[given.study]()
