"""Sets of flags that several commands take."""

import dataclasses
import functools
import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from ..errors import BayesEVTError, listing
from ..files.reading.account import Overrides
from . import options as flag


@dataclass(frozen=True)
class Reading:
    delimiter: flag.Delimiter = None
    decimal: flag.Decimal = None
    date_format: flag.DateFormat = None
    encoding: flag.Encoding = None
    header: flag.Header = None
    sheet: flag.Sheet = None
    missing: flag.Missing = None
    where: flag.Where = None
    format: flag.Format = None
    split_year: flag.SplitYear = None

    def overrides(self) -> Overrides:
        return Overrides(**{**vars(self), "missing": tuple(self.missing or ())})

    def forbid_where(self, reason: str) -> None:
        if self.where is not None:
            raise BayesEVTError(f"--where chooses the rows of a table, and cannot be used here: {reason}")


@dataclass(frozen=True)
class RecordFlags:
    value: flag.Value = None
    time: flag.Time = None
    site: flag.Site = None
    lower_tail: flag.LowerTail = False
    threshold: flag.Threshold = None
    years: flag.Years = None
    run: flag.Run = None
    block: flag.Block = None
    start_month: flag.StartMonth = None
    min_coverage: flag.MinCoverage = None
    perception: flag.Perception = None
    lower: flag.Lower = None
    upper: flag.Upper = None
    low_outlier: flag.LowOutlier = None
    cap: flag.Cap = None
    exposure: flag.Exposure = None
    inflation: flag.Inflation = None
    base_year: flag.BaseYear = None
    reported_above: flag.ReportedAbove = None
    volume: flag.Volume = None
    resolution: flag.Resolution = None
    incomplete: flag.Incomplete = None
    kind: flag.Kind = None
    duration: flag.Duration = None
    maximum: flag.Maximum = None
    reported: flag.Reported = None
    claim: flag.Claim = None
    valuation: flag.Valuation = None
    months: flag.Months = None

    def forbid(self, names: Iterable[str], reason: str) -> None:
        given = [f"--{name.replace('_', '-')}" for name in names if getattr(self, name) is not None]
        if given:
            raise BayesEVTError(f"{listing(given)} cannot be used here: {reason}")


@dataclass(frozen=True)
class CellFlags:
    dim: flag.Dim = None
    value: flag.Value = None
    group: flag.Group = None
    members: flag.Members = None
    lower_tail: flag.LowerTail = False
    block: flag.Block = None
    months: flag.Months = None
    start_month: flag.StartMonth = None
    min_coverage: flag.MinCoverage = None
    duration: flag.Duration = None
    threshold: flag.CellThreshold = None
    years: flag.CellYears = None
    run: flag.Run = None
    level: flag.CellLevel = None


@dataclass(frozen=True)
class PairFlags:
    values: flag.Values = None
    time: flag.Time = None
    thresholds: flag.Thresholds = None
    years: flag.Years = None
    run: flag.Run = None
    blocks_per_year: flag.BlocksPerYear = 1
    tails: flag.Tails = "upper"
    margins: flag.Margins = None
    dependence: flag.JointDependence = "logistic"
    levels: flag.JointLevels = None


@dataclass(frozen=True)
class Spreading:
    seed: flag.Seed = None
    sampler: flag.Sampler = "direct"
    workers: flag.Workers = None
    scheduler: flag.Scheduler = None


@dataclass(frozen=True)
class Formulas:
    mu: flag.Mu = None
    sigma: flag.Sigma = None
    xi: flag.Xi = None
    rate: flag.Rate = None
    scaling: flag.Scaling = None


@dataclass(frozen=True)
class Terms:
    layer: flag.Layer = None
    aggregate_deductible: flag.AggregateDeductible = None
    aggregate_limit: flag.AggregateLimit = None
    reinstatements: flag.Reinstatements = None
    reinstatement_rate: flag.ReinstatementRate = None
    share: flag.Share = None
    loading: flag.Loading = None
    sd_loading: flag.SdLoading = None
    brokerage: flag.Brokerage = None
    income: flag.Income = None
    programme: flag.Programme = None


@dataclass(frozen=True)
class Limits:
    profile: flag.Profile = None
    keep_caps: flag.KeepCaps = None


@dataclass(frozen=True)
class Sampling:
    seed: flag.Seed = None
    draws: flag.Draws = 1000
    tune: flag.Tune = None
    sampler: flag.Sampler = "nutpie"


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of each dataclass argument as flags, and hand the command the dataclass."""
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {name: x.annotation for name, x in own.items() if dataclasses.is_dataclass(x.annotation)}
    fields = {name: inspect.signature(group).parameters for name, group in groups.items()}

    @functools.wraps(command)
    def flat(**given: Any) -> None:
        given = {name: None if value in ([], ()) else value for name, value in given.items()}
        gathered = {
            name: group(**{field: given.pop(field) for field in fields[name]}) for name, group in groups.items()
        }
        command(**gathered, **given)

    parameters = [x for name, parameter in own.items() for x in fields.get(name, {name: parameter}).values()]
    flat.__signature__ = inspect.Signature([x.replace(kind=x.KEYWORD_ONLY) for x in parameters])  # type: ignore[attr-defined]
    flat.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return flat
