"""Quote the layers of a study's own keys or of a programme file, and write the report of a saved fit."""

import inspect
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import BayesEVTError, addressing, current_caller, listing, unknown
from ..files.saved_fit import read_tree, save
from ..files.toml import read_toml
from ..files.writing import write_csv
from ..fits.fit import Fit, JointFit, fit_of
from ..frames.columns import as_count, as_number, parse_amount
from ..inference.sampling import resolve_seed
from ..inference.stacks import InferenceData
from ..pricing.layer import Layer
from ..pricing.loadings import Loadings
from ..pricing.prices import price
from ..pricing.wording import (
    formatted_blend,
    formatted_figures,
    formatted_pattern,
    formatted_prices,
    formatted_quotes,
    short_names,
)
from ..problems.problem import Problem
from ..quantities.labels import in_units
from ..quantities.wording import effective_draws, formatted_summaries
from ..records.record import Record
from ..reporting.quotation import Quotation
from .fitting import fitted, problem_of, saved_fit
from .joint import JOINT_PERIODS
from .points import PERIODS, point_of
from .runs import FIT, REPORT, Run
from .sections import (
    show_assumptions,
    show_convergence,
    show_problem,
    show_verdicts,
    write_figure,
    write_findings,
    write_report,
)

_OF_LAYER = tuple(inspect.signature(Layer).parameters)
_OF_ONE_LAYER = ("cover", "limit", "retention", "name")
_OF_ANY_LAYER = (*(name for name in _OF_LAYER if name not in _OF_ONE_LAYER), *Loadings._fields)
_OF_PROGRAMME = ("layer", "title", "treaty_year", "income")
_OF_FILE = (*_OF_PROGRAMME, *_OF_LAYER, *_OF_ANY_LAYER)

PRICES, PLOT, WORKBOOK = "prices.csv", "premium.png", "quote.xlsx"
_NO_FACTOR = (
    "\nA default prior has no credibility factor. To weigh your own view, give priors in a model file or a study."
)
_PATTERN = (
    "Over the year after each age, claims grow by drift, and large ones come to light by the factor late.\n"
    "factor and reported lead to the ultimate. The error of late is carried into the price."
)
_QUOTED = ["quote", "rate_on_line", "rate_on_income", "expected_loss", "burning_cost"]
_TERMS = ("limit", "retention", "aggregate_deductible", "aggregate_limit", "reinstatements", "share")


@dataclass(frozen=True)
class Programme:
    """`terms` are the other arguments of `price`."""

    layers: list[Layer]
    terms: dict[str, Any]
    title: str | None = None
    treaty_year: int | None = None

    def require_money_of(self, record: Record) -> None:
        year = record.settings.base_year
        if self.treaty_year not in (None, year):
            found = "are not indexed" if year is None else f"are in the money of {year:g}"
            raise BayesEVTError(
                f"The programme's treaty_year is {self.treaty_year}, but the claims {found}. Price from the file of "
                "claims with `inflation`, and with no other `base_year`; or remove treaty_year."
            )


def programme_of(run: Run) -> Programme:
    terms = run.study.layers
    given = {name: x for name, x in run.study.given("layers").items() if name in (*_OF_ANY_LAYER, "income")}
    if "," in given.get("reinstatement_rate", ""):
        given["reinstatement_rate"] = given["reinstatement_rate"].split(",")
    if terms.programme is None:
        if given and not terms.layer:
            raise BayesEVTError(f"{_as_keys(given)} needs a layer. Give `layer`, or `programme`.")
        return _programme(given | {"layer": [{"cover": cover} for cover in terms.layer]})
    if terms.layer:
        raise BayesEVTError("Give the layers with `layer` or in `programme`, but not both.")
    try:
        return _from_file(run.input(terms.programme), given)
    except BayesEVTError as error:
        raise BayesEVTError(f"In the programme {terms.programme}: {error}") from None


def _from_file(path: Path, given: dict[str, Any]) -> Programme:
    stated = read_toml(path)
    _require_known(stated, (*_OF_PROGRAMME, *_OF_ANY_LAYER), "setting")
    layers = stated.get("layer")
    if not isinstance(layers, list) or not layers or not all(isinstance(layer, dict) for layer in layers):
        raise BayesEVTError('Start each layer with a line [[layer]], and follow it with cover = "10m xs 5m".')
    for layer in layers:
        if misplaced := [name for name in layer if name in _OF_PROGRAMME]:
            raise BayesEVTError(f"Move {listing(misplaced)} to the top of the file, above the first [[layer]].")
        _require_known(layer, (*_OF_LAYER, *Loadings._fields), "term of a layer")
    if both := [name for name in given if name in stated or any(name in layer for layer in layers)]:
        raise BayesEVTError(f"The file states {listing(both)} already. Leave out {_as_keys(both)}.")
    # In the file these are keys, and must not be shown as given.
    with addressing(replace(current_caller(), spellings={name: name for name in _OF_FILE})):
        return _programme(stated | given)


