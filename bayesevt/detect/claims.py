"""Signs in a list of claims: repeated ids, total losses, late reports, and what its index and valuations mean."""

import numpy as np
import pandas as pd
from scipy import special

from ..errors import BayesEVTError, counted, listing, warn
from ..frames.columns import is_number_column, places
from ..frames.times import calendar_years, in_years
from .names import FACTOR_WORDS, NO_ID, RATE_WORDS, is_claim_id_name, is_index_name, may_be_claim_id_name

_FEWEST_IDS = 10  # a column with fewer names gauges or portfolios
_MANY_TOTAL_LOSSES, _RISEN = 0.03, 1.25
_HIGHEST_RATE = 30  # percent
_MANY_CROSSINGS = 12
_STILL_GROWING, _CLEAR = 0.1, 1.65  # a rise in the log of the frequency, and one in standard errors
_UNLIKELY, _CLEARLY_FEWER = 0.005, 0.8
_MOST_LATE_YEARS, _FEWEST_EARLIER = 4, 3


# Ids


def require_listed_once(claims: pd.DataFrame, value: str, time: str | None, group: str | None) -> None:
    """A claim that has a row for each valuation or payment would count several times."""
    for name in claims.columns.drop([value, *filter(None, [time, group])], errors="ignore"):
        is_certain = is_claim_id_name(name) or (name.lower() == "claim" and not is_number_column(claims[name]))
        if not is_certain and not (may_be_claim_id_name(name) and claims[name].nunique() >= _FEWEST_IDS):
            continue
        repeated = _repeated_ids(claims, name, time, group)
        if not repeated.any():
            continue
        first = claims[name][repeated].iloc[0]
        found = (
            f"The column {name!r} has {counted(claims[name][repeated].nunique(), 'id')} more than once, such as "
            f"{first} in {places(claims, repeated & (claims[name] == first).to_numpy())}."
        )
        if not is_certain:
            warn(
                "repeated-ids",
                f"{found} Each row counts as an event of its own. If those rows are one event, keep one of them.",
            )
            continue
        raise BayesEVTError(
            f"{found} Each row would count as a claim. If the rows are valuations, name their columns with `claim` "
            "and `valuation`, or keep the latest, as `where` can; if they are payments or parts, add them up. If "
            "they really are separate claims, rename that column."
        )


def _repeated_ids(claims: pd.DataFrame, name: str, time: str | None, group: str | None) -> np.ndarray:
    ids = claims[name].astype(object).where(claims[name].notna(), "").astype(str).str.strip().str.lower()
    keys = pd.DataFrame({"id": ids.to_numpy(), "site": claims[group].to_numpy() if group else 0})
    if time is not None and _start_anew_each_year(keys.assign(year=calendar_years(claims[time]))):
        keys["year"] = calendar_years(claims[time])
    return np.asarray(keys.duplicated(keep=False).to_numpy() & ~ids.isin(NO_ID).to_numpy())


def _start_anew_each_year(keys: pd.DataFrame) -> bool:
    """Whether the ids count 1, 2, 3 within each year."""
    numbers = pd.to_numeric(keys["id"], errors="coerce").groupby([keys["site"], keys["year"]])
    return bool(numbers.ngroups and ((numbers.min() == 1) & (numbers.max() == numbers.size())).all())


# Limits


def warn_of_total_losses(values: np.ndarray, maxima: np.ndarray) -> None:
    if (totals := int(np.sum(values == maxima))) >= max(3, _MANY_TOTAL_LOSSES * len(values)):
        warn(
            "total-losses",
            f"{totals:,} of the {len(values):,} claims equal their `maximum`, but the model has no heap of total "
            "losses there, and prices too low. Give that amount as `cap` instead, and let the caps go on applying.",
        )


def limits_have_risen(caps: np.ndarray, times: pd.Series) -> bool:
    if len(caps) < 10:
        return False
    early, late = np.array_split(caps[np.argsort(in_years(times), kind="stable")], 2)
    return bool(late.min() > _RISEN * early.min() and late.max() > _RISEN * early.max())


def add_up_to_a_whole(shares: np.ndarray) -> bool:
    """As fractions or as percentages."""
    return any(np.isclose(shares.sum(), whole, rtol=0.02) for whole in (1, 100))


# Inflation


def doubt_the_index(index: pd.Series) -> None:
    """Brokers also send yearly rates, each year's factor, and factors that bring old claims up to date."""
    steps = index.to_numpy()[1:] / np.where(index > 0, index, np.nan)[:-1]
    if not steps.size:
        return
    name, values, falls = str(index.name), listing(f"{x:g}" for x in index), int(np.sum(steps < 1))
    subject, often_falls = "`inflation`" if index.name is None else repr(name), falls > max(1, steps.size / 4)
    is_small = index.max() < _HIGHEST_RATE and not np.any(index == 1)
    is_called_rates = FACTOR_WORDS.search(name) or (is_small and RATE_WORDS.search(name))
    if falls > 0.75 * steps.size and np.prod(steps) < 0.95:
        found, remedy = "factors that bring old claims up to date", "Give 1 over each"
    elif is_called_rates or not np.all(steps > 0.8) or index.max() < 0.25:
        found, remedy = "yearly rates, or each year's own factor", "Multiply them up to an index"
    elif often_falls and not is_index_name(name):
        found, remedy = "each year's own factor", "Multiply them up to an index; or if it is one, name it index"
    else:
        # Without a name, only numbers that could each be one year's factor give cause for doubt.
        may_be_changes = is_small and not is_index_name(name) and (index.name or index.between(0.9, 1.15).all())
        if often_falls or np.all(steps == 1) or may_be_changes:
            sign = "hardly rises:" if often_falls or np.all(steps == 1) else "is"
            remedy = "It is taken as the level of prices. If it is their change, multiply it up to an index."
            warn("index-doubtful", f"{subject} {sign} {values}. {remedy}")
        return
    warn(
        "not-an-index",
        f"Inflation is given as an index that rises with prices, but {subject} looks like {found}: {values}. {remedy}.",
    )


