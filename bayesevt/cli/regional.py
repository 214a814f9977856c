"""From a table of peaks and one of sites to a pooled model and its record."""

from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import BayesEVTError
from ..files.model_file import is_model_file
from ..models.model import Model
from ..problems.dependence import why_not_dependent
from ..records.amounts import number_or_name
from ..records.columns import find_column, site_column, spelt_like
from ..records.exceedances import Exceedances
from ..records.record import Record
from .console import Console
from .groups import Reading, RecordFlags
from .records import choose_model, maxima, read_table, select_columns

_DEPENDENT = (
    "The sites share years, so the model lets the floods of one year go together.\n--no-dependence turns that off."
)


def regional_analysis(
    console: Console,
    file: Path,
    sites: Path | None,
    group: str | None,
    years: str | None,
    reading: Reading,
    flags: RecordFlags,
    name: str,
    settings: dict[str, Any],
) -> tuple[Model, Record]:
    table = read_table(file, reading)
    group = find_column(table, group) if group else site_column(table)
    if group == "monitoring_location_id" and "site" in table:
        group = "site"
    if group is None:
        raise BayesEVTError(f"{file} needs a column that names each row's site. Say which with --group.")
    descriptors = (
        None
        if sites is None
        else _sites(read_table(sites, Reading(decimal=reading.decimal, missing=reading.missing)), group)
    )
    if descriptors is not None and "monitoring_location_id" in table:
        descriptors[group] = descriptors[group].str.removeprefix("USGS-")
    if (
        descriptors is not None
        and settings["index"] is None
        and name.lower().startswith("regional")
        and not is_model_file(name)
    ):
        settings["index"] = next((f"log({column})" for column in descriptors.columns if column.lower() == "area"), None)
    settings |= {kind: _pair(settings[kind], kind, descriptors) for kind in ("lonlat", "xy")}
    if settings["dependence"] is False and not is_model_file(name):
        model = choose_model(name, **settings | {"dependence": None})
    else:
        model = choose_model(name, **settings)
    if not model.specification.pools:
        raise BayesEVTError(f"{model.specification.name} fits one site. Use `bayesevt fit`, or --model regional-gev.")
    table, value, time = select_columns(
        table.assign(**{group: _as_text(table[group])}), reading, flags, [group, *filter(None, [years])], group
    )
    common: dict[str, Any] = {"time": time, "group": group, "descriptors": descriptors}
    if not model.specification.by_threshold:
        flags.forbid(
            ["threshold"], f"{model.specification.name} fits annual maxima. For peaks, add --model regional-gpd."
        )
        record = maxima(table, value, flags, common)
        # A model file says all that it wants, so only a model that is chosen by name gets this default.
        if settings["dependence"] is None and not is_model_file(name) and why_not_dependent(record) is None:
            model = choose_model(name, **settings | {"dependence": True})
            console.section("Dependence", _DEPENDENT)
        return model, record
    flags.forbid(
        ["perception", "lower", "upper", "low_outlier"], f"{model.specification.name} fits peaks over a threshold."
    )
    if flags.threshold is None or years is None:
        raise BayesEVTError(
            f"{model.specification.name} needs --threshold and --years: each a number, or a column of either table."
        )
    return model, Exceedances(
        table, value, threshold=number_or_name(flags.threshold), years=number_or_name(years), **common
    )


def _pair(text: str | None, kind: str, descriptors: pd.DataFrame | None) -> list[str] | None:
    if text is None:
        return None
    if descriptors is None or text.count(",") != 1:
        raise BayesEVTError(f"--{kind} takes two columns of the table --sites, with a comma between them.")
    return [find_column(descriptors, name.strip()) for name in text.split(",")]


def _sites(table: pd.DataFrame, group: str) -> pd.DataFrame:
    column = site_column(table) if group.lower() not in table.columns.str.lower() else None
    column = column or (spelt_like(table, "monitoring_location_id") if spelt_like(table, group) is None else None)
    table = table.rename(columns={column or find_column(table, group): group})
    return table.assign(**{group: _as_text(table[group])})


def _as_text(labels: pd.Series) -> pd.Series:
    return labels.astype(str).where(labels.notna())
