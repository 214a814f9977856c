"""The part of a page that shows what its answer rests on."""

from typing import Any

import numpy as np
import pandas as pd

from ..assumptions.basis import Basis
from ..assumptions.others import THIS_FIT
from ..errors import figure, in_full
from ..quantities.wording import number

_MOST_ROWS = 500
_NOTICEABLE, _SLIGHT = 0.2, 0.03  # shares of the answer


def basis_section(basis: Basis) -> dict[str, Any]:
    others = basis.others
    return {
        "variable": basis.fit.record.value,
        "data": basis.of_the_data,
        "values": _as_text(basis.values.replace("", np.nan).dropna(axis=1, how="all")),
        "periods": _periods(basis),
        "of_maxima": not basis.fit.problem.by_threshold,
        "priors": _priors(basis.priors),
        "others": _others(basis) if set(others.index) != {THIS_FIT} else {},
        "others_in_words": " ".join(basis.others_in_words),
        "differs": any(_differs(rows) for _, rows in others.groupby("question")),
    }


def _as_text(table: pd.DataFrame) -> pd.DataFrame | None:
    """None, if there are no rows or too many for a page."""
    if not 0 < len(table) <= _MOST_ROWS:
        return None
    return table.map(_cell).set_axis(table.index.map(_cell))


def _cell(value: Any) -> str:
    if np.ndim(value) == 0 and pd.isna(value):
        return ""
    if isinstance(value, float):
        return in_full(value) if abs(value) >= 1e4 else f"{value:.7g}"  # a year has no comma
    return str(value).removesuffix(" 00:00:00")


def _periods(basis: Basis) -> pd.DataFrame | None:
    table = basis.periods.copy()
    for name in table.columns.intersection(["years", "share known", "beyond", "listed above"]):
        table[name] = table[name].map(lambda x: x if np.isnan(x) else float(f"{x:.4g}"))
    table["expected"] = table["expected"].map(lambda x: "" if np.isnan(x) else number(x, 1))
    if basis.fit.record.settings.volume is None:
        table = table.drop(columns="volume", errors="ignore")
    return _as_text(table.set_index(table.columns[0]))


def _priors(priors: pd.DataFrame) -> pd.DataFrame:
    figures = priors[["expects", "lower", "upper", "record"]].map(figure)
    within = (" (" + figures["lower"] + " to " + figures["upper"] + ")").where(figures["lower"] != figures["upper"], "")
    columns = {"is about": priors["about"], "expects (90% range)": figures["expects"] + within}
    verdicts = np.where(priors["conflict"], "conflict", "ok")
    return pd.DataFrame(columns | {"the record": figures["record"], "verdict": verdicts}).rename_axis("The prior on")


def _differs(rows: pd.DataFrame) -> bool:
    is_outside = ~rows["estimate"].between(*rows.loc[THIS_FIT, ["lower", "upper"]]) & rows["estimate"].notna()
    return bool((is_outside | (np.abs(rows["ratio"] - 1) > _NOTICEABLE)).any())


def _against_the_fit(others: pd.DataFrame) -> list[str]:
    """As percentages; or as differences where those say nothing, as for temperatures in kelvin."""
    is_relative = np.abs(others["ratio"] - 1).max() > _SLIGHT
    changes = others["ratio"] - 1 if is_relative else others["difference"]
    texts = (f"{x:+z.0%}" if is_relative else f"{'+' * (x > 0)}{float(f'{x:.2g}'):,g}" for x in changes.tolist())
    is_shown = np.isfinite(changes) & (others.index != THIS_FIT)
    return [text if shown else "" for text, shown in zip(texts, is_shown, strict=True)]


def _others(basis: Basis) -> dict[str, pd.DataFrame]:
    table = basis.formatted_others.assign(ratio=_against_the_fit(basis.others))
    names = {"estimate": "Estimate", "lower": "Lower 5%", "upper": "Upper 95%", "ratio": "Against this fit"}
    return {
        str(question): rows[list(names)].rename(columns=names).rename_axis(f"The {question}")
        for question, rows in table.groupby("question", sort=False)
    }
