"""Models by name, and from TOML files."""

import inspect
import re
import tomllib
from pathlib import Path
from typing import Any

from ..errors import BayesEVTError, unknown
from ..models import (
    GEV,
    Burr,
    LogNormal,
    LogPareto,
    LogPearson3,
    Pareto,
    PointProcess,
    PoissonGPD,
    PortfolioPareto,
    RegionalGEV,
    RegionalGPD,
    Spliced,
)
from ..models.model import Model

MODELS: dict[str, type[Model]] = {
    "gev": GEV,
    "log-normal": LogNormal,
    "log-pearson3": LogPearson3,
    "regional-gev": RegionalGEV,
    "regional-gpd": RegionalGPD,
    "gpd": PoissonGPD,
    "point-process": PointProcess,
    "pareto": Pareto,
    "log-pareto": LogPareto,
    "burr": Burr,
    "spliced": Spliced,
    "portfolio-pareto": PortfolioPareto,
}
_LARGEST_FILE = 1_000_000


def read_model(name: str, **overrides: Any) -> Model:
    """A model named as in `MODELS`, or the one in a TOML file. `overrides` replace its arguments."""
    if not name.lower().endswith(".toml"):
        return _model({"model": name} | overrides)
    try:
        return _model(_read_toml(Path(name)) | overrides)
    except BayesEVTError as error:
        raise BayesEVTError(f"In the model file {name}: {error}") from None


def _read_toml(path: Path) -> dict[str, Any]:
    if not path.is_file():
        raise BayesEVTError("There is no such file. Check the path.")
    if path.stat().st_size > _LARGEST_FILE:
        raise BayesEVTError("The file is over 1 MB, too large to be a model. Check the path.")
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
    spelling = re.sub("[-_ ]", "", str(description["model"]).lower())
    kinds = [kind for name, kind in MODELS.items() if spelling in (name.replace("-", ""), kind.__name__.lower())]
    if not kinds:
        raise unknown("model", description["model"], [*MODELS, "a .toml file"])
    settings = ["model", *inspect.signature(kinds[0]).parameters]
    for key in description:
        if key not in settings:
            raise unknown(f"{kinds[0].__name__} setting", key, settings)
    if not isinstance(description.get("priors", {}), dict):
        raise BayesEVTError("`priors` must be a table: put [priors] on a line of its own.")
    return Model._from_json(description | {"model": kinds[0].__name__})
