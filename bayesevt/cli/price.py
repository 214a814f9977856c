"""Price layers from a file of claims or a saved fit."""

from pathlib import Path
from typing import Any

from ..errors import BayesEVTError
from ..files.atomic import replacing_together
from ..files.csv_out import write_csv
from ..files.saved_fit import read_tree, save
from ..fits.fit import Fit
from ..inference.stacks import InferenceData
from ..pricing.credibility import credibility
from ..pricing.layer import Layer
from ..pricing.prices import price
from ..pricing.wording import formatted_prices
from ..problems.points import describe_point
from ..problems.problem import Problem
from ..quantities.wording import number
from .console import Console
from .groups import Reading, RecordFlags, Sampling, Terms
from .levels import FIT, REPORT, Question, fit_quietly, write_figure, write_report
from .records import choose_model, read_record
from .sections import print_problem, print_verdicts

PRICES, PLOT = "prices.csv", "premium.png"
_NO_FACTOR = "\nA default prior has no credibility factor. To weigh your own view, give priors in a model file."
_NETCDF = (b"\x89HDF", b"CDF")


def layers_of(terms: Terms) -> list[Layer]:
    given = {name: value for name, value in vars(terms).items() if name != "layer" and value is not None}
    return [Layer(text, **given) for text in terms.layer or ()]


def price_file(
    console: Console,
    file: Path,
    reading: Reading,
    flags: RecordFlags,
    name: str | None,
    terms: Terms,
    question: Question,
    sampling: Sampling,
) -> None:
    layers = layers_of(terms)
    if not layers:
        raise BayesEVTError('Give at least one layer, as in --layer "50 xs 50".')
    saved = _is_saved_fit(file)
    names = [*[FIT] * (not saved), PRICES, REPORT, PLOT]
    question.require_room(*names)
    if saved:
        if name or flags != RecordFlags():
            raise BayesEVTError(
                f"{file} is a saved fit, so its model and data are settled. Leave out the flags for those."
            )
        reading.forbid_where(f"{file} is a saved fit.")
        idata = read_tree(file)
        problem = Fit(idata).problem
    else:
        model = choose_model(name or "pareto")
        problem = Problem.of(
            model.specification, read_record(console, file, reading, model, flags, sampling, money=True)
        )
    _require_priceable(problem, layers)
    point = question.point(problem)
    print_problem(console, str(file), problem)
    if not saved:
        idata = fit_quietly(problem, **vars(sampling))
    fit = Fit(idata)
    print_verdicts(console, fit)
    if "rate" in problem.parameter and not problem.pools:
        blend = credibility(idata).drop(columns="exact", errors="ignore")
        defaults = set(blend.index) - set(problem.model.priors)
        console.section(
            "Credibility",
            blend.map(number).rename_axis(None).to_string() + _NO_FACTOR * bool(defaults),
            credibility=blend.reset_index().to_dict("records"),
        )
    seed = fit.seed if sampling.seed is None else sampling.seed
    table = price(idata, layers, at=point, seed=seed)
    shown = (
        formatted_prices(table)
        if point is not None
        else table[["expected_loss", "lower", "upper", "burning_cost"]].map(number)
    )
    title = "Prices for one year" + (f" at {describe_point(point, fit.record.group)}" if point else "")
    console.section(title, shown.to_string(), prices=table.reset_index().to_dict("records"))
    if question.out is not None:
        with replacing_together(question.out, names) as new:
            if not saved:
                save(idata, new[FIT])
            write_csv(table.reset_index(), new[PRICES])
            write_report(idata, point, question, new[REPORT], layers=layers, seed=seed)
            plotted = _write_plot(idata, point, layers, new[PLOT])
        files = [str(question.out / x) for x in names if plotted or x != PLOT]
        console.section("Written", "\n".join(files), files=files)


def _is_saved_fit(file: Path) -> bool:
    if not file.is_file():
        return False
    with file.open("rb") as stream:
        return stream.read(4).startswith(_NETCDF)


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
