"""Models by name, and from TOML files."""

import inspect
import tomllib
from pathlib import Path
from typing import Any

from ..errors import BayesEVTError, unknown
from ..models.model import Model
from ..registry import model_from_json, model_spelt

_LARGEST_FILE = 1_000_000


def is_model_file(name: str) -> bool:
    return name.lower().endswith(".toml")


def read_model(name: str, **overrides: Any) -> Model:
    """A model named as on the command line, or the one in a TOML file. `overrides` replace its arguments."""
    if not is_model_file(name):
        return _model({"model": name} | overrides)
    try:
        return _model(read_toml(Path(name)) | overrides)
    except BayesEVTError as error:
        raise BayesEVTError(f"In the model file {name}: {error}") from None


def read_toml(path: Path) -> dict[str, Any]:
    if not path.is_file():
        raise BayesEVTError("There is no such file. Check the path.")
    if path.stat().st_size > _LARGEST_FILE:
        raise BayesEVTError("The file is over 1 MB, too large to be the one that was meant. Check the path.")
    raw = path.read_bytes()
    try:
        return tomllib.loads(raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"))
    except UnicodeDecodeError:
        raise BayesEVTError("The text is not UTF-8. Save it again in that encoding.") from None
    except tomllib.TOMLDecodeError as error:
        raise BayesEVTError(f"This is not valid TOML: {error}.") from None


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
    return model_from_json(description | {"model": kind.__name__})
