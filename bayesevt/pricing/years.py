"""Simulated years, for questions and terms that have no formula."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..errors import BayesEVTError, warn
from ..fits.fit import Fit, JointFit, is_joint
from ..frames.columns import as_count
from ..inference.sampling import resolve_seed
from ..inference.stacks import InferenceData
from ..quantities.far import one_question
from ..quantities.joint import JointScenario
from ..quantities.risk import explain_infinite_mean, layer_premium
from ..quantities.years import require_room, yearly_extremes
from .layer import Layer, Payout, as_layers
from .prices import check_layer, hold_programme, pricing_scenario
from .simulation import Batch, simulate_claims

_MANY_QUIET = 0.01  # skipping this share of the years shortens every return period by as much


@one_question
def simulate_years(
    idata: InferenceData,
    years: int,
    *,
    layers: Layer | str | Sequence[Layer | str] = (),
    at: Any = None,
    seed: Any = None,
) -> pd.DataFrame:
    """One row a simulated year, with its extreme in the column `largest`; for a pooled fit, in a column for each site.

    Each year takes one draw of the parameters, so the table is predictive. Sites flood together if the model had
    `dependence`. `at` is one point, or some fitted sites. A year in which no value passes a threshold has NaN. Fill
    those in before taking a quantile or a mean, which would skip them; a warning says so if they are over 1%.

    A joint fit has a column for each variable. A year's two extremes need not come in one storm.
    For one portfolio's claims, `layers` adds a column each: the year's ceded loss, after the layer's terms and share.

    Examples
    --------
    >>> record = be.Maxima(be.datasets.load("feather"), "flow", time="year")
    >>> idata = be.GEV().fit(record, seed=1)
    >>> years = be.simulate_years(idata, 10_000, seed=1)
    >>> round(float((years["largest"] > 142_000).mean()), 1)
    0.1
    """
    rng, count = np.random.default_rng(resolve_seed(seed)), as_count(years, "years")
    if layers is not None and np.size(np.asarray(layers, object)):
        table = _with_layers(idata, count, as_layers(layers), at, rng)
    elif is_joint(idata):
        table = JointScenario(JointFit(idata), at).simulate(count, rng)
    else:
        table = yearly_extremes(Fit(idata), count, at, rng)
    _warn_of_quiet_years(table)
    return table.set_axis(pd.RangeIndex(1, count + 1, name="year"))


def _warn_of_quiet_years(table: pd.DataFrame) -> None:
    shares = table.isna().mean()
    if (share := shares.max()) > _MANY_QUIET:
        warn(
            "quiet-years",
            f"In {share:.0%} of the simulated years nothing passes the threshold, so their {shares.idxmax()!r} is NaN. "
            "A plain quantile or mean skips them, and comes out too extreme. First give those years the threshold, "
            "with the table's fillna: quantiles beyond the threshold are then right.",
        )


def _claims(
    idata: InferenceData, count: int, layers: list[Layer], at: Any, rng: np.random.Generator
) -> Iterator[Batch]:
    scenario = pricing_scenario(idata, at)
    scenario.require_one_point("Layers are simulated for one portfolio at a time. Choose it with `at`.")
    hazard = next(scenario.hazards())
    hold_programme(scenario, layers)
    for layer in layers:
        check_layer(scenario, hazard, layer)
        if Payout(layer).useful_limit == np.inf:
            explain_infinite_mean(hazard, layer_premium(hazard, layer.retention, np.inf), f"the loss to {layer}")
    return simulate_claims(hazard, hazard.floor, count, rng)


def _largest(batch: Batch, amounts: np.ndarray, otherwise: float) -> np.ndarray:
    largest = np.full(len(batch.draws), otherwise)
    np.fmax.at(largest, batch.years, amounts)
    return largest


def _total(batch: Batch, amounts: np.ndarray) -> np.ndarray:
    return np.bincount(batch.years, amounts, len(batch.draws)).astype(float)


@np.errstate(invalid="ignore", over="ignore")
def _with_layers(
    idata: InferenceData, count: int, layers: list[Layer], at: Any, rng: np.random.Generator
) -> pd.DataFrame:
    names = ["largest", *map(str, layers)]
    if len(set(names)) < len(names):
        raise BayesEVTError("Two of the layers are the same. Leave one out, or give each a `name`.")
    require_room(count * len(names))
    values, first = np.empty((count, len(names))), 0
    for batch in _claims(idata, count, layers, at, rng):
        ceded = [x.share * Payout(x).of_years(_total(batch, Payout(x).of_claims(batch.sizes))) for x in layers]
        values[first : first + len(batch.draws)] = np.column_stack([_largest(batch, batch.sizes, np.nan), *ceded])
        first += len(batch.draws)
    return pd.DataFrame(values, columns=names)


@np.errstate(invalid="ignore", over="ignore")
def gross_and_net(idata: InferenceData, count: int, layers: list[Layer], at: Any, seed: Any) -> pd.DataFrame:
    """Each year's largest claim and its total of the claims over the threshold, before and after the layers pay."""
    _require_no_overlap(layers)
    require_room(4 * count)
    parts = []
    for batch in _claims(idata, count, layers, at, np.random.default_rng(resolve_seed(seed))):
        gross = np.minimum(batch.sizes, 1e300)
        net = gross - sum(x.share * Payout(x).in_turn(gross, batch.years) for x in layers)
        occurrence = {("occurrence", side): _largest(batch, x, 0.0) for side, x in (("gross", gross), ("net", net))}
        aggregate = {("aggregate", side): _total(batch, x) for side, x in (("gross", gross), ("net", net))}
        parts.append(pd.DataFrame(occurrence | aggregate))
    return pd.concat(parts, ignore_index=True)


def _require_no_overlap(layers: list[Layer]) -> None:
    for layer in layers:
        covering = [x for x in layers if x.retention <= layer.retention * (1 + 1e-12) < x.retention + x.limit]
        if sum(x.share for x in covering) > 1 + 1e-9:
            raise BayesEVTError(
                f"The layers {covering[0]} and {covering[1]} overlap, so they are alternatives and no one programme. "
                "Choose one of them for the net losses."
            )
