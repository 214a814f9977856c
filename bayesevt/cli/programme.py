"""The layers of a quote and their loadings, from flags or from a programme file."""

import inspect
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import BayesEVTError, listing, unknown
from ..files.model_file import read_toml
from ..pricing.layer import Layer
from ..pricing.loadings import Loadings
from ..records.amounts import parse_amount
from ..records.columns import as_count, as_number
from ..records.record import Record
from .groups import Terms

_OF_LAYER = tuple(inspect.signature(Layer).parameters)
_OF_ONE_LAYER = ("cover", "limit", "retention", "name")
_OF_ANY_LAYER = (*(name for name in _OF_LAYER if name not in _OF_ONE_LAYER), *Loadings._fields)
_OF_PROGRAMME = ("layer", "title", "treaty_year", "income")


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
                "claims with --inflation, and with no other --base-year; or remove treaty_year."
            )


def programme_of(flags: Terms) -> Programme:
    given = {name: x for name, x in vars(flags).items() if x is not None and name not in ("layer", "programme")}
    if "," in given.get("reinstatement_rate", ""):
        given["reinstatement_rate"] = given["reinstatement_rate"].split(",")
    if flags.programme is None:
        if given and not flags.layer:
            raise BayesEVTError(f"{_as_flags(given)} needs a layer. Give --layer, or --programme.")
        return _programme(given | {"layer": [{"cover": cover} for cover in flags.layer or ()]})
    if flags.layer:
        raise BayesEVTError("Give the layers with --layer or in --programme, but not both.")
    try:
        return _from_file(flags.programme, given)
    except BayesEVTError as error:
        # In a file these are keys, and must not be shown as flags.
        raise BayesEVTError(f"In the programme {flags.programme}: {str(error).replace('`', chr(39))}") from None


def _from_file(path: Path, flags: dict[str, Any]) -> Programme:
    stated = read_toml(path)
    _require_known(stated, (*_OF_PROGRAMME, *_OF_ANY_LAYER), "setting")
    layers = stated.get("layer")
    if not isinstance(layers, list) or not layers or not all(isinstance(layer, dict) for layer in layers):
        raise BayesEVTError('Start each layer with a line [[layer]], and follow it with cover = "10m xs 5m".')
    for layer in layers:
        if misplaced := [name for name in layer if name in _OF_PROGRAMME]:
            raise BayesEVTError(f"Move {listing(misplaced)} to the top of the file, above the first [[layer]].")
        _require_known(layer, (*_OF_LAYER, *Loadings._fields), "term of a layer")
    if both := [name for name in flags if name in stated or any(name in layer for layer in layers)]:
        raise BayesEVTError(f"The file states {listing(both)} already. Leave out {_as_flags(both)}.")
    return _programme(stated | flags)


def _require_known(given: dict[str, Any], known: tuple[str, ...], what: str) -> None:
    for name in given:
        if name not in known:
            raise unknown(what, name, known)


def _as_flags(names: Any) -> str:
    return listing(f"--{name.replace('_', '-')}" for name in names)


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
