"""Posterior predictive checks."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..distributions.arrays import quantiles
from ..errors import BayesEVTError
from ..fits.fit import Fit, JointFit, is_joint
from ..inference.sampling import resolve_seed
from ..inference.stacks import InferenceData
from ..problems.draws import Values
from ..problems.joint.problem import MEANINGS as JOINT_MEANINGS
from ..problems.joint.problem import joint_statistics
from ..problems.likelihood.dependence import DependentLikelihood
from ..problems.likelihood.exceedances import draw_counts
from ..problems.problem import Problem
from . import statistics as builtin
from .residuals import Compared, Timeline, observed_and_replicated, scale_of

Statistic = Callable[[np.ndarray], float]
Replicated = dict[str, tuple[np.ndarray, np.ndarray]]  # observed and replicated, for each draw

ALARM = 0.005  # in each tail, so that all the checks together seldom cry wolf
_REPLICATES, _FEWEST_REPLICATES, _BUDGET = 2000, 400, 1_500_000


def ppc(
    idata: InferenceData,
    seed: Any = None,
    *,
    statistics: Mapping[str, Statistic] | Iterable[Statistic] | Statistic = (),
) -> pd.DataFrame:
    """Could the fitted model have produced this record? One row a statistic.

    `lower` and `upper` hold 99% of the replicates, and `p_value` is the share of them above the observed value.
    The `verdict` is "alarm" when that share is under 0.005 or over 0.995, and otherwise "ok". With covariates or
    censoring the statistics are those of standard residuals, and `observed` is their median over the draws.
    Trend and correlation leave out a perception period that saw only rare floods, and those floods with it.

    A joint fit has checks of its joint exceedances, and those of each margin.
    `statistics` adds your own: functions from an array of values, in the record's units, to a number.

    Examples
    --------
    >>> record = be.Maxima(be.datasets.load("feather"), "flow", time="year")
    >>> idata = be.GEV().fit(record, seed=1)
    >>> be.ppc(idata, seed=1).loc["largest", "verdict"]
    'ok'
    """
    if not is_joint(idata):
        return summarise(replicate_statistics(Fit(idata), seed, statistics))
    if _named(statistics):
        raise BayesEVTError("Your own statistics take one variable. Choose it with be.margin(idata, name).")
    return joint_checks(JointFit(idata), seed)


def joint_checks(fit: JointFit, seed: Any) -> pd.DataFrame:
    """Those of the dependence, and then each margin's own, as in "surge: largest"."""
    pairs = joint_statistics(fit.problem, fit.values, np.random.default_rng(resolve_seed(seed)))
    for own in fit.margins:
        pairs |= {f"{own.record.value}: {name}": x for name, x in replicate_statistics(own, seed).items()}
    return summarise(pairs)


def meaning_of(check: str) -> str:
    return (builtin.MEANINGS | JOINT_MEANINGS)[check.rpartition(": ")[2]]


def checks_of(fit: Fit, seed: int) -> pd.DataFrame:
    """The built-in checks; none, for a record without values."""
    return summarise(replicate_statistics(fit, seed) if len(fit.record) else {})


def replicate_statistics(fit: Fit, seed: Any, statistics: Any = ()) -> Replicated:
    problem, rng, own = fit.problem, np.random.default_rng(resolve_seed(seed)), _named(statistics)
    if not len(fit.record):
        raise BayesEVTError("The record has no values, so there is nothing to check the model against.")
    values = fit.thinned(int(np.clip(_BUDGET / len(fit.record), _FEWEST_REPLICATES, _REPLICATES)))
    timeline = Timeline(problem, values, rng)
    parts: dict[str, list[np.ndarray]] = defaultdict(list)
    for batch in problem.likelihood.batches(values):
        sides = observed_and_replicated(problem, batch, rng)
        observed, replicated = (
            _of_sizes(problem, side) | of_time
            for side, of_time in zip(sides, timeline.statistics(*sides, batch), strict=True)
        )
        for name in observed:
            parts[name].append(np.stack([observed[name], replicated[name]]))
    pairs: Replicated = {name: tuple(np.concatenate(chunks, axis=1)) for name, chunks in parts.items()}
    pairs |= _count_statistics(problem, values, rng)
    for name in own.keys() & pairs.keys():
        raise BayesEVTError(f"There is already a statistic called {name!r}. Give yours another name.")
    return pairs | _own_statistics(problem, values, own, rng)