# Claims that are not known yet


def warn_of_quiet_last_dates(moments: np.ndarray) -> None:
    """The record may begin and end in mid-year, so its years are counted back from the last event."""
    whole = int(np.ptp(moments) + 0.1)
    counts = np.bincount((moments.max() - moments).astype(int))[:whole][::-1]
    years = np.floor(moments.max()) - np.arange(whole)[::-1]
    warn_of_quiet_last_years(pd.Series(counts, years), pd.Series(counts.sum() / max(whole, 1), years))


def warn_of_quiet_last_years(counts: pd.Series, expected: pd.Series) -> None:
    """Both are by year. `expected` spreads the same total by the exposure."""
    years, seen, due = expected.index, counts.reindex(expected.index, fill_value=0).to_numpy(), expected.to_numpy()
    lengths = range(1, min(_MOST_LATE_YEARS, len(seen) - _FEWEST_EARLIER, len(seen) // 2) + 1)
    chance, last = min(((_chance_of_so_few(seen, due, last), last) for last in lengths), default=(1.0, 0))
    if chance < _UNLIKELY:
        when = f"{years[-1]:g}" if last == 1 else f"{years[-last]:g} to {years[-1]:g}"
        warn(
            "late-claims",
            f"The record has {seen[-last:].sum():,} events in {when}, where the earlier years suggest about "
            f"{due[-last:].sum() * seen[:-last].sum() / due[:-last].sum():,.0f}. If these are claims, the last years "
            "look under-reported, which makes prices too low. Give the share that is known with `reported`, or a "
            "development listing with `claim` and `valuation`.",
        )


def _chance_of_so_few(seen: np.ndarray, due: np.ndarray, last: int) -> float:
    """In the `last` years. It allows for counts that vary more than Poisson's, and for a fall that came earlier."""
    earlier = due[:-last] * seen[:-last].sum() / due[:-last].sum()
    just_before = slice(-last - _FEWEST_EARLIER, -last)
    if seen[-last:].sum() / due[-last:].sum() >= _CLEARLY_FEWER * seen[just_before].sum() / due[just_before].sum():
        return 1.0
    dispersion = max(1.0, np.sum((seen[:-last] - earlier) ** 2 / earlier) / (len(earlier) - 1))
    share = due[:-last].sum() / due.sum()
    return float(special.betainc(seen[:-last].sum() / dispersion, seen[-last:].sum() / dispersion + 1, share))


# Development


def doubt_the_pattern(table: pd.DataFrame, tail_index: float) -> None:
    if table["claims"].sum() >= 10 and np.average(table["drift"], weights=table["claims"]) < 0.5:
        raise BayesEVTError(
            "The amounts fall by over half from one valuation to the next. Each must be the claim's whole cost as then "
            "known, paid and reserved. If they are each year's movements, or the reserves alone, add them up."
        )
    last = table.iloc[-max(1, len(table) // 3) :]
    growth, arrivals = np.log(last["factor"].iloc[0]), -np.log(last["reported"].iloc[0])
    rise = tail_index * growth + arrivals
    drift_error = np.sqrt(np.sum(last["scatter"] ** 2 / np.maximum(last["claims"], 1)))
    is_clear = rise > _CLEAR * np.hypot.reduce(last["error"].to_numpy())
    is_clear |= tail_index * growth > _STILL_GROWING and np.log(last["drift"]).sum() > _CLEAR * drift_error
    if rise > _STILL_GROWING and is_clear:
        warn(
            "still-developing",
            f"Large claims still grew {np.expm1(rise):.0%} more frequent from age {last.index[0] + 1} to "
            f"{len(table) + 1}, the oldest in the listing. Nothing is added for later growth, so the price is probably "
            "too low. Add older years, or a loading.",
        )


def doubt_the_selection(amounts: np.ndarray, latest: np.ndarray, levels: np.ndarray, tail_index: float) -> None:
    """Where amounts often fall, some claims should have ended under the level that brought them onto the list."""
    before, after = amounts[:, :-1], amounts[:, 1:]
    seen = (before > levels[:, None]) & ~np.isnan(after)
    crossings_due = tail_index * np.maximum(1 - after[seen] / before[seen], 0).sum()
    if crossings_due > _MANY_CROSSINGS and np.all(latest >= levels):
        warn(
            "listing-selected",
            "No claim has ended under the threshold or the reporting level, though amounts often fall. If those that "
            "fell back were taken off the listing, it overstates the growth and the price. Ask for every claim that "
            "was ever over that level.",
        )
