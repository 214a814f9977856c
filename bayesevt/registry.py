"""The models by name. A model is registered by its line in `__init__.pyi`, and nowhere else."""

import re
from collections.abc import Mapping
from typing import Any, ClassVar, Protocol

import bayesevt

from .errors import unknown
from .priors.entries import from_json
from .problems.forms import Specification


class Registered(Protocol):
    """A model, as far as a saved fit needs one."""

    short_name: ClassVar[str]
    specification: Specification


def _model_called(name: str) -> type[Registered] | None:
    is_class = name in dir(bayesevt) and name[0].isupper()
    found = getattr(bayesevt, name) if is_class else None
    return found if hasattr(found, "short_name") else None


def models() -> dict[str, type[Registered]]:
    """By the names that the command line and model files use."""
    return {kind.short_name: kind for kind in map(_model_called, dir(bayesevt)) if kind is not None}


def model_spelt(name: Any) -> type[Registered]:
    """By its short name or its class's, in any case and with any dashes."""
    spelling = re.sub("[-_ ]", "", str(name).lower())
    for short_name, kind in models().items():
        if spelling in (short_name.replace("-", ""), kind.__name__.lower()):
            return kind
    raise unknown("model", name, [*models(), "a .toml file"])


def model_from_json(description: Mapping[str, Any]) -> Registered:
    arguments = dict(description)
    name = arguments.pop("model")
    kind = _model_called(str(name))
    if kind is None:
        raise unknown("model", name, [kind.__name__ for kind in models().values()])
    arguments["priors"] = {key: from_json(entry) for key, entry in arguments.get("priors", {}).items()}
    return kind(**arguments)
