"""Questions about two variables at once."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ..distributions.arrays import quantiles, quietly
from ..errors import BayesEVTError, require_choice
from ..fits.assembly import SAMPLE_DIMS
from ..fits.fit import JointFit
from ..inference.stacks import InferenceData
from ..problems.joint.problem import CHI
from ..records.pairs import Pairs
from .answers import argument, interval, tabulate
from .far import hold_levels, one_question
from .hazard import Hazard
from .levels import SUMMARY, level_table, require_modelled
from .scenario import Scenario
from .years import require_room

KINDS = ("or", "and")
_AT_ONCE = 1_000_000


def margin(idata: InferenceData, name: str) -> InferenceData:
    """One variable of a joint fit, as an ordinary fit. Its draws have learnt from the other variable too.

    Examples
    --------
    >>> storm, own = np.random.default_rng(1).gumbel(size=(2, 2, 60))  # simulated
    >>> record = be.Pairs(pd.DataFrame(np.maximum(storm[0], own).T, columns=["surge", "wave"]), ("surge", "wave"))
    >>> idata = be.Joint(be.GEV(), be.GEV()).fit(record, seed=1)
    >>> sorted(be.margin(idata, "surge").posterior.data_vars)
    ['mu', 'sigma', 'xi']
    """
    fit = JointFit(idata)
    return fit.margin(fit.side_of(name))


@one_question
def joint_return_period(
    idata: InferenceData, levels: Mapping[str, Any], *, kind: str = "and", at: Any = None
) -> xr.DataArray:
    """Posterior draws of the mean years between passing both `levels` ("and"), or at least one of them ("or").

    For annual maxima, "and" means in one year, and not in one storm. For pairs with thresholds it means in one
    observation or storm. A list of levels adds a dimension. A draw that rules the event out is `inf`.

    Examples
    --------
    >>> storm, own = np.random.default_rng(1).gumbel(size=(2, 2, 60))  # simulated
    >>> record = be.Pairs(pd.DataFrame(np.maximum(storm[0], own).T, columns=["surge", "wave"]), ("surge", "wave"))
    >>> idata = be.Joint(be.GEV(), be.GEV()).fit(record, seed=1)
    >>> be.joint_return_period(idata, {"surge": 3, "wave": [3, 4]}).dims
    ('chain', 'draw', 'wave')
    """
    return JointScenario(JointFit(idata), at).periods(levels, kind, lambda often: often)


@one_question
def predictive_joint_return_period(
    idata: InferenceData, levels: Mapping[str, Any], *, kind: str = "and", at: Any = None
) -> xr.DataArray:
    """The joint return period that accounts for the uncertainty of the parameters: 1 / the mean frequency.

    Examples
    --------
    >>> storm, own = np.random.default_rng(1).gumbel(size=(2, 2, 60))  # simulated
    >>> record = be.Pairs(pd.DataFrame(np.maximum(storm[0], own).T, columns=["surge", "wave"]), ("surge", "wave"))
    >>> idata = be.Joint(be.GEV(), be.GEV()).fit(record, seed=1)
    >>> bool(be.predictive_joint_return_period(idata, {"surge": 3, "wave": 3}, kind="or") < 20)
    True
    """
    return JointScenario(JointFit(idata), at).periods(levels, kind, np.mean)


class JointHazard(NamedTuple):
    """The two margins at one point. `weights` are the shares of the parts of its year."""

    margins: tuple[Hazard, ...]
    weights: np.ndarray
    chi: np.ndarray

    def subset(self, draws: np.ndarray) -> "JointHazard":
        return JointHazard(tuple(hazard.subset(draws) for hazard in self.margins), self.weights, self.chi[draws])


class JointScenario:
    @one_question
    def __init__(self, fit: JointFit, at: Any) -> None:
        self.fit, self.scenarios = fit, [Scenario(own, at) for own in fit.margins]
        self._dependence = fit.problem.dependence
        blocks = fit.problem.margins[0].blocks_per_year
        self._per_year = float(np.mean(fit.record.per_year)) if fit.record.by_threshold else blocks

    @property
    def where(self) -> str:
        return max((scenario.where for scenario in self.scenarios), key=len)

    def hazards(self) -> Iterator[JointHazard]:
        seasons = [set(x.fit.problem.year.open_columns(x.table.columns)) for x in self.scenarios]
        for margins in zip(*(scenario.hazards() for scenario in self.scenarios), strict=True):
            coarse, fine = sorted((hazard.weights[0] for hazard in margins), key=len)
            is_alike = len(coarse) == len(fine) and np.allclose(coarse, fine) and seasons[0] == seasons[1]
            if not (is_alike or (len(coarse) == 1 and np.isclose(coarse[0], fine.sum()))):
                raise BayesEVTError(
                    "The two margins divide the year differently. Give both the same seasonal covariate, or one none."
                )
            yield JointHazard(margins, fine, self.fit.values[CHI.name])

    def only_hazard(self) -> JointHazard:
        self.scenarios[0].require_one_point("`at` must be one point here. Give a single value for each covariate.")
        return next(self.hazards())

    @quietly
    def chance(self, hazard: Hazard, upward: float) -> np.ndarray:
        """That one observation passes a level, by draw and part of the year."""
        each = hazard.problem.form.intensity(np.full((1, 1, 1), upward), hazard.local)[:, 0] / self._per_year
        return np.asarray(each if self.fit.record.by_threshold else -np.expm1(-each))

    def frequency(self, hazard: JointHazard, first: np.ndarray, second: np.ndarray, kind: str) -> np.ndarray:
        """How often a year, from the `chance` of each level. Their last two axes are draws and parts."""
        chances = self._dependence.chances(first, second, hazard.chi[:, None])[KINDS.index(kind)]
        return np.asarray(self._per_year * (chances * hazard.weights).sum(axis=-1))

    @one_question
    def periods(self, levels: Any, kind: str, pool: Callable[[np.ndarray], Any]) -> xr.DataArray:
        require_choice("kind", kind, KINDS)
        names = self.fit.record.names
        if not isinstance(levels, Mapping) or set(levels) != set(names):
            raise BayesEVTError(f"`levels` is a dict with a level for each of {names[0]!r} and {names[1]!r}.")

        def period(hazard: JointHazard, *asked: float) -> Any:
            chances = []
            for scenario, own, level in zip(self.scenarios, hazard.margins, asked, strict=True):
                require_modelled(scenario, own, level)
                chances.append(self.chance(own, own.problem.sign * level))
            with np.errstate(divide="ignore", over="ignore"):
                return 1 / pool(self.frequency(hazard, chances[0], chances[1], kind))

        dims = {name: f"{name}_level" if name in SAMPLE_DIMS else name for name in names}
        arguments = {dim: argument(levels[name], "levels") for name, dim in dims.items()}
        periods = tabulate("joint_return_period", self.scenarios[0], arguments, period, self.hazards())
        for scenario, name in zip(self.scenarios, names, strict=True):
            hold_levels(scenario.hazards(), levels[name], f"{name} level")
        return periods

    @quietly
    def simulate(self, count: int, rng: np.random.Generator) -> pd.DataFrame:
        """Each year's extreme of each variable: the greatest of those of its parts."""
        require_room(2 * count)
        whole, parts = self.only_hazard(), []
        draws = rng.permutation(self.fit.draws)[np.arange(count) % self.fit.draws]
        for chosen in np.array_split(draws, 1 + count * len(whole.weights) // _AT_ONCE):
            hazard = whole.subset(chosen)
            drawn = self._dependence.draw(np.repeat(hazard.chi[:, None], len(hazard.weights), axis=1), rng)
            parts.append([self._extremes(*own) for own in zip(hazard.margins, drawn / hazard.weights, strict=True)])
        return pd.DataFrame(np.hstack(parts).T, columns=self.fit.record.names)

    def _extremes(self, hazard: Hazard, intensities: np.ndarray) -> np.ndarray:
        levels = hazard.problem.form.level(intensities[:, None], hazard.local)[:, 0]
        largest = np.where(np.isinf(intensities), -np.inf, levels).max(axis=1)
        return np.where(np.isneginf(largest), np.nan, hazard.problem.sign * largest)


# The summary that reports and studies give


def both_means(record: Pairs) -> str:
    if record.by_threshold:
        return f"'Both' means in one {'storm' if record.settings.run else 'observation'}."
    block = "year" if record.per_year[0] == 1 else "block"
    return f"'Both' means in one {block}, and not in one storm: the two may come at different times."


def period_summary(scenario: JointScenario, levels: Mapping[str, Any], kind: str) -> pd.Series:
    """The median, a 90% interval and the predictive period of one pair of levels."""
    periods = scenario.periods(levels, kind, lambda often: often).to_numpy().ravel()
    with np.errstate(divide="ignore"):
        return pd.Series([*quantiles(periods, interval(0.9)), 1 / np.mean(1 / periods)], SUMMARY)


def equally_rare(scenario: JointScenario, periods: np.ndarray) -> pd.DataFrame:
    """For each period: both variables' predictive levels, and the joint periods of those."""
    scenario.only_hazard()
    names, rows = scenario.fit.record.names, {}
    levels = np.column_stack([level_table(own, periods)["predictive"] for own in scenario.scenarios])
    for period, pair in zip(np.atleast_1d(periods), levels, strict=True):
        if np.isnan(pair).any():  # within a threshold, of which `level_table` has warned
            rows[period] = [*pair, *[np.nan] * 4]
            continue
        either, both = (period_summary(scenario, dict(zip(names, pair, strict=True)), kind) for kind in ("or", "and"))
        rows[period] = [*pair, either["predictive"], *both[["predictive", "lower", "upper"]]]
    columns = [*names, "period of either", "period of both", "both: lower", "both: upper"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("period")
