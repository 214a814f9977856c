"""From a study to its model and its record, or to the saved fit that it names; and on to a fit."""

import textwrap
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..checks.threshold_scan import threshold_scan
from ..detect.names import USGS_SITE, area_column, has_bands, site_column
from ..errors import BayesEVTError, accept, as_notes, ignoring, in_callers_terms, refusing, warn
from ..files.model_file import is_model_file, read_model
from ..files.saved_fit import read_tree
from ..files.tables.account import Overrides
from ..files.tables.netcdf import SIGNATURES, open_netcdf
from ..files.usgs_peaks import peaks_record
from ..fits.assembly import fit_problem
from ..fits.running import AnyProblem
from ..frames.columns import find_column, spelt_like
from ..frames.source import USGS_PEAKS, Source, with_source
from ..inference.result import ATTRIBUTE, note_study, read_description
from ..inference.sampling import DIRECT, resolve_seed
from ..inference.stacks import InferenceData
from ..models.model import Model
from ..problems.forms import Specification
from ..problems.likelihood.dependence import why_not_dependent
from ..problems.problem import Problem
from ..records.claims.valuations import as_long
from ..records.maxima import Maxima
from ..records.options import OF_CLAIMS, RecordOptions
from ..records.record import Record
from ..records.values import units_of
from .runs import OF_THE_INPUTS, Run
from .tables import (
    SideTables,
    choose_usual_blocks,
    forbid_where,
    one_site,
    overrides_of,
    read_table,
    record_options,
    select_columns,
)

# A Python program may have reasons for these, and is warned. A file with such a fault is refused unless it is accepted.
REFUSED = ("not-annual-maxima", "peaks-as-maxima", "not-an-index")
_OF_A_RECORD = ("series", "peaks", "floods", "claims", "model")
_DEPENDENT = (
    "The sites share years, so the model lets the floods of one year go together.\n`dependence=false` turns that off."
)


def choose_model(run: Run, name: str, **arguments: Any) -> Model:
    stated = {key: x for key, x in (run.study.given("model") | arguments).items() if key != "model" and x is not None}
    return read_model(str(run.input(name)) if is_model_file(name) else name, **stated)


def model_of(run: Run, usual: str, **arguments: Any) -> Model:
    run.choose(model=usual)
    return choose_model(run, str(run.study.model.model), **arguments)


def choose_sampling(run: Run, sampler: str = "nutpie") -> None:
    run.choose(seed=resolve_seed(None), sampler=sampler, draws=1000)


def fitted(run: Run, problem: AnyProblem) -> InferenceData:
    """The fit keeps the study that made it."""
    with ignoring("not-converged"):  # the verdict follows
        idata = fit_problem(problem, **run.study.given("sampling"))
    run.choose(tune=read_description(idata.attrs)["sampling"]["tune"])
    if (text := run.study_text()) is not None:
        note_study(idata, text)
    return idata


# A file that may be a saved fit


def saved_fit(run: Run) -> InferenceData | None:
    if not _is_saved_fit(run.file):
        return None
    if run.study.given("data", *_OF_A_RECORD).keys() - {"file"}:
        raise BayesEVTError(
            f"{run.file} is a saved fit, so its model and data are settled. Leave out the options for those."
        )
    forbid_where(run.study, f"{run.file} is a saved fit.")
    return read_tree(run.file)


def _is_saved_fit(file: Path) -> bool:
    if not file.is_file():
        return False
    with file.open("rb") as stream:
        if (signature := stream.read(4)) != SIGNATURES[0]:
            return False
    try:
        with open_netcdf(file, signature) as data:
            return ATTRIBUTE in data.attrs or not data.variables
    except (OSError, ValueError, KeyError, RuntimeError):
        return True  # opening it as one says that it is damaged


# One site


def problem_of(run: Run, usual_model: str, *, money: bool = False) -> Problem:
    """With `money`, 2.5m in the file cannot be metres."""
    model = model_of(run, usual_model).specification
    if model.pools:
        raise BayesEVTError(f"{model.name} pools several sites. Use `bayesevt regional`.")
    choose_sampling(run)
    with accept(*["not-annual-maxima"] * (run.study.series.block == "none")), refusing(*REFUSED):
        record = _record_of_one_site(run, model, money)
    return Problem.of(model, _with_warnings_noted(run, labelled(run, record)))


