"""One self-contained page that a reviewer can read without knowing MCMC."""

import os
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from .. import plot
from ..assumptions.basis import Basis, bases_of, headline_period
from ..checks.diagnosis import diagnose_fit
from ..checks.ppc import checks_of
from ..checks.regional import dependence_in_words, heterogeneity_in_words
from ..checks.residuals import scale_of
from ..checks.sensitivity import sensitivity_of
from ..codes import CODES
from ..errors import BayesEVTError, Doubt, accept, as_notes, collected_warnings, give, listing
from ..files.writing import replacing
from ..fits.fit import AnyFit, Fit, JointFit, fit_of
from ..frames.source import as_call
from ..guards.conflict import Conflicts
from ..guards.doubts import doubts_of_draws
from ..inference.stacks import InferenceData
from ..plot.checks import draw_parameter
from ..plot.levels import has_trend_plot, usual_axis
from ..quantities.answers import argument
from ..quantities.labels import extremes, subject, with_units
from ..quantities.levels import DEFAULT_PERIODS, annual_chances, level_table
from ..quantities.regional import is_regional
from ..quantities.scenario import Scenario
from ..quantities.wording import effective_draws, formatted_summaries, number, percentage, summary
from .basis import basis_section
from .joint import joint_content
from .notes import for_reader
from .parts import SMALL, WIDE, check_rows, parameter_rows, picture
from .pricing import pricing_section
from .quotation import Quotation

_TITLES = {"levels.html": "Return levels of", "quote.html": "Quote for layers on", "joint.html": "Joint extremes of"}
_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader(__package__, ""), autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
)
_TEMPLATES.filters["for_reader"] = for_reader


def report(
    idata: InferenceData,
    path: str | os.PathLike[str],
    *,
    at: Any = None,
    periods: Any = DEFAULT_PERIODS,
    title: str | None = None,
    layers: Any = (),
    seed: int | None = None,
    loading: Any = 0,
    sd_loading: Any = 0,
    brokerage: Any = 0,
    income: float | None = None,
) -> Path:
    """Write an HTML report that needs no network: the answer, then data, model, priors, convergence and checks.

    The levels hold at the one point `at`, by default the covariates of the last observation. With `layers` the page
    is their quote, and the loadings and `income` are those of `be.price`. Simulations use `seed`, by default the fit's.

    Examples
    --------
    >>> record = be.Maxima(be.datasets.load("feather"), "flow", time="year")
    >>> idata = be.GEV().fit(record, seed=1)
    >>> be.report(idata, "feather.html", title="Feather River").name
    'feather.html'
    """
    terms = {"loading": loading, "sd_loading": sd_loading, "brokerage": brokerage, "income": income}
    seed = fit_of(idata).seed if seed is None else seed
    quotation, asked = None, {"at": at, "periods": periods, "seed": seed}
    if layers is not None and np.size(np.asarray(layers, object)):
        quotation, asked = Quotation(idata, layers, at, seed, **terms), asked | {"layers": layers} | terms
    elif given := [f"`{name}`" for name, value in terms.items() if np.any(value)]:
        raise BayesEVTError(f"{listing(given)} is for a quote. Give the layers too.")
    return write_page(
        idata, path, at, periods, title, seed, quotation, call=as_call("be.report", [..., Path(path)], asked)
    )


def write_page(
    idata: InferenceData,
    path: str | os.PathLike[str],
    at: Any,
    periods: Any,
    title: str | None,
    seed: int,
    quotation: Quotation | None = None,
    study: str | None = None,
    told: Sequence[Doubt] = (),
    call: str | None = None,
    bases: Sequence[Basis] = (),
) -> Path:
    """A `study` or a `call` asked for this page. Its user has had the warnings `told`, and perhaps the `bases`."""
    fit, told = fit_of(idata), [*told, *([] if quotation is None else quotation.warnings)]
    with replacing(path) as temporary:
        # What was accepted for the fit stays so. Other libraries' warnings about the pictures would mean nothing here.
        accepted = (doubt.code for doubt in fit.warnings if doubt.accepted and doubt.code in CODES)
        with accept(*accepted), collected_warnings() as heard, warnings.catch_warnings(record=True):
            give(*fit.problem.doubts(), *doubts_of_draws(fit.problem, fit.values, fit.seed))
            periods = np.atleast_1d(argument(periods, "periods"))
            if isinstance(fit, JointFit):
                name, content = "joint.html", joint_content(idata, fit, at, periods, seed)
            else:
                name = "levels.html" if quotation is None else "quote.html"
                content = _content(idata, fit, at, periods, quotation, seed)
            bases = bases or bases_of(fit, at, headline_period(periods), quotation.layers if quotation else ())
            content["bases"] = list(map(basis_section, bases))
        content |= _of_any_fit(fit, [*told, *heard], study) | {"call": call}
        content["title"] = title or f"{_TITLES[name]} {content['subject']}"
        temporary.write_text(_TEMPLATES.get_template(name).render(content), "utf-8")
    give(*{str(doubt): doubt for doubt in heard if doubt not in told}.values())
    return Path(path)


def _of_any_fit(fit: AnyFit, doubts: list[Doubt], study: str | None) -> dict[str, Any]:
    doubts = [*(x for x in fit.warnings if x.code not in {doubt.code for doubt in doubts}), *doubts]
    # The notes of the record stand under Data, and the verdicts on convergence and the checks have their own lines.
    shown = [x for x in doubts if x.accepted or x.code not in ("not-converged", "check-alarm")]
    return {
        "record": fit.record,
        "notes": list(dict.fromkeys(for_reader(note) for note in as_notes(shown) if note not in fit.record.notes)),
        "studies": list(dict.fromkeys(filter(None, [fit.description.get("study"), study]))),
        "fitted_by_study": "study" in fit.description,
        "model": fit.problem.model,
        "diagnosis": diagnose_fit(fit),
        "attached": fit.is_attached,
        "sampling": fit.description["sampling"],
        "versions": fit.description["versions"],
    }


