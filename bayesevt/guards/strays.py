"""Parts of a record that lie far from the rest: some values, a site, a member of an ensemble, or a threshold."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..distributions.arrays import quietly
from ..errors import Doubt, figure, in_full, listing
from ..priors.parameters import COUNT
from ..problems.problem import Problem
from ..records.maxima import Maxima
from .chances import Chances, ranks
from .scan import two_sided

_FEWEST = 8  # values that show how the rest scatter
# Between the strays and the rest. From metres to feet is over the first, and a hurricane's surge under the second.
_FACTOR_OF_A_RUN, _FACTOR = 2.5, 4.0
# In standard deviations of the rest's logarithms. Dry years fall far under a river's other floods, so low strays
# need the widest gap, unless they follow each other.
_GAP_OF_A_RUN, _HIGH_GAP, _LOW_GAP = 3.5, 5.0, 10.0
_MOST_OF_A_RUN = 0.2  # a share of the record
_SITE_FACTOR, _CHANCE_OF_SITE = 8.0, 0.02
_LARGE_OFFSET, _CHANCE_OF_MEMBER = 0.33, 1e-3  # the first in the mean chance
_BEYOND_ALL, _UNDER_MOST, _FEWEST_QUIET = 10.0, 0.9, 3


def doubts_of_values(chances: Chances) -> Iterator[Doubt]:
    """Of block maxima. The largest claims of a heavy tail lie far from the rest by nature."""
    record = chances.problem.record
    if not isinstance(record, Maxima):
        return
    found, values = [], record.values
    is_usable = (values > 0) & ~record.historical
    for where, rows in chances.by_site():
        if (strays := _strays(chances, rows := rows[is_usable[rows]])).size:
            when = _in_words(strays + 1, "row ") if chances.years is None else _in_words(chances.years[strays])
            sizes = f"{_span(values[strays])} there, and else {_span(values[np.setdiff1d(rows, strays)])}"
            found.append(f"{where}has {when} far from the rest: {record.value} is {sizes}")
    if found:
        yield Doubt(
            "values-apart",
            f"The record {'; '.join(found[:5])}. If they are in other units or mistyped, the answers are wrong.",
        )


def _in_words(moments: np.ndarray, word: str = "") -> str:
    moments = np.unique(moments)
    is_run = len(moments) > 2 and np.diff(moments).max() <= 1
    return word + (f"{moments[0]:g} to {moments[-1]:g}" if is_run else listing(f"{x:g}" for x in moments))


def _span(values: np.ndarray) -> str:
    return " to ".join(dict.fromkeys(map(figure, (values.min(), values.max()))))


def _strays(chances: Chances, rows: np.ndarray) -> np.ndarray:
    """The smaller group of rows, if the widest gap between the values' logarithms parts it from the rest."""
    none, record = rows[:0], chances.problem.record
    if len(rows) <= _FEWEST:
        return none
    upward = chances.problem.observed.upward
    rows = rows[np.argsort(record.sign * upward[rows])]
    logs = np.log(record.sign * upward[rows])
    gaps = np.diff(logs)
    if gaps[split := int(gaps.argmax())] < np.log(_FACTOR_OF_A_RUN):
        return none
    are_high = split + 1 >= len(rows) / 2
    low, high = slice(split + 1), slice(split + 1, None)
    apart, rest = (high, low) if are_high else (low, high)
    strays = np.sort(rows[apart])
    moments = np.sort((strays if chances.years is None else chances.years[strays]).astype(float))
    is_run = len(strays) > 1 and np.diff(moments).max() <= 1
    if is_run and len(strays) > _MOST_OF_A_RUN * len(rows):  # which is told as a jump
        return none
    least = _GAP_OF_A_RUN if is_run else _HIGH_GAP if are_high else _LOW_GAP
    if len(logs[rest]) < _FEWEST or gaps[split] < max(least * logs[rest].std(), 0 if is_run else np.log(_FACTOR)):
        return none
    # A covariate that explains them leaves them ordinary.
    places = record.sign * chances.places_and_widths[0] * (1 if are_high else -1)
    return strays if places[strays].min() >= np.quantile(places[rows[rest]], 0.9) else none


