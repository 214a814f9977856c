"""A model bound to a record."""

import copy
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from ..errors import BayesEVTError, Doubt, give, in_full, overheard_warnings
from ..formulas.design import Design, design_of
from ..graph.recipe import SITE
from ..priors.defaults import completed
from ..priors.entries import Entry, Priors
from ..priors.parameters import Guess, level_period
from ..priors.prior import Prior, gamma_update
from ..records.claims.development import PATTERN
from ..records.exceedances import Exceedances
from ..records.maxima import Maxima
from ..records.record import Record
from .admission import accepted, doubts_of_columns, doubts_of_maxima, doubts_of_sites, require_suited
from .arrivals import COMING_VOLUME, Arrivals
from .development import DEVELOPMENT, PatternErrors
from .draws import Draws
from .effects import Designs, Effects, Regression
from .forms import CappedForm, Specification, ThresholdForm
from .likelihood.base import Likelihood
from .likelihood.dependence import DependentLikelihood, doubts_of_dependence
from .likelihood.exceedances import ThresholdLikelihood
from .likelihood.maxima import MaximaLikelihood
from .observations import Observations
from .pooling.correlation import FLOODS, Correlation
from .pooling.effects import SiteEffects, SiteGuess
from .pooling.sites import Sites
from .priors import Beliefs, LevelPriors
from .year import Year