def _content(
    idata: InferenceData, fit: Fit, at: Any, periods: np.ndarray, quotation: Quotation | None, seed: int
) -> dict[str, Any]:
    problem, at = fit.problem, fit.problem.latest() if at is None else at
    scenario = Scenario(fit, at)
    scenario.require_one_point("A report holds one point. Give `at` a single value for each covariate.")
    table, draws = level_table(scenario, periods), effective_draws(fit)
    table.index = table.index.get_level_values("period")
    levels = formatted_summaries(table, draws)
    levels.insert(0, "aep", [percentage(chance) for chance in annual_chances(scenario, levels.index)])
    headline = headline_period(levels.index)
    checks = checks_of(fit, seed)
    return {
        "subject": subject(fit.record),
        "extremes": extremes(fit.record),
        "passed": "undercut" if problem.sign < 0 else "exceeded",
        "annual": problem.blocks_per_year == 1,
        "where": scenario.where,
        "part_of_year": scenario.is_part_of_a_year,
        "period": f"{headline:,g}",
        "answer": {name: with_units(x, fit.record) for name, x in levels.loc[[headline]].iloc[0].drop("aep").items()},
        "levels": [(f"{period:,g}", *row) for period, row in zip(levels.index, levels.to_numpy(), strict=True)],
        "model_name": problem.model.name,
        "explanation": problem.form.explanation,
        "parameters": parameter_rows(fit, draws),
        "checks": check_rows(checks),
        "alarms": listing(checks.index[checks["verdict"] == "alarm"], 20),
        "check_scale": None if problem.likelihood.identically_distributed else scale_of(problem)[0],
        "sensitivity": None if fit.is_attached or quotation else _sensitivity(fit, table.loc[[headline]], at, seed),
        "pictures": _pictures(idata, fit, at, float(periods.max())),
        "sites": site_section(idata, fit, headline, seed),
        "pricing": quotation and pricing_section(quotation),
    }


def _sensitivity(fit: Fit, headline: pd.DataFrame, at: Any, seed: int) -> dict[str, Any]:
    moved = sensitivity_of(fit, headline.index[0], at, seed)
    row = moved.iloc[0]
    known = headline[["median", "lower", "upper"]].iloc[0]
    *_, weaker, stronger = summary(*known, *row[["weaker", "stronger"]], draws=effective_draws(fit))
    return {
        "verdict": row["verdict"],
        "weaker": with_units(weaker, fit.record),
        "stronger": with_units(stronger, fit.record),
        "widening": number(row["widening"], 2),
        "conflicts": listing(Conflicts(fit.problem, fit.values).contradicted),
    }


def _pictures(idata: InferenceData, fit: Fit, at: Any, longest: float) -> dict[str, Any]:
    levels = "The band is the 90% interval. The dots are the observations, placed by their rank."
    timed = has_trend_plot(fit)
    return {
        "levels": picture(
            lambda ax: plot.return_levels(idata, at=at, longest=longest, axis=usual_axis(fit), ax=ax), levels, WIDE
        ),
        "record": timed
        and picture(lambda ax: plot.trend(idata, at=at, ax=ax), "The record and the 100-year level.", WIDE),
        "threshold": "threshold" in fit.values
        and picture(lambda ax: plot.threshold_posterior(idata, ax=ax), "Where the tail may start.", WIDE),
        "parameters": [
            picture(
                partial(draw_parameter, term=term, value=fit.record.units or fit.record.value, legend=index == 0),
                term.label,
                SMALL,
            )
            for index, term in enumerate(fit.problem.beliefs.terms(fit.values))
        ],
        "checks": [
            picture(lambda ax: plot.qq(idata, ax=ax), "The extremes. Most dots should lie in the band."),
            picture(lambda ax: plot.pp(idata, ax=ax), "The ordinary values. Most dots should lie in the band."),
        ]
        if len(fit.record)
        else [],
    }


# The part that covers every site of a pooled fit


def site_section(idata: InferenceData, fit: Fit, period: float, seed: int) -> dict[str, Any] | None:
    problem = fit.problem
    if not problem.pools:
        return None
    levels = formatted_summaries(level_table(Scenario(fit), period), effective_draws(fit)).to_numpy()
    rows = [
        (site, len(own), *row) for site, own, row in zip(problem.sites.labels, problem.sites.rows, levels, strict=True)
    ]
    remarks, pictures = [], []

    def add(draw: Callable[..., Any], caption: str, **options: Any) -> None:
        pictures.append(picture(partial(draw, idata, **options), caption))

    add(plot.shrinkage, "Short records are drawn towards the rest.")
    if is_regional(problem):
        remarks = [heterogeneity_in_words(fit, seed), dependence_in_words(fit)]
        add(plot.l_moment_ratios, "The sites should scatter round the model's curve.", seed=seed)
        if "index" in problem.designs and not all(map(problem.is_category, problem.designs["index"].columns)):
            add(plot.index_flood, "The scatter round the line is the uncertainty at an ungauged site.")
        if fit.record.time is not None:
            caption = (
                "The pairs should scatter round the model."
                if problem.is_dependent
                else "The model assumes no correlation."
            )
            add(plot.site_correlation, caption)
        if problem.sites.coordinates is not None:
            add(plot.site_map, "Each site's median level.", period=period)
            add(plot.site_map, "Blue sites flood more than their descriptors say.", show="residuals")
    return {"rows": rows, "remarks": remarks, "pictures": pictures}
