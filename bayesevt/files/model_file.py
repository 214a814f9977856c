"""Models by name, and from TOML files."""

import inspect
from pathlib import Path
from typing import Any, cast

from ..errors import BayesEVTError, unknown
from ..models.model import Model
from ..registry import model_from_json, model_spelt
from .toml import read_toml


def is_model_file(name: str) -> bool:
    return name.lower().endswith(".toml")


def read_model(name: str, **overrides: Any) -> Model:
    """A model named as on the command line, or the one in a TOML file. `overrides` replace its arguments.

    Priors among them replace only those of the same parameters or terms.
    """
    if not is_model_file(name):
        return _model({"model": name} | overrides)
    try:
        return _model(_overridden(read_toml(Path(name)), overrides))
    except BayesEVTError as error:
        raise BayesEVTError(f"In the model file {name}: {error}") from None


def _overridden(stated: dict[str, Any], overrides: dict[str, Any]) -> dict[str, Any]:
    merged = stated | overrides
    for name in (name for name in stated.keys() & overrides.keys() if name == "priors" or name.endswith("_coef")):
        if all(isinstance(own, dict) and "distribution" not in own for own in (stated[name], overrides[name])):
            merged[name] = _overridden(stated[name], overrides[name])
    return merged


def _model(description: dict[str, Any]) -> Model:
    if "model" not in description:
        raise BayesEVTError('Name the model at the top, as in model = "gev".')
    kind = model_spelt(description["model"])
    settings = ["model", *inspect.signature(kind).parameters]
    for key in description:
        if key not in settings:
            raise unknown(f"{kind.__name__} setting", key, settings)
    if not isinstance(description.get("priors", {}), dict):
        raise BayesEVTError("`priors` must be a table: put [priors] on a line of its own.")
    return cast(Model, model_from_json(description | {"model": kind.__name__}))