def _of_sizes(problem: Problem, side: Compared) -> dict[str, np.ndarray]:
    found = side.statistics(lambda scaled: builtin.of_shape(scaled, scale_of(problem)[1]))
    if isinstance(likelihood := problem.likelihood, DependentLikelihood):
        joined = likelihood.joined
        found |= builtin.of_years(side.exponential[:, joined], likelihood.years[joined])
    return found | {builtin.DISTANCE: builtin.tail_distance(side.exponential)}


def _count_statistics(problem: Problem, values: Values, rng: np.random.Generator) -> Replicated:
    yearly = problem.likelihood.yearly_counts(values)
    if yearly is None or len(yearly.observed) < 3:
        return {}
    drawn = draw_counts(yearly.expected, yearly.variances, rng)
    sides = np.broadcast_to(yearly.observed, yearly.expected.shape), drawn
    observed, replicated = (builtin.of_counts(counts, yearly.expected, yearly.years) for counts in sides)
    return {name: (observed[name], replicated[name]) for name in observed}


def _named(statistics: Any) -> dict[str, Statistic]:
    if not isinstance(statistics, Mapping):
        functions = list(statistics) if isinstance(statistics, list | tuple) else [statistics]
        names = [getattr(function, "__name__", "<lambda>") for function in functions]
        statistics = {
            f"statistic {index + 1}" if name == "<lambda>" or names.count(name) > 1 else name: function
            for index, (name, function) in enumerate(zip(names, functions, strict=True))
        }
    if not all(map(callable, statistics.values())):
        raise BayesEVTError("`statistics` takes functions, as in statistics={'mean': np.mean}.")
    return dict(statistics)


def _own_statistics(
    problem: Problem, values: Values, own: Mapping[str, Statistic], rng: np.random.Generator
) -> Replicated:
    if not own:
        return {}

    def evaluate(record: np.ndarray) -> list[float]:
        results = {name: np.asarray(function(record.copy())) for name, function in own.items()}
        for name, result in results.items():
            if result.size != 1 or result.dtype.kind not in "biuf" or np.isnan(result):
                raise BayesEVTError(
                    f"The statistic {name!r} gave {result!r}, not one number. Values that are censored reach it as NaN."
                )
        return [float(result.item()) for result in results.values()]

    observed = evaluate(problem.record.values)
    replicated = np.array(
        [
            evaluate(row)
            for part in problem.likelihood.batches(values)
            for row in problem.likelihood.replicate(part, rng)
        ]
    )
    return {name: (np.full(len(replicated), observed[k]), replicated[:, k]) for k, name in enumerate(own)}


def summarise(pairs: Replicated) -> pd.DataFrame:
    rows = {}
    for name, (observed, replicated) in pairs.items():
        # A replicate that overflowed has no shape statistic.
        observed, replicated = observed[~np.isnan(replicated)], replicated[~np.isnan(replicated)]
        tied = np.isclose(replicated, observed, rtol=1e-12, atol=0)
        p_value = np.mean(np.where(tied, 0.5, replicated > observed))
        alarm = p_value < ALARM or (p_value > 1 - ALARM and name != builtin.DISTANCE)
        lower, upper = quantiles(replicated, [ALARM, 1 - ALARM])
        rows[name] = (np.median(observed), lower, upper, p_value, "alarm" if alarm else "ok")
    columns = ["observed", "lower", "upper", "p_value", "verdict"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("statistic")