@quietly
def doubts_of_sites(problem: Problem) -> Iterator[Doubt]:
    """Each site's own level or rate against the regression on all the others."""
    if not problem.pools:
        return
    parameter, sites = problem.site_effects.pooled[0], problem.sites
    estimates, errors = problem.site_guesses[parameter.name]
    design = problem.designs.get(parameter.name)
    columns = np.column_stack([np.ones(len(sites)), *([] if design is None else [design.fitted])])
    if (freedom := len(sites) - columns.shape[1] - 1) < 2:
        return
    inverse = np.linalg.pinv(columns)
    residuals, room = estimates - columns @ (inverse @ estimates), 1 - np.einsum("ij,ji->i", columns, inverse)
    gaps = np.where(room > 1e-9, residuals / room, 0)  # from the regression without that site
    variances = (residuals @ residuals - gaps * residuals) / freedom
    statistics = gaps**2 / (variances / np.maximum(room, 1e-9) + errors**2)
    worst = int(np.nan_to_num(statistics).argmax())
    if abs(gaps[worst]) < np.log(_SITE_FACTOR) or two_sided(statistics[worst], freedom) * len(sites) > _CHANCE_OF_SITE:
        return
    what = "frequency is" if parameter.shows == COUNT else f"values of {problem.record.value} are"
    given = "" if design is None else f" for its {listing(design.columns)}"
    yield Doubt(
        "site-apart",
        f"At {sites.group} {sites.labels.iloc[worst]}, the {what} about {figure(np.exp(abs(gaps[worst])))} times "
        f"{'more' if gaps[worst] > 0 else 'less'} than the others suggest{given}. If its figures are in other units, "
        f"the answers for a new {sites.group} are wrong too.",
    )


def doubts_of_members(chances: Chances, column: str) -> Iterator[Doubt]:
    """The members of an ensemble are fitted as one sample, so none may lie above or below the others."""
    record = chances.problem.record
    if column not in record.rows:
        return
    numbers, labels = pd.factorize(record.rows[column])
    scores, counts = ranks(chances.places_and_widths[0]) - 0.5, np.bincount(numbers)
    if len(labels) < 2:
        return
    offsets = np.bincount(numbers, scores) / (counts * (1 - counts / len(scores)))
    explained = offsets * np.bincount(numbers, scores)
    worst = int(explained.argmax())
    noise = max(scores @ scores - explained[worst], 1e-12) / (len(scores) - 2)
    chance = two_sided(explained[worst] / noise, len(scores) - 2) * len(labels)
    if abs(offsets[worst]) > _LARGE_OFFSET and chance < _CHANCE_OF_MEMBER:
        own, others = (figure(np.nanmedian(record.values[x])) for x in (numbers == worst, numbers != worst))
        yield Doubt(
            "site-apart",
            f"The {column} {labels[worst]} lies apart from the others: its median {record.value} is {own}, and theirs "
            f"{others}. The members are fitted as one sample, so a bias or other units make the answers wrong.",
        )


def doubts_of_perception(problem: Problem) -> Iterator[Doubt]:
    record = problem.record
    if not isinstance(record, Maxima) or not record.settings.perception:
        return
    is_gauged, upward = problem.observed.measured & ~record.historical, problem.observed.upward
    for site, first, last, threshold in record.settings.perception:
        own = np.ones(len(record), bool) if site is None else (record.rows[record.group] == site).to_numpy()
        if not (gauged := upward[own & is_gauged]).size:
            continue
        level, quiet = record.sign * threshold, np.sum(own & record.quiet & (record.perceived == threshold))
        is_low = quiet >= _FEWEST_QUIET and np.mean(gauged > level) > _UNDER_MOST
        is_high = level > _BEYOND_ALL * np.max(upward[own & problem.observed.measured]) > 0
        if is_low or is_high:
            yield Doubt(
                "far-from-record",
                f"The perception threshold {in_full(threshold)} of {first} to {last} lies far from the gauged values, "
                f"{_span(record.sign * gauged)}. Check whether it is a stage, or in other units.",
            )