class Problem:
    """Its parts, in the order in which they are made:

    `observed`, `arrivals` and `sites` hold what the record says; `designs` what the formulas make of it; `priors`
    every prior; `effects` the parameters at any row; `likelihood` the chance of the record; `beliefs` the priors at
    work. Only a threshold model has `arrivals`, and only a pooled one `sites` and `site_effects`.
    """

    warnings: Sequence[Doubt] = ()  # those that were given while it was made, which its fit keeps

    def __init__(self, model: Specification, record: Record, priors: Mapping[str, Entry] | None = None) -> None:
        """`priors` are those of an earlier fit. Without them, the model's own are completed with defaults."""
        require_suited(model, record)
        record = record.with_clock(model.syntax.clocks)
        self.model, self.form = model, model.form
        if record.settings.maximum is not None and isinstance(self.form, ThresholdForm):
            self.form = self.form.truncated()
        self.family = self.form.family
        self.pattern = PatternErrors(record.tables[PATTERN]) if PATTERN in record.tables else None
        self.record, self.sign = record, record.sign
        self.pools, self.by_threshold = model.pools, model.by_threshold
        self.is_dependent = self.form.pooling is not None and self.form.pooling.dependence
        self.parameter = {parameter.name: parameter for parameter in self.form.parameters}
        self.observed = Observations(record)
        self.designs = {name: self._design(name, formula) for name, formula in model.formulas.items() if formula != "1"}
        self.priors = self._completed_priors() if priors is None else Priors(priors)

    @classmethod
    def of(cls, model: Specification, data: Any) -> Self:
        """From what a user gives `fit`, with its warnings."""
        with overheard_warnings() as heard:
            problem = cls(model, accepted(model, data))
            give(*problem.doubts())
        problem.warnings = heard
        return problem

    def doubts(self) -> list[Doubt]:
        """What a user should hear about this model on this record, once."""
        own = doubts_of_maxima(self.record, self.year) if isinstance(self.record, Maxima) else self.arrivals.doubts()
        doubts, kind = [*doubts_of_columns(self.record, self.model.syntax.columns), *own], self.record.settings.kind
        if kind is not None and kind not in self.model.syntax.columns:
            doubts.append(
                Doubt(
                    "kinds-alike",
                    f"No formula names {kind!r}, so its kinds are fitted as alike. Name it in those of mu and sigma.",
                )
            )
        if self.is_dependent and isinstance(self.record, Maxima):
            doubts += doubts_of_dependence(self.record)
        return [*doubts, *doubts_of_sites(self.record), *self.sites.doubts()] if self.pools else doubts

    def capped(self) -> Self:
        """For a question about claims that go on being stopped at policy limits."""
        other = copy.copy(self)
        other.form = CappedForm(self.arrivals.form)
        other.family = other.form.family
        return other

    # What the record says

    @cached_property
    def arrivals(self) -> Arrivals[ThresholdForm]:
        assert isinstance(self.form, ThresholdForm)
        assert isinstance(self.record, Exceedances)
        return Arrivals(self.model.formulas, self.form, self.record, self.observed)

    @cached_property
    def sites(self) -> Sites:
        pooling = self.form.pooling
        return Sites(self.record, self.parameter, None if pooling is None else pooling.coordinates)

    @property
    def covariates(self) -> list[str]:
        """The columns that a question must give."""
        if self.by_threshold:
            return self.arrivals.covariates
        return [name for name in self.model.syntax.columns if name != self.record.settings.kind]

    @property
    def qualifiers(self) -> list[str]:
        """The columns that a question may give, to narrow it: a new site's place, a kind of event, or a maximum."""
        coordinates = self.sites.coordinates.columns if self.pools and self.sites.coordinates else ()
        maximum = self.arrivals.record.maximum_column if self.by_threshold else None
        return [*coordinates, *filter(None, [self.record.settings.kind, maximum])]

    @cached_property
    def year(self) -> Year:
        if self.by_threshold:
            return self.arrivals.year
        return Year(self.record, [] if self.pools else self.covariates, self.model.syntax)

    @property
    def blocks_per_year(self) -> float:
        """How often a year a level can be exceeded. Infinite for a threshold model."""
        return np.inf if self.by_threshold else self.year.calendar.blocks

    def latest(self) -> dict[str, Any]:
        """The point that an answer holds at when none is asked for: as the record ends, for a whole year.

        In a pooled record it is the site with the most values.
        """
        if self.pools:
            point, site = {self.sites.group: self.sites.longest}, pd.Series([self.sites.longest])
            return point | (self.arrivals.last_volume(site) if self.by_threshold else {})
        if self.by_threshold:
            return self.year.latest(self.arrivals.periods.table) | self.arrivals.last_volume()
        return self.year.latest()

    # The formulas

    def _follows_periods(self, name: str) -> bool:
        return self.by_threshold and name in self.arrivals.form.rate_parameters

    def _design(self, name: str, formula: str) -> Design:
        if self.pools:
            return self.sites.design(formula)
        if self._follows_periods(name):
            return Design(formula, self.arrivals.periods.table, self.arrivals.periods.weights)
        design = design_of(formula, self.record.rows)
        if name == "mu" and len(design.terms) + 1 >= len(self.record):
            raise BayesEVTError(
                f"The formula {formula!r} gives each of the {len(self.record)} values a location of its own, "
                "which leaves nothing to learn their spread from. Use fewer terms."
            )
        return design

    def _row_designs(self) -> Designs:
        if self.pools:
            return {SITE: self.sites.of_rows}
        return {
            name: design.fitted[self.arrivals.periods.of_events] if self._follows_periods(name) else design.fitted
            for name, design in self.designs.items()
        }

    def _period_designs(self) -> Designs:
        periods = self.arrivals.periods.table
        if self.pools:
            return {SITE: self.sites.index(periods[self.sites.group])}
        rates = {name: design.fitted for name, design in self.designs.items() if self._follows_periods(name)}
        sizes = [name for name in self.designs if name not in rates and self.arrivals.record.lists_by_period]
        if self.pattern is not None:
            rates[DEVELOPMENT] = self.pattern.design(periods)
        return rates | {name: self.designs[name].matrix(periods) for name in sizes}

    def is_category(self, column: str) -> bool:
        return any(column in design.levels for design in self.designs.values())

    # The priors

    @cached_property
    def site_guesses(self) -> dict[str, SiteGuess]:
        return self.form.guess_sites(self)

    @cached_property
    def guesses(self) -> dict[str, Guess]:
        return (self.arrivals.guesses() if self.by_threshold else {}) | self.form.guess(self)

    def _completed_priors(self) -> Priors:
        priors = completed(self.model.priors, self.parameter, self.designs, self.guesses, self.observed.upward)
        return self.form.settled(priors, self)

    @cached_property
    def beliefs(self) -> Beliefs:
        has_level_prior = any(level_period(name) > 0 for name in self.priors)
        return Beliefs(self.priors, self.parameter, self._level_priors() if has_level_prior else None)

    def _level_priors(self) -> LevelPriors:
        """They bear on the year that a report would speak of."""
        if self.record.settings.first_format:
            return LevelPriors(self.likelihood, {}, self.record.rows[:0], np.ones(1), {})
        point = pd.DataFrame(self.latest(), [0])
        if self.by_threshold:
            point[COMING_VOLUME] = self.arrivals.volumes.last()
        rows, weights = self.year.through(point)
        designs = {name: design.matrix(rows) for name, design in self.designs.items()}
        return LevelPriors(self.likelihood, designs, rows, weights, self.latest())

    def meaning(self, label: str) -> str:
        """Of a prior's parameter, with the volume that it holds for."""
        words = self.beliefs.meaning(label)
        if not self.by_threshold or self.arrivals.volumes.column is None or self.record.settings.volume_is_share:
            return words
        volume, unit = self.arrivals.volumes.column, self.arrivals.volume_unit
        if self.arrivals.form.describes_whole_book:
            return f"{words}, at a {volume} of {in_full(unit)}" if label in ("mu", "sigma", "index") else words
        return f"{words}, for one unit of {volume}" if label == "rate" else words

    def quantity(self, label: str) -> str:
        """What a prior is on, as the subject of a sentence."""
        return self.beliefs.meaning(label) if level_period(label) > 0 else label

    def was_given(self, label: str) -> bool:
        """Whether this prior is the user's, and not a default."""
        name, _, term = label.removesuffix("]").partition("[")
        entry = self.model.priors.get(name)
        return term in entry if isinstance(entry, Mapping) else entry is not None

    def draw_prior(self, count: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
        values = self.beliefs.draw(count, rng)
        if self.pools:
            values |= self.site_effects.drawn_afresh(values, rng)
        if self.pattern is not None:
            values[self.pattern.name] = self.pattern.draw(count, rng)
        return values | dict(self.form.latent_priors(self, count, rng))

    def conjugate_posteriors(self) -> dict[str, Prior]:
        """The posteriors that are known exactly, and independent of the rest."""
        if not self.by_threshold or self.pools or self.beliefs.derived or self.arrivals.record.lists_by_period:
            return {}
        if self.pattern is not None or self.record.settings.maximum is not None:
            return {}
        form, prior, exact = self.arrivals.form, self.priors.get("rate"), {}
        if isinstance(prior, Prior) and not form.overdispersed and "rate" not in self.designs:
            exact = gamma_update("rate", prior, len(self.record), self.arrivals.periods.weights.sum())
        return exact | form.conjugate_posteriors(self)

    @property
    def least_tail_index(self) -> float:
        return self.arrivals.form.least_tail_index(self)

    # The parameters at the rows, and the likelihood

    @cached_property
    def site_effects(self) -> SiteEffects:
        assert self.form.pooling is not None
        return SiteEffects(self.form.pooling, self.sites, self.designs, self.priors)

    @cached_property
    def effects(self) -> Effects:
        if self.pools:
            return self.site_effects
        return Regression(self.parameter, self.designs, self.priors, self.form.latents)

    @cached_property
    def likelihood(self) -> Likelihood:
        shared = self.form, self.record, self.observed, self.effects, self._row_designs()
        if self.by_threshold:
            return ThresholdLikelihood(*shared, arrivals=self.arrivals, period_designs=self._period_designs())
        if self.is_dependent:
            floods = Correlation(FLOODS, len(self.sites), self.sites.points, self.priors)
            return DependentLikelihood(*shared, blocks=self.blocks_per_year, correlation=floods)
        return MaximaLikelihood(*shared, blocks=self.blocks_per_year)

    # The posterior's variables

    @property
    def population(self) -> list[str]:
        """Those that the sampler moves, besides the sites' own."""
        return [*self.beliefs.names, *([] if self.pattern is None else [self.pattern.name])]

    @property
    def coords(self) -> dict[str, Any]:
        coords = {f"{name}_term": design.terms for name, design in self.designs.items()}
        if self.pattern is not None:
            coords[self.pattern.dim] = self.pattern.labels
        return coords | {self.sites.dim: self.sites.labels.tolist()} if self.pools else coords

    @property
    def posterior_dims(self) -> dict[str, tuple[str, ...]]:
        """Each variable's dimensions after chain and draw. Fixed parameters are left out."""
        dims: dict[str, tuple[str, ...]] = {
            name: (name.removesuffix("coef") + "term",) if isinstance(self.priors[name], Mapping) else ()
            for name in self.beliefs.names
        }
        if self.pattern is not None:
            dims[self.pattern.name] = (self.pattern.dim,)
        if self.pools:
            dims |= dict.fromkeys(self.site_effects.names, (self.sites.dim,))
        return dims | dict.fromkeys(self.form.latents, ())

    def moved(self, draws: Draws) -> dict[str, np.ndarray]:
        """The scalars that a sampler moves, by their labels."""
        coords, dims, beliefs = self.coords, self.posterior_dims, self.priors.flat()
        scalars: dict[str, np.ndarray] = {}
        for name in (*self.population, *(self.site_effects.sampled if self.pools else ())):
            if dims[name]:
                scalars |= {f"{name}[{label}]": draws[name][..., k] for k, label in enumerate(coords[dims[name][0]])}
            else:
                scalars[name] = draws[name]
        return {label: x for label, x in scalars.items() if label not in beliefs or isinstance(beliefs[label], Prior)}

    @property
    def walls(self) -> list[str]:
        return self.beliefs.walls