def _require_known(given: dict[str, Any], known: tuple[str, ...], what: str) -> None:
    for name in given:
        if name not in known:
            raise unknown(what, name, known)


def _as_keys(names: Iterable[str]) -> str:
    return listing(f"`{name}`" for name in names)


def _programme(stated: dict[str, Any]) -> Programme:
    shared = {name: stated[name] for name in _OF_ANY_LAYER if name in stated}
    rows = [shared | own for own in stated["layer"]]
    layers = [_layer(number, row) for number, row in enumerate(rows, 1)]
    terms: dict[str, Any] = {name: [row.get(name, 0) for row in rows] for name in Loadings._fields if rows}
    if (income := stated.get("income")) is not None:
        terms["income"] = as_number(
            parse_amount(income) if isinstance(income, str) else income, "income", positive=True
        )
    year, title = stated.get("treaty_year"), stated.get("title")
    return Programme(layers, terms, title and str(title), None if year is None else as_count(year, "treaty_year", 1000))


def _layer(number: int, row: dict[str, Any]) -> Layer:
    try:
        Loadings.for_layers(1, **{name: [row.get(name, 0)] for name in Loadings._fields})
        return Layer(**{name: row[name] for name in _OF_LAYER if name in row})
    except BayesEVTError as error:
        raise BayesEVTError(f"Layer {number}: {error}") from None


def quote(run: Run) -> InferenceData:
    programme, saved = programme_of(run), saved_fit(run)
    if not programme.layers:
        raise BayesEVTError('Give at least one layer, as in `layer="50 xs 50"`, or a `programme`.')
    names = [*[FIT] * (saved is None), PRICES, REPORT, WORKBOOK, PLOT]
    run.require_room(*names, or_workbook=True)
    if run.study.claims.inflation is not None:
        run.choose(base_year=programme.treaty_year)
    problem = problem_of(run, "pareto", money=True) if saved is None else Fit(saved).problem
    _require_priceable(problem, programme.layers)
    programme.require_money_of(problem.record)
    point = point_of(run, problem)
    show_problem(run, run.file, problem)
    _show_pattern(run, problem)
    idata = fitted(run, problem) if saved is None else saved
    show_verdicts(run, fit := Fit(idata))
    run.choose(seed=fit.seed)
    quotation = Quotation(idata, programme.layers, point, resolve_seed(run.study.sampling.seed), **programme.terms)
    _show_credibility(run, quotation)
    prices = _show_prices(run, quotation, programme, every_site=point is None)
    show_assumptions(run, fit, quotation.at, PERIODS, quotation.layers)
    if run.workbook is not None:
        _write_quote(run, quotation, prices, run.workbook)
        run.written(run.workbook)
    elif run.out is not None:
        with run.writing(*names) as new:
            if FIT in names:
                save(idata, new[FIT])
            write_csv(prices.reset_index(), new[PRICES])
            write_report(run, idata, new[REPORT], quotation.at, PERIODS, quotation, programme.title)
            _write_quote(run, quotation, prices, new[WORKBOOK])
            _write_plot(idata, quotation.at, programme.layers, new[PLOT])
    return idata


def report_fit(run: Run) -> InferenceData:
    programme, page = programme_of(run), run.out or run.file.with_suffix(".html")
    if page.suffix.lower() in (".html", ".htm"):
        run.out = None  # one page, and no folder to keep the study in
        run.require_room_in(page.parent, page.name)
    else:
        run.require_room(REPORT)
    idata = read_tree(run.file)
    fit = Fit(idata) if programme.layers else fit_of(idata)
    point = point_of(run, fit.problem)
    run.choose(periods=JOINT_PERIODS if isinstance(fit, JointFit) else PERIODS)
    show_convergence(run, fit)
    programme.require_money_of(fit.record)
    quotation = Quotation(idata, programme.layers, point, fit.seed, **programme.terms) if programme.layers else None
    content = point, run.study.question.periods, quotation, programme.title
    if run.out is None:
        page.parent.mkdir(parents=True, exist_ok=True)
        write_report(run, idata, page, *content)
        run.written(page)
    else:
        with run.writing(REPORT) as new:
            write_report(run, idata, new[REPORT], *content)
    return idata


