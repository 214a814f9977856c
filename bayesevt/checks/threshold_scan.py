"""Fit a ladder of thresholds, and score them on the one range that they all model."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..classical.tail import tail_index
from ..classical.tail_tests import extreme_value_test
from ..detect.times import time_column
from ..distributions.arrays import quantiles
from ..distributions.gpd import gpd
from ..errors import (
    BayesEVTError,
    collected_warnings,
    ignoring,
    listing,
    require_choice,
    warn,
)
from ..fits import running
from ..fits.assembly import assemble_run
from ..fits.fit import Fit
from ..frames.columns import as_count, is_date_column
from ..frames.source import Source
from ..frames.tables import as_table
from ..inference import stacks
from ..inference.progress import someone_is_watching, working
from ..inference.sampling import resolve_seed
from ..models.poisson_gpd import PoissonGPD
from ..priors.entries import Entry
from ..problems.blueprint import Blueprint
from ..problems.problem import Problem
from ..quantities.answers import argument, interval
from ..quantities.equations import each_draw, waiting
from ..quantities.levels import DEFAULT_PERIODS, SUMMARY, checked_periods, summarised
from ..quantities.scenario import Scenario
from ..quantities.wording import number
from ..records.exceedances import Exceedances
from ..records.peaks import peaks_over_threshold
from ..records.record import BOUNDS, TAILS, Record
from ..records.rounding import between_ties
from ..records.values import measurements, units_of, with_values
from .leaving_out import PARETO_K_LIMIT, refitted_density

_MOST, _TOP, _FEWEST, _MIXTURE_DRAWS, _CHECKED = 1000, 50, 10, 8000, 3
_REJECTS = "rejects an extreme value tail. Ties can cause that too, and so can levels that lie far above their datum"
_DRAWS = (600, 3000)  # most thresholds need only the first


@dataclass(frozen=True, repr=False, eq=False)
class ThresholdScan:
    """`table` has one row a threshold, and `fits` the fit at each. `threshold` is the recommended one."""

    table: pd.DataFrame
    threshold: float
    reason: str
    fits: Mapping[float, stacks.InferenceData]
    record: Exceedances  # at the recommended threshold
    _upward: np.ndarray  # all the values that were given, in the sign of the upper tail

    def return_level_table(self, periods: Any = DEFAULT_PERIODS, *, ci_prob: float = 0.9) -> pd.DataFrame:
        """As `be.return_level_table`, with the thresholds mixed by their weights."""
        if "level" not in self.table:
            raise BayesEVTError("Return levels need the length of the record. Scan again with `years`.")
        periods = np.atleast_1d(checked_periods(periods, "mean", np.inf))
        shares = np.diff(np.round(_MIXTURE_DRAWS * np.cumsum(self.table["weight"])), prepend=0).astype(int)
        parts = []
        for idata, share in zip(self.fits.values(), shares, strict=True):
            hazard = next(Scenario(Fit(idata)).hazards())
            rows = np.linspace(0, hazard.draws - 1, share).astype(int)
            parts.append({name: np.broadcast_to(x, (hazard.draws, 1, 1))[rows] for name, x in hazard.local.items()})
        local = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        mixed = replace(hazard, local=local, draws=shares.sum())
        rows = summarised(mixed, [waiting(period, np.inf) for period in periods], ci_prob).T
        if np.isneginf(rows).any():
            warn(
                "below-threshold",
                "Some of these levels fall short of a threshold in the mixture, where its model says "
                "nothing. They are NaN.",
            )
        rows = hazard.problem.sign * np.where(np.isneginf(rows), np.nan, rows)
        return pd.DataFrame(rows, pd.Index(periods, name="period"), list(SUMMARY))

    def classical_checks(self) -> dict[str, Any]:
        """A second opinion from the most extreme values: `corrected_hill` and `test_e`, and `words` on both.

        The words say if Hill's estimate disagrees with the GPD, or why the checks could not be made.
        """
        # A GPD may hold for half of the values, but these checks take logarithms, and hold for a small share only.
        recommended = self.table.loc[self.threshold]
        k = min(int(recommended["k"]), round(len(self._upward) ** (2 / 3)))
        try:
            if self.record.settings.run:
                raise BayesEVTError("They take independent values, and this series has clusters.")
            hill = tail_index(self._upward, "corrected_hill", k=k).iloc[0]
            test = extreme_value_test(self._upward, k).iloc[0]
        except BayesEVTError as reason:
            return {"k": k, "corrected_hill": None, "test_e": None, "words": [f"Not made. {reason}"]}
        xi, lower, upper = map(number, hill[["xi", "lower", "upper"]])
        words = [f"Hill's estimate of xi, corrected for bias, is {xi} ({lower} to {upper}). It takes a heavy tail."]
        if hill["lower"] > recommended["xi_upper"] or hill["upper"] < recommended["xi_lower"]:
            words.append(
                f"It disagrees with the GPD's {number(recommended['xi'])}. Unless the tail is close to a power of the "
                "values, trust the GPD."
            )
        verdict = _REJECTS if test["rejected"] else "accepts an extreme value tail"
        words.append(f"Test E is {number(test['statistic'])}, and its 5% point {test['critical']:g}: it {verdict}.")
        return {"k": k, "corrected_hill": {"k": k, **hill}, "test_e": {"k": k, **test}, "words": words}

    def __repr__(self) -> str:
        shown = self.table.filter(["k", "xi", "modified_scale", "level", "score", "weight"])
        return f"{self.reason}\n\n{shown.to_string(float_format=lambda x: f'{x:.4g}')}"


def threshold_scan(
    data: Any,
    value: str | None = None,
    *,
    thresholds: Any = 20,
    years: float | None = None,
    time: str | None = None,
    run: Any = None,
    tail: str = "upper",
    period: float = 100,
    priors: Mapping[str, Entry] | None = None,
    seed: Any = None,
    progress: bool | None = None,
    sampler: str = "direct",
    units: str | None = None,
) -> ThresholdScan:
    """Fit `PoissonGPD` over a ladder of thresholds, and recommend one.

    Parameters
    ----------
    data
        Values with their `years`, a dated series, or an `Exceedances` record with a low threshold.
    thresholds
        How many, or which. By default they leave from half of the values, at most 1,000, down to about 50.
    run
        Declusters a series, once, at the lowest threshold.
    period
        The return level whose stability the table shows.
    sampler
        As in a model's `fit`. The table's column `sampler` says which one ran.
    units
        A label for the levels and the plots. By default, what the data state.

    Examples
    --------
    >>> losses = 1 + np.random.default_rng(1).pareto(2, 1000)  # simulated, with xi = 0.5
    >>> scan = be.threshold_scan(losses, years=20, thresholds=[1.5, 2, 3], seed=1)
    >>> len(scan.table), scan.threshold in scan.fits
    (3, True)
    """
    require_choice("tail", tail, TAILS)
    seed, model, period = resolve_seed(seed), PoissonGPD(priors=priors), checked_periods(period, "mean", np.inf).item()
    base, series = _lowest_record(data, value, thresholds, years, time, run, tail)
    if units is not None:
        base = base.changed(units=units_of(units, None, base.value))
    timed = not base.settings.unknown_years
    sign, upward = base.sign, base.sign * base.values
    ladder = _ladder(upward, thresholds, sign, sign * float(base.threshold))
    fits, rows = {}, []
    short = running.RunSettings(_DRAWS[0], 4, seed, progress=False, sampler=sampler)
    plan = [*short.and_thinned(), *replace(short, draws=_DRAWS[1]).and_thinned()]
    is_shown = someone_is_watching() if progress is None else progress
    with working("Fitting each threshold", is_shown), ignoring("refit-diverged"):  # the table says which converged
        for level in ladder:
            blueprint = Blueprint(Problem(model.specification, _above(base, level, series)))
            fits[sign * level] = assemble_run(blueprint, running.run(blueprint, plan))
            fit = Fit(fits[sign * level], blueprint.problem)
            row = _describe(fit, ladder[-1], len(base), period if timed else None)
            rows.append(row | {"sampler": fit.description["sampling"]["sampler"]})
    table = pd.DataFrame(rows, pd.Index(list(fits), name="threshold"))
    table["score"] -= table["score"].max()
    table["weight"] = np.exp(table["score"]) / np.exp(table["score"]).sum()
    if not table["converged"].all():
        warn(
            "score-rough",
            f"The fits at the thresholds {listing(f'{x:g}' for x in table.index[~table['converged']])} did "
            "not converge, so their scores are rough.",
        )
    table.attrs["period"] = period
    best, every = float(table["score"].idxmax()), upward if series is None else series
    return ThresholdScan(
        table, best, _reason(table, best), fits, _above(base, sign * best, series), every[~np.isnan(every)]
    )


def _lowest_record(
    data: Any, value: Any, thresholds: Any, years: Any, time: Any, run: Any, tail: str
) -> tuple[Exceedances, np.ndarray | None]:
    """The values that any threshold of the ladder could use, and all of them before declustering, if at hand."""
    if isinstance(data, Exceedances):
        if (
            data.group
            or isinstance(data.threshold, str)
            or BOUNDS in data.tables
            or years is not None
            or run is not None
        ):
            raise BayesEVTError(
                "A scan takes a record of exact values at one site, with its own `years` and one threshold."
            )
        return data, None
    if isinstance(data, Record):
        raise BayesEVTError(
            f"A scan chooses a threshold for one variable, from all of its large values, and cannot take "
            f"{type(data).__name__}. Pass the series itself, the events with their `years`, or be.Exceedances with a "
            "low threshold. Block maxima need no threshold: fit them with be.GEV."
        )
    if Source.of(data).periods and years is None and run is None:  # the file says how long it was kept
        return Exceedances(data, value, threshold=data.attrs["threshold"], time=time, tail=tail), None
    table = as_table(data, value, keep_zone=True)
    time = time_column(table, time) or next((name for name in table.columns if is_date_column(table[name])), None)
    table, value = with_values(table, value, time)
    with collected_warnings():  # the record will say them
        upward = TAILS[tail] * measurements(table, value)
    lowest = TAILS[tail] * _ladder(upward[~np.isnan(upward)], thresholds, TAILS[tail], None)[0]
    options: dict[str, Any] = {"threshold": lowest, "time": time, "tail": tail, "years": years}
    if run is not None or (
        years is None and time is not None and is_date_column(table[time]) and table[time].is_unique
    ):
        return peaks_over_threshold(table, value, run=run, **options), upward
    if years is not None:
        return Exceedances(table, value, **options), upward
    record = Exceedances(table, value, threshold=lowest, tail=tail, years=np.sum(~np.isnan(upward)))
    return record.changed(unknown_years=True), upward


def _ladder(upward: np.ndarray, thresholds: Any, sign: float, lowest: float | None) -> np.ndarray:
    """Rising thresholds, in the sign of the upper tail. Without `lowest`, it is chosen too."""
    ordered = np.sort(upward)[::-1]
    if np.ndim(thresholds):
        ladder = np.unique(sign * argument(thresholds, "thresholds")).astype(float)
        if lowest is not None and ladder[0] < lowest:
            raise BayesEVTError(f"The record has nothing beyond {sign * lowest:g}. Keep the `thresholds` within it.")
    else:
        most = min(len(ordered) // 2 if lowest is None else len(ordered), _MOST)
        counts = np.geomspace(
            max(most, 1), max(min(_TOP, most // 3), _FEWEST), as_count(thresholds, "thresholds", least=2)
        )
        ladder = np.unique(
            np.append(ordered, -np.inf if lowest is None else lowest)[
                np.minimum(counts.round().astype(int), len(ordered))
            ]
        )
        ladder = (
            ladder[np.isfinite(ladder) & (np.sum(ordered > ladder[:, None], axis=1) >= _FEWEST)]
            if most > _FEWEST
            else ladder[:0]
        )
        ladder = np.array([level if level == lowest else between_ties(level, ordered, 1.0) for level in ladder])
    if len(ladder) < 2 or np.sum(ordered > ladder[-1]) < _FEWEST:
        raise BayesEVTError(
            f"A scan needs two thresholds or more, with at least {_FEWEST} values beyond the highest. Add "
            "data, or lower them."
        )
    return ladder


def _above(record: Exceedances, level: float, series: np.ndarray | None) -> Exceedances:
    kept = record.with_rows(record.sign * record.values > level)
    beyond = record.settings.beyond
    if beyond is not None:  # without the series, the clusters are taken to keep their mean size
        beyond = round(beyond * len(kept) / len(record)) if series is None else int(np.sum(series > level))
    return kept.changed(threshold=float(record.sign * level), beyond=beyond, extremal_index=None)


def _describe(fit: Fit, highest: float, total: int, period: float | None) -> dict[str, Any]:
    local = fit.problem.likelihood.at_record(fit.values)
    sigma, xi, threshold = (np.broadcast_to(x, (fit.draws, 1))[:, 0] for x in fit.problem.form.arguments(local))
    series = {"xi": xi, "modified_scale": sigma - xi * threshold}
    if period is not None:
        level = each_draw(next(Scenario(fit).hazards()), waiting(period, np.inf))
        series["level"] = fit.problem.sign * level
    row: dict[str, Any] = {"k": len(fit.record)}
    for name, draws in series.items():
        figures = quantiles(draws, interval(0.9))
        row[name], row[f"{name}_lower"], row[f"{name}_upper"] = np.where(np.isfinite(figures), figures, np.nan)
    return row | {"score": _score(fit, highest, total), "converged": fit.convergence.ok}


def _score(fit: Fit, highest: float, total: int) -> float:
    """Leave-one-out log predictive density, where a value short of the highest threshold counts only as short of it.

    Whether a value passes this fit's threshold is a coin with a uniform prior, so that part is exact.
    """
    problem, count = fit.problem, len(fit.record)
    pointwise = fit.groups["log_likelihood"][fit.observed_name].to_numpy().reshape(fit.draws, count)
    weights = np.exp(pointwise.min(axis=0) - pointwise)
    weights /= weights.sum(axis=0)
    density = (weights * np.exp(pointwise - pointwise.max(axis=0))).sum(axis=0)
    log_density, top = np.log(density) + pointwise.max(axis=0), np.argsort(problem.observed.upward)[-_CHECKED:]
    # The largest value holds the endpoint up, so it needs a fit of its own whatever its Pareto k.
    for row in top[(stacks.smoothed_log_weights(-pointwise[:, top].T)[1] > PARETO_K_LIMIT) | (top == top[-1])]:
        log_density[row] = max(refitted_density(fit, row, None, "at this threshold"), np.log(1e-300))
    passes = np.broadcast_to(
        gpd.sf(highest, *problem.form.arguments(problem.likelihood.at_record(fit.values))), (fit.draws, 1)
    )[:, 0]
    share, above = count / (total + 1), problem.observed.upward > highest
    beneath = (total - count) * np.log1p(-(count + 1) / (total + 1) * passes.mean()) if total > count else 0.0
    between = np.log1p(-share * (passes[:, None] * weights[:, ~above]).sum(axis=0))
    return float(beneath + between.sum() + (np.log(share) + log_density[above]).sum())


def _reason(table: pd.DataFrame, best: float) -> str:
    ranked = table["weight"].sort_values(ascending=False)
    rivals, highest = ranked.index[ranked.cumsum() - ranked < 0.9], table.iloc[-1]
    text = (
        f"Recommended threshold: {best:.6g}, with {table.loc[best, 'k']:,} values beyond it. Of the "
        f"{len(table)} tried, it best "
        f"predicts the {highest['k']:,} most extreme values when each is left out, and has "
        f"{ranked.iloc[0]:.0%} of the weight."
    )
    if len(rivals) > 1:
        text += f" Thresholds from {rivals.min():.6g} to {rivals.max():.6g} share 90% of it."
    if best == table.index[-1]:
        text += " It is the most extreme one tried, so the tail may start further out still."
    return text
