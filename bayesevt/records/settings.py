"""What a record states about itself, besides its tables."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Self


@dataclass(frozen=True)
class Settings:
    """Each fits in JSON. One that does not apply keeps its default."""

    value: str
    time: str | None
    tail: str
    group: str | None = None
    resolution: float | None = None
    origin: float = 0.0  # of the steps that values were rounded to
    notes: list[str] = field(default_factory=list, compare=False)  # they tell of the data, and are no part of them

    # Maxima
    blocks_per_year: float | None = None  # as it was given
    runners_up: list[str] = field(default_factory=list)  # the columns of each block's next largest values
    perception: list[list[Any]] = field(default_factory=list)  # site or None, first year, last year, threshold
    low_outlier: float | None = None
    low_outlier_by_site: list[list[Any]] = field(default_factory=list)  # site and level
    kind: str | None = None
    duration: str | None = None  # of the running mean whose maxima these are
    months: list[int] = field(default_factory=list)  # the only ones that were searched
    dropped: dict[str, float] | None = None

    # Exceedances
    threshold: float | str | None = None
    years: float | None = None
    given: int | None = None  # values on both sides of the threshold
    volume: str | None = None
    volume_is_share: bool = False  # of a year, so that a coming year has 1
    reported_above: str | None = None
    capped: bool = False
    maximum: float | str | None = None  # as it was given
    reported: str | None = None  # the column of each period's share of known claims
    valued: str | None = None  # the last valuation of a listing whose claims were developed
    base_year: float | None = None
    untimed: bool = False  # bare values, for which a year is one value
    unknown_years: bool = False  # a scan made the record without being told its length

    # Exceedances that were taken from a series
    beyond: int | None = None  # readings beyond the threshold, before any declustering
    run: str | None = None
    extremal_index: float | None = None

    # In a fit of format version 1, a level's prior held at the mean covariates, a point process described one unit of
    # volume, and a period's year and time of year were those of its start.
    first_format: bool = False

    def to_json(self) -> dict[str, Any]:
        blank = Settings(self.value, self.time, self.tail)
        always = ["value", "time", "tail", *(() if self.beyond is None else ("run", "extremal_index"))]
        found = {entry.name: getattr(self, entry.name) for entry in fields(self)}
        return {name: value for name, value in found.items() if name in always or value != getattr(blank, name)}

    @classmethod
    def from_json(cls, description: Mapping[str, Any]) -> Self:
        return cls(**description)