def labelled(run: Run, record: Record) -> Record:
    """With the study's units, in place of any that the file states."""
    if (units := run.study.data.units) is not None:
        record.describe(units=units_of(units, None, record.value))
    return record


def _with_warnings_noted(run: Run, record: Record) -> Record:
    record.describe(
        notes=list(dict.fromkeys([*record.notes, *as_notes(x for x in run.doubts if x.code not in OF_THE_INPUTS)]))
    )
    return record


def _record_of_one_site(run: Run, model: Specification, money: bool) -> Record:
    study = run.study
    overrides = overrides_of(study.reading, other_sheets=SideTables(run).own_sheets, money=money)
    table = one_site(read_table(run, run.file, overrides), study.data.site)
    if model.by_threshold and study.data.value is None and has_bands(table):
        options = record_options(run, study, np.zeros(0), None)
        options.require_suited(model.name, by_threshold=True)
        options.forbid(["run"], "the file holds counts in bands.")
        return options.record(table, None, study.data.time)
    is_triangle = model.by_threshold and study.claims.claim is not None and study.claims.valuation is None
    if model.by_threshold and study.claims.claim is not None:
        claim = find_column(table, study.claims.claim)
        table, named, valuation = as_long(table, study.data.value, claim, study.claims.valuation)
        study = study.stating(value=named, claim=claim, valuation=valuation)
    table, value, time = select_columns(study, table, model.syntax.columns)
    run.choose(value=None if is_triangle else value, time=time)
    options = record_options(run, study, _sizes(table, value), table.get(time))
    if model.by_threshold and options.threshold is None and "threshold" in table.attrs:
        options = replace(options, threshold=table.attrs["threshold"])
        run.choose(threshold=str(options.threshold))
    options.require_suited(model.name, by_threshold=model.by_threshold)
    if not model.by_threshold:
        return _maxima(run, table, value, time, options)
    if options.threshold == "auto":
        return _at_best_threshold(run, table, value, time, options)
    record = options.record(table, value, time)
    base_year = record.settings.base_year
    run.choose(
        base_year=base_year and int(base_year),
        volume=None if record.settings.volume_is_share else record.settings.volume,
    )
    return record


def _sizes(table: pd.DataFrame, value: str) -> np.ndarray:
    """Text among them is left for the record to refuse."""
    return np.asarray(pd.to_numeric(table[value], errors="coerce").to_numpy(float))


def _at_best_threshold(run: Run, table: pd.DataFrame, value: str, time: str | None, options: RecordOptions) -> Record:
    options.forbid(
        [*OF_CLAIMS, "resolution", "months"],
        '`threshold="auto"` scans the values as they stand. Choose the threshold yourself.',
    )
    seed, sampler = run.study.sampling.seed, str(run.study.sampling.sampler)
    sampler = DIRECT if sampler == "nutpie" else sampler  # only the chosen record is fitted by NUTS
    scan = threshold_scan(table, value, time=time, seed=seed, sampler=sampler, **options.given("years", "run", "tail"))
    if "level" not in scan.table:
        raise BayesEVTError("Give the length of the record with `years`.")
    run.section(
        "Threshold", textwrap.fill(scan.reason, 100), threshold={"chosen": scan.threshold, "reason": scan.reason}
    )
    return scan.record


def _maxima(
    run: Run, table: pd.DataFrame, value: str, time: str | None, options: RecordOptions, **pooling: Any
) -> Record:
    holds = Source.of(table).holds
    if options.block is not None and holds is not None:
        raise BayesEVTError(f"The file holds {holds} already, and no series to cut. Leave out `block`.")
    choose_usual_blocks(run, options)
    if holds == USGS_PEAKS and (value, pooling.get("group", "site"), options.tail) == ("flow", "site", "upper"):
        options.forbid(["kind", "blocks_per_year"], "a peak file has one flood a year. Make a table of your own.")
        options.forbid(["lower", "upper"], "a peak file's codes give the bounds.")
        if time != table.attrs["time"]:
            warn("time-replaced", f"A peak file has one flood a water year, so its time is 'year' and not {time!r}.")
        measuring = options.given("low_outlier", "resolution")
        return peaks_record(table, options.perception or (), descriptors=pooling.get("descriptors"), **measuring)
    if holds == USGS_PEAKS and table["code"].notna().any():
        caution = "The file's qualification codes are not used here. They apply to the largest 'flow' of each 'site'."
        table = with_source(table, caution=caution)
    return options.record(table, value, time, **pooling)