def _show_pattern(run: Run, problem: Problem) -> None:
    if (pattern := problem.arrivals.record.development) is not None:
        text = formatted_pattern(pattern).reset_index().to_string(index=False, col_space=8)
        run.section("Development", f"{text}\n\n{_PATTERN}", development=pattern.reset_index().to_dict("records"))


def _show_credibility(run: Run, quotation: Quotation) -> None:
    if quotation.credibility is not None:
        blend = quotation.blend.drop(columns="exact", errors="ignore")
        defaults = set(blend.index) - set(quotation.fit.problem.model.priors)
        shown = formatted_blend(quotation.credibility, effective_draws(quotation.fit))
        text = shown.rename_axis(None).to_string() + _NO_FACTOR * bool(defaults)
        run.section("Credibility", text, credibility=blend.reset_index().to_dict("records"))


def _show_prices(run: Run, quotation: Quotation, programme: Programme, *, every_site: bool) -> pd.DataFrame:
    draws = effective_draws(quotation.fit)
    if every_site:
        table = price(quotation.idata, programme.layers, seed=quotation.seed, **programme.terms)
        shown = formatted_summaries(table[["median", "lower", "upper"]], draws).drop(columns="median")
        shown.insert(0, "expected_loss", formatted_figures(table, "expected_loss"))
        shown["burning_cost"] = formatted_figures(table, "burning_cost")
    else:
        table, shown = quotation.prices, formatted_prices(quotation.prices, draws)
    title = in_units("Prices for one year", quotation.record) + ("" if every_site else quotation.scenario.where)
    if not every_site and len(shown.to_string().split("\n")[0]) > 120:  # long terms would make the lines wrap
        shown.columns = short_names(programme.layers)
    run.section(title, shown.to_string(), prices=table.reset_index().to_dict("records"))
    quotes = formatted_quotes(table, quotation.income).rename_axis([None] * table.index.nlevels).to_string()
    run.section(
        "Quote", f"{quotes}\n\n{textwrap.fill(quotation.terms_in_words, 100)}", money_of=table.attrs["money_of"]
    )
    return table


def _require_priceable(problem: Problem, layers: list[Layer]) -> None:
    if not problem.by_threshold:
        raise BayesEVTError(f'Pricing needs a threshold model, not {problem.model.name}. Use `model="pareto"` or gpd.')
    threshold = problem.arrivals.record.threshold
    for layer in layers:
        if not isinstance(threshold, str) and problem.sign > 0 and layer.retention < threshold:
            raise BayesEVTError(
                f"The retention of {layer} lies below the threshold {threshold:g}. The model knows nothing of the "
                "claims there. Raise the retention, or lower `threshold`."
            )


def _write_plot(idata: InferenceData, point: Any, layers: list[Layer], path: Path) -> None:
    from ..plot.pricing import premium

    limit = min(layer.limit for layer in layers)
    try:
        write_figure(lambda ax: premium(idata, limit, at=point, ax=ax), path)
    except BayesEVTError:
        if limit < float("inf"):  # an unlimited premium may be infinite throughout, as the prices have said
            raise


def _write_quote(run: Run, quotation: Quotation, prices: pd.DataFrame, path: Path) -> None:
    """`prices` are the quotation's own, or those of every cedant."""
    terms = pd.DataFrame(
        [{name: getattr(x, name) for name in _TERMS} for x in quotation.layers], quotation.prices.index
    )
    terms[list(Loadings._fields)] = quotation.loadings
    moved, as_if = quotation.sensitivity, quotation.as_if
    tables = {
        "Quote": pd.concat([quotation.prices.filter(_QUOTED), terms], axis=1),
        "Prices": prices,
        "As if": as_if,
        "Development": quotation.record.development,
        "Credibility": quotation.credibility,
        "Sensitivity": None
        if moved is None
        else moved.changes.rename_axis("relative change in the expected loss with"),
        "Bad years": quotation.bad_years,
    }
    answers = {name: table.reset_index(allow_duplicates=True) for name, table in tables.items() if table is not None}
    write_findings(run, quotation.fit, answers, f"{quotation.basis} Only the quote is for our share.", path)
