"""The commands and their flags."""

from pathlib import Path
from typing import Annotated

import typer

from ..version import __version__
from . import options as flag
from .console import Console
from .groups import (
    CellFlags,
    Formulas,
    Limits,
    PairFlags,
    Reading,
    RecordFlags,
    Sampling,
    Spreading,
    Terms,
    with_groups,
)
from .repeats import StrictCommand

app = typer.Typer(
    help="Bayesian extreme value analysis: from a record of floods or claims to return levels.",
    epilog="Exit codes: 0 success, 2 bad input, 3 the fit did not converge.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"bayesevt {__version__}")
        raise typer.Exit


@app.callback()
def _common(
    version: Annotated[bool, typer.Option("--version", help="Print the version.", callback=_print_version)] = False,
) -> None:
    pass


@app.command(cls=StrictCommand)
@with_groups
def fit(
    file: flag.File,
    reading: Reading,
    data: RecordFlags,
    sampling: Sampling,
    formulas: Formulas,
    model: flag.ModelName = "gev",
    at: flag.At = None,
    periods: flag.Periods = None,
    out: flag.Out = None,
    force: flag.Force = False,
    json: flag.Json = False,
) -> None:
    """Fit a model to a file, and print its return levels."""
    with Console(json) as console:
        from .levels import Question, fit_and_answer
        from .records import choose_model, read_record

        question = Question.parse(at, periods, out, force)
        chosen = choose_model(model, **vars(formulas))
        fit_and_answer(
            console,
            str(file),
            chosen,
            read_record(console, file, reading, chosen, data, sampling),
            question,
            **vars(sampling),
        )


@app.command(cls=StrictCommand)
@with_groups
def regional(
    peaks: flag.File,
    reading: Reading,
    sampling: Sampling,
    sites: flag.Sites = None,
    group: flag.Group = None,
    value: flag.Value = None,
    time: flag.Time = None,
    lower: flag.Lower = None,
    upper: flag.Upper = None,
    perception: flag.SitePerception = None,
    low_outlier: flag.LowOutlier = None,
    threshold: flag.SiteThreshold = None,
    years: flag.SiteYears = None,
    model: flag.RegionalModel = "regional-gev",
    index: flag.Index = None,
    dispersion: flag.Dispersion = None,
    xi: flag.Xi = None,
    dependence: flag.Dependence = None,
    lonlat: flag.LonLat = None,
    xy: flag.XY = None,
    at: flag.At = None,
    periods: flag.Periods = None,
    out: flag.Out = None,
    force: flag.Force = False,
    json: flag.Json = False,
) -> None:
    """Pool the floods of many sites, and print each site's return levels, or with --at an ungauged site's."""
    with Console(json) as console:
        from .levels import Question, fit_and_answer
        from .regional import regional_analysis

        question = Question.parse(at, periods, out, force)
        data = RecordFlags(
            value, time, threshold=threshold, perception=perception, lower=lower, upper=upper, low_outlier=low_outlier
        )
        settings = {
            "index": index,
            "dispersion": dispersion,
            "xi": xi,
            "dependence": dependence,
            "lonlat": lonlat,
            "xy": xy,
        }
        chosen, record = regional_analysis(console, peaks, sites, group, years, reading, data, model, settings)
        fit_and_answer(console, str(peaks), chosen, record, question, **vars(sampling))


@app.command(cls=StrictCommand)
@with_groups
def threshold(
    file: flag.File,
    reading: Reading,
    value: flag.Value = None,
    time: flag.Time = None,
    site: flag.Site = None,
    lower_tail: flag.LowerTail = False,
    years: flag.Years = None,
    run: flag.Run = None,
    thresholds: flag.Count = 20,
    periods: flag.Periods = None,
    seed: flag.Seed = None,
    sampler: flag.Sampler = "direct",
    out: flag.Panel = Path(),
    force: flag.Force = False,
    json: flag.Json = False,
) -> None:
    """Recommend a threshold, and write a panel of the evidence."""
    with Console(json) as console:
        from .levels import Question
        from .threshold import scan_file

        data = RecordFlags(value, time, site, lower_tail, years=years, run=run)
        scan_file(
            console,
            file,
            reading,
            data,
            thresholds,
            Sampling(seed, sampler=sampler),
            Question.parse(None, periods, out, force),
        )


@app.command(cls=StrictCommand)
@with_groups
def batch(
    files: flag.Cells,
    out: flag.Results,
    reading: Reading,
    data: CellFlags,
    formulas: Formulas,
    spreading: Spreading,
    model: flag.ModelName = "gev",
    at: flag.At = None,
    against: flag.Against = None,
    periods: flag.Periods = None,
    force: flag.Force = False,
    json: flag.Json = False,
) -> None:
    """Fit every cell of a grid or every station of a table. A run that was stopped resumes."""
    with Console(json) as console:
        from .batch import run_batch
        from .levels import Question, parse_point
        from .records import choose_model

        chosen, question = choose_model(model, **vars(formulas)), Question.parse(at, periods, out, force)
        run_batch(console, files, reading, chosen, data, question, parse_point(against, "--against"), spreading)


@app.command(cls=StrictCommand)
@with_groups
def attribute(
    file: flag.RecordOrFit,
    level: flag.Level,
    reading: Reading,
    data: RecordFlags,
    formulas: Formulas,
    sampling: Sampling,
    model: flag.AnyModel = None,
    at: flag.At = None,
    against: flag.Against = None,
    out: flag.OutFolder = None,
    force: flag.Force = False,
    json: flag.Json = False,
) -> None:
    """Say how much likelier and larger an event is at some covariates than against others."""
    with Console(json) as console:
        from .attribute import attribute_event
        from .levels import Question, parse_point
        from .source import Source

        source = Source(file, reading, data, sampling, model, vars(formulas))
        attribute_event(console, source, level, Question.parse(at, None, out, force), parse_point(against, "--against"))


@app.command(cls=StrictCommand)
@with_groups
def joint(
    file: flag.File,
    reading: Reading,
    data: PairFlags,
    formulas: Formulas,
    sampling: Sampling,
    at: flag.At = None,
    periods: flag.Periods = None,
    out: flag.OutFolder = None,
    force: flag.Force = False,
    json: flag.Json = False,
) -> None:
    """Fit two variables together, and print how often both are extreme."""
    with Console(json) as console:
        from .joint import JointCommand
        from .levels import Question

        JointCommand(file, reading, data, vars(formulas)).run(
            console, sampling, Question.parse(at, periods, out, force)
        )


@app.command(cls=StrictCommand)
@with_groups
def inspect(file: flag.File, reading: Reading, json: flag.Json = False) -> None:
    """Show how a file is understood: its format, columns, span, gaps and dropped rows."""
    with Console(json) as console:
        from .inspect import inspect_file

        inspect_file(console, file, reading.overrides())


@app.command(cls=StrictCommand)
def levels(
    fit: flag.SavedFit,
    at: flag.At = None,
    periods: flag.Periods = None,
    out: flag.Out = None,
    force: flag.Force = False,
    json: flag.Json = False,
) -> None:
    """Print the return levels of a saved fit."""
    with Console(json) as console:
        from .levels import Question, reopen_and_answer

        reopen_and_answer(console, fit, Question.parse(at, periods, out, force))


@app.command(cls=StrictCommand)
@with_groups
def price(
    file: flag.ClaimsOrFit,
    terms: Terms,
    limits: Limits,
    reading: Reading,
    data: RecordFlags,
    sampling: Sampling,
    model: flag.ClaimsModel = None,
    at: flag.At = None,
    out: flag.Out = None,
    force: flag.Force = False,
    json: flag.Json = False,
) -> None:
    """Quote excess-of-loss layers, from a file of claims or a saved fit."""
    with Console(json) as console:
        from .levels import Question
        from .price import price_file
        from .source import Source

        question = Question.parse(at, None, out, force).under(limits, file, reading)
        price_file(console, Source(file, reading, data, sampling, model, {}), terms, question)


@app.command(cls=StrictCommand)
@with_groups
def report(
    fit: flag.SavedFit,
    terms: Terms,
    limits: Limits,
    at: flag.At = None,
    periods: flag.Periods = None,
    out: flag.Page = None,
    force: flag.Force = False,
    json: flag.Json = False,
) -> None:
    """Write an HTML report of a saved fit, for a reviewer."""
    with Console(json) as console:
        from ..files.saved_fit import read_tree
        from ..fits.joint_fit import is_joint
        from .joint import report_again
        from .levels import Question, page_for, report_saved
        from .programme import programme_of

        question = Question.parse(at, periods, out, force).under(limits, fit, Reading())
        programme, page, idata = programme_of(terms), page_for(fit, question), read_tree(fit)
        if is_joint(idata) and not programme.layers:
            report_again(console, idata, page, question)
        else:
            report_saved(console, idata, page, question, programme)


@app.command(cls=StrictCommand)
def demo(
    periods: flag.Periods = None,
    seed: flag.Seed = 1,
    out: flag.Out = None,
    force: flag.Force = False,
    json: flag.Json = False,
) -> None:
    """Fit the annual floods of the Feather River, which come with the package."""
    with Console(json) as console:
        from .. import GEV, Maxima, datasets
        from .levels import Question, fit_and_answer

        floods = datasets.load("feather")
        source = f"{floods.attrs['description']}\nSource: {floods.attrs['credit']}"
        record = Maxima(floods, "flow", time="year")
        fit_and_answer(console, source, GEV(), record, Question.parse(None, periods, out, force), seed=seed)


def main() -> None:
    app(prog_name="bayesevt")