# A region


def regional_problem(run: Run) -> Problem:
    study, region = run.study, run.study.region
    table = read_table(run, run.file, overrides_of(study.reading))
    group = find_column(table, region.group) if region.group else site_column(table)
    group = "site" if group == USGS_SITE and "site" in table else group
    if group is None:
        raise BayesEVTError(f"{run.file} needs a column that names each row's site. Say which with `group`.")
    descriptors = None if region.sites is None else _descriptors(run, region.sites, group, are_usgs=USGS_SITE in table)
    # A model file says all that it wants, so only a model that is chosen by name gets defaults.
    is_named = not is_model_file(study.model.model or "")
    if descriptors is not None and is_named and (area := area_column(descriptors)):
        run.choose(index=f"log({area})" if (study.model.model or "regional").lower().startswith("regional") else None)
    arguments = run.study.given("region") | {
        kind: _pair(getattr(region, kind), kind, descriptors) for kind in ("lonlat", "xy")
    }
    arguments |= {
        "group": None,
        "sites": None,
        "dependence": (region.dependence or None) if is_named else region.dependence,
    }
    model = model_of(run, "regional-gev", **arguments).specification
    if not model.pools:
        raise BayesEVTError(f'{model.name} fits one site. Use `bayesevt fit`, or `model="regional-gev"`.')
    table = table.assign(**{group: _as_labels(table[group])})
    table, value, time = select_columns(study, table, [group, *filter(None, [study.peaks.years])], group)
    run.choose(group=group, value=value, time=time)
    choose_sampling(run)
    record = _pooled_record(run, model, table, value, time, group=group, descriptors=descriptors)
    if isinstance(record, Maxima) and is_named and region.dependence is None:
        run.choose(dependence=why_not_dependent(record) is None)
        if run.study.region.dependence:
            model = model_of(run, "regional-gev", **arguments | {"dependence": True}).specification
            run.section("Dependence", in_callers_terms(_DEPENDENT))
    return Problem.of(model, labelled(run, record))


def _pooled_record(
    run: Run, model: Specification, table: pd.DataFrame, value: str, time: str | None, **pooling: Any
) -> Record:
    options = record_options(run, run.study, _sizes(table, value), None, by_site=True)
    if not model.by_threshold:
        options.forbid(
            ["threshold", "years"], f'{model.name} fits annual maxima. For peaks, add `model="regional-gpd"`.'
        )
        return _maxima(run, table, value, time, options, **pooling)
    if options.threshold is None or options.years is None:
        raise BayesEVTError(f"{model.name} needs `threshold` and `years`: each a number, or a column of either table.")
    options.require_suited(model.name, by_threshold=True)
    return options.record(table, value, time, **pooling)


def _pair(text: str | None, kind: str, descriptors: pd.DataFrame | None) -> list[str] | None:
    if text is None:
        return None
    if descriptors is None or text.count(",") != 1:
        raise BayesEVTError(f"`{kind}` takes two columns of the table `sites`, with a comma between them.")
    return [find_column(descriptors, name.strip()) for name in text.split(",")]


def _descriptors(run: Run, file: str, group: str, *, are_usgs: bool) -> pd.DataFrame:
    reading = run.study.reading
    table = read_table(run, run.input(file), Overrides(decimal=reading.decimal, missing=reading.missing))
    column = spelt_like(table, group) or site_column(table, surely=True) or spelt_like(table, USGS_SITE)
    table = table.rename(columns={column or site_column(table) or find_column(table, group): group})
    labels = _as_labels(table[group])
    return table.assign(**{group: labels.str.removeprefix("USGS-") if are_usgs else labels})


def _as_labels(column: pd.Series) -> pd.Series:
    return column.astype(str).where(column.notna())
