"""Signs in a series or a pair of them: its step, its gaps, its clusters, and whether it is only a list of events."""

import itertools

import numpy as np
import pandas as pd

from ..errors import BayesEVTError, warn
from ..frames.times import DAY, calendar_units, first_rows

SLACK = 1.25  # a step may be this much longer than usual, as months and the days of a clock change are
_THIN_MONTH = 0.4  # of the best-observed month's time
_EVENT_SECONDS = 3 * 86_400
_CLOSELY = 3  # steps
FEW_BLANK, MOST_UNSEEN, MOST_BEYOND = 0.01, 1.1, 0.7  # of pairs: blank rows, stated years, and rows over a threshold
FEWEST_PAIRS = 10
_LOW, _SURELY_SOME = 0.15, 7  # a quantile, and the rows expected under it in both variables
_MANY_GAPS, _TOO_MANY_GAPS = 0.04, 0.15
_CLEARLY_OPPOSED = -3.5
_FEWEST_MONTHS, _CLEARLY_CHANGED = 6, 4  # at one step; and standard errors, of months that are not quite independent


def usual_steps(steps: np.ndarray, step: float, times: np.ndarray | None) -> np.ndarray:
    """For each reading, the longest time to the next that would not be a gap."""
    usual = np.full(len(steps), step)
    if times is None or step > DAY or np.ptp(steps) == 0:
        return usual
    # Gauges change their interval over the decades, so each month has its own, up to a day.
    starts = first_rows(times, calendar_units(times, "M"))
    for first, end in zip(starts, [*starts[1:], len(times)], strict=True):
        if end - first >= 20 and (local := np.median(steps[first : end : (end - first) // 200 + 1])) <= DAY:
            usual[first:end] = local
    if step == DAY and len(times) > 30 and np.is_busday(days := times.astype("datetime64[D]")).all():
        usual[np.is_busday(days, weekmask="Fri")] = 3 * DAY  # markets close at weekends
    return usual


def are_regular(steps: np.ndarray, usual: np.ndarray) -> bool:
    """Whether these are readings at set times, and not a list of events."""
    steps, usual = (x[:: len(x) // 1_000_003 + 1] for x in (steps, usual))
    return bool(np.mean((steps <= SLACK * usual) & (steps >= usual / SLACK)) >= 0.7)


def warn_of_amounts_by_step(times: pd.Series, values: pd.Series, usual: np.ndarray, observed: np.ndarray) -> None:
    """Readings that shrink with their step are amounts for each step, as rain is, and cannot be compared."""
    starts = np.unique(first_rows(times.to_numpy(), calendar_units(times.to_numpy(), "M")))
    seconds, amounts = (np.add.reduceat(x, starts) for x in (observed, np.nan_to_num(values) * observed))
    months = pd.DataFrame({"step": usual[starts], "start": times.iloc[starts].to_numpy()})[seconds > 0]
    months["mean"] = amounts[seconds > 0] / seconds[seconds > 0]
    by_step = months.groupby("step").agg(mean=("mean", "mean"), error=("mean", "sem"), start=("start", "min"))
    by_step = by_step[(months["step"].value_counts() >= _FEWEST_MONTHS) & (by_step["mean"] > 0)].sort_values("start")
    for before, after in itertools.pairwise(by_step.itertuples()):
        change, of_step = np.log(after.mean / before.mean), np.log(after.Index / before.Index)
        error = np.hypot(before.error / before.mean, after.error / after.mean)
        if change / of_step > 0.5 and abs(change) > _CLEARLY_CHANGED * error:
            warn(
                "record-jump",
                f"The record jumps in {after.start:%B %Y}: its step goes from {before.Index / 60:g} to "
                f"{after.Index / 60:g} minutes, and the mean of {values.name} from {before.mean:.3g} to "
                f"{after.mean:.3g}. If each reading is the amount since the last, the two parts cannot be compared. "
                "Add the readings up to one step, or divide each by its step.",
            )


def thin_months(seconds_by_month: np.ndarray) -> np.ndarray:
    return np.flatnonzero((seconds_by_month > 0) & (seconds_by_month < _THIN_MONTH * seconds_by_month.max()))


def runs_past_its_peak(seconds: np.ndarray, peak: float) -> bool:
    """Whether the readings at these times have no long gap, and do not stop in the event of their peak."""
    return bool(seconds[-1] - peak > _EVENT_SECONDS and np.diff(seconds).max() <= _EVENT_SECONDS)


def look_like_prices(values: np.ndarray) -> bool:
    return bool(len(values) > 2 and np.ptp(values) and np.corrcoef(values[1:], values[:-1])[0, 1] > 0.95)


def are_opposed(pairs: pd.DataFrame) -> bool:
    return bool(pairs.rank().corr().iloc[0, 1] * np.sqrt(len(pairs) - 1) < _CLEARLY_OPPOSED)


# Clusters


def warn_of_clusters(positions: np.ndarray, times: pd.Series | None) -> None:
    """`times` are those of all the readings, among which the exceedances have these `positions`."""
    index = extremal_index(positions)
    if index < min(0.9, 1 - 2.5 / np.sqrt(positions.size)) and not _is_seasonal_alone(positions, times):
        warn(
            "clusters",
            f"The exceedances come in clusters of about {1 / index:.1f} (extremal index {index:.2f}). Fitted as "
            "independent, they give too high a rate and too narrow intervals. Decluster with `run`, such as '3D'.",
        )


def _is_seasonal_alone(positions: np.ndarray, times: pd.Series | None) -> bool:
    """Whether exceedances follow each other closely no more often than their months' rates would have it."""
    if times is None or (times.iloc[-1] - times.iloc[0]).days < 3 * 365:
        return False
    months = times.to_numpy().astype("datetime64[M]").astype(int) % 12
    rates = np.bincount(months[positions], minlength=12) / np.maximum(np.bincount(months, minlength=12), 1)
    expected = np.sum(1 - (1 - rates[months[positions]]) ** _CLOSELY)
    return bool(np.sum(np.diff(positions) <= _CLOSELY) < 1.1 * expected + 2.5 * np.sqrt(expected))


def extremal_index(positions: np.ndarray) -> float:
    """Ferro and Segers' intervals estimator, from the exceedances' places in the series: 1 / the mean cluster size."""
    gaps = np.diff(positions).astype(float)
    if gaps.size < 2:
        return np.nan
    first, second = (gaps, gaps**2) if gaps.max() <= 2 else (gaps - 1, (gaps - 1) * (gaps - 2))
    return float(min(1.0, 2 * first.mean() ** 2 / second.mean()))


# Pairs


def require_ordinary_rows(upward: np.ndarray, beyond: np.ndarray) -> None:
    """A list of events lacks the rows in which both values are mild, and so understates the dependence."""
    is_complete = ~np.isnan(upward).any(axis=0)
    if is_complete.sum() < FEWEST_PAIRS:
        return
    pairs, within = upward[:, is_complete], ~beyond[:, is_complete]
    advice = "Give every observation, the ordinary ones too."
    if within.all(axis=0).mean() < within.mean(axis=1).prod() / 4:
        raise BayesEVTError(f"Almost every row passes one threshold or the other, as in a list of events. {advice}")
    low = pairs <= np.quantile(pairs, _LOW, axis=1, keepdims=True)
    if not low.all(axis=0).any() and _LOW**2 * pairs.shape[1] > _SURELY_SOME:
        warn(
            "ordinary-pairs-lacking",
            f"No row is low in both variables. If those were left out, the dependence is understated. {advice}",
        )


def check_gaps(name: str, unread: float) -> None:
    words = (
        f"Short gaps hide {unread:.0%} of the readings of {name!r}, so its storms' peaks are missed and the joint risk "
        "understated. Bring both series to one time step, such as each day's maximum, or leave out `run`."
    )
    if unread > _TOO_MANY_GAPS:
        raise BayesEVTError(words)
    if unread > _MANY_GAPS:
        warn("gaps-hide-peaks", words)
