"""Quote layers from a file of claims or a saved fit."""

import textwrap
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import BayesEVTError
from ..files.atomic import replacing_together
from ..files.csv_out import write_csv
from ..files.saved_fit import save
from ..fits.fit import Fit
from ..inference.stacks import InferenceData
from ..pricing.layer import Layer
from ..pricing.prices import price
from ..pricing.wording import formatted_pattern, formatted_prices, formatted_quotes, short_names
from ..problems.problem import Problem
from ..quantities.wording import number
from ..reporting.quotation import Quotation
from .console import Console
from .groups import Terms
from .levels import FIT, PERIODS, REPORT, Question, write_figure
from .programme import Programme, programme_of
from .sections import print_problem, print_verdicts
from .source import Source

PRICES, PLOT, WORKBOOK = "prices.csv", "premium.png", "quote.xlsx"
_NO_FACTOR = "\nA default prior has no credibility factor. To weigh your own view, give priors in a model file."
_PATTERN = (
    "Over the year after each age, claims grow by drift, and large ones come to light by the factor late.\n"
    "factor and reported lead to the ultimate. The error of late is carried into the price."
)


def price_file(console: Console, source: Source, terms: Terms, question: Question) -> None:
    programme = programme_of(terms)
    if not programme.layers:
        raise BayesEVTError('Give at least one layer, as in --layer "50 xs 50", or a --programme.')
    names = [*[FIT] * (source.saved is None), PRICES, REPORT, WORKBOOK, PLOT]
    question.require_folder_or_workbook(*names)
    if source.flags.inflation is not None and source.flags.base_year is None:
        source = replace(source, flags=replace(source.flags, base_year=programme.treaty_year))
    problem = source.problem(console, "pareto", money=True, profile=question.profile)
    _require_priceable(problem, programme.layers)
    programme.require_money_of(problem.record)
    point = question.point(problem)
    print_problem(console, str(source.file), problem)
    _print_pattern(console, problem)
    idata = source.fitted(problem)
    fit = Fit(idata)
    print_verdicts(console, fit)
    seed = fit.seed if source.sampling.seed is None else source.sampling.seed
    quotation = Quotation(idata, programme.layers, point, seed, **programme.terms)
    _print_credibility(console, quotation)
    prices = _print_prices(console, quotation, programme, every_site=point is None)
    if question.out is not None:
        files = _write(console, quotation, prices, programme, question, names)
        console.written(*files)


def _print_pattern(console: Console, problem: Problem) -> None:
    if (pattern := problem.arrivals.record.development) is not None:
        text = formatted_pattern(pattern).reset_index().to_string(index=False, col_space=8)
        console.section("Development", f"{text}\n\n{_PATTERN}", development=pattern.reset_index().to_dict("records"))


def _print_credibility(console: Console, quotation: Quotation) -> None:
    if quotation.credibility is not None:
        blend = quotation.blend.drop(columns="exact", errors="ignore")
        defaults = set(blend.index) - set(quotation.fit.problem.model.priors)
        text = quotation.credibility.map(number).rename_axis(None).to_string() + _NO_FACTOR * bool(defaults)
        console.section("Credibility", text, credibility=blend.reset_index().to_dict("records"))


def _print_prices(console: Console, quotation: Quotation, programme: Programme, *, every_site: bool) -> pd.DataFrame:
    if every_site:
        table = price(quotation.idata, programme.layers, seed=quotation.seed, **programme.terms)
        shown = table[["expected_loss", "lower", "upper", "burning_cost"]].map(number)
    else:
        table, shown = quotation.prices, formatted_prices(quotation.prices)
    title = "Prices for one year" + ("" if every_site else quotation.scenario.where)
    if not every_site and len(shown.to_string().split("\n")[0]) > 120:  # long terms would make the lines wrap
        shown.columns = short_names(programme.layers)
    console.section(title, shown.to_string(), prices=table.reset_index().to_dict("records"))
    quotes = formatted_quotes(table, quotation.income).rename_axis([None] * table.index.nlevels).to_string()
    console.section(
        "Quote", f"{quotes}\n\n{textwrap.fill(quotation.terms_in_words, 100)}", money_of=table.attrs["money_of"]
    )
    return table


def _write(
    console: Console,
    quotation: Quotation,
    prices: pd.DataFrame,
    programme: Programme,
    question: Question,
    names: list[str],
) -> list[str]:
    from ..reporting.page import write_page
    from .workbook import write_quote

    assert question.out is not None
    if question.workbook is not None:
        write_quote(console, quotation, prices, question.workbook)
        return [str(question.workbook)]
    idata, at = quotation.idata, quotation.at
    with replacing_together(question.out, names) as new:
        if FIT in names:
            save(idata, new[FIT])
        write_csv(prices.reset_index(), new[PRICES])
        write_page(idata, new[REPORT], at, PERIODS, programme.title, quotation.seed, quotation)
        write_quote(console, quotation, prices, new[WORKBOOK])
        plotted = _write_plot(idata, at, programme.layers, new[PLOT])
    return [str(question.out / name) for name in names if plotted or name != PLOT]


def _require_priceable(problem: Problem, layers: list[Layer]) -> None:
    if not problem.by_threshold:
        raise BayesEVTError(f"Pricing needs a threshold model, not {problem.model.name}. Use --model pareto or gpd.")
    threshold = problem.arrivals.record.threshold
    for layer in layers:
        if not isinstance(threshold, str) and problem.sign > 0 and layer.retention < threshold:
            raise BayesEVTError(
                f"The retention of {layer} lies below the threshold {threshold:g}. The model knows nothing of the "
                "claims there. Raise the retention, or lower --threshold."
            )


def _write_plot(idata: InferenceData, point: Any, layers: list[Layer], path: Path) -> bool:
    from ..plot.pricing import premium

    limit = min(layer.limit for layer in layers)
    try:
        write_figure(lambda ax: premium(idata, limit, at=point, ax=ax), path)
    except BayesEVTError:
        if limit < float("inf"):
            raise
        return False  # an unlimited premium that is infinite throughout; the prices have said so
    return True
