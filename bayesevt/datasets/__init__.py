"""Three published tables that come with the package. `load(name).attrs` holds the `description` and `credit`."""

from importlib.resources import files

import pandas as pd

from ..errors import require_choice

__all__ = ["load"]

_BOOK = "Reiss and Thomas (2007), Statistical Analysis of Extreme Values, 3rd edition"
_TABLES = {
    "feather": (
        "Annual floods of the Feather River at Oroville, California, 1902-1960, in cubic feet a second.",
        f"Benjamin and Cornell (1970), as printed in {_BOOK}, table 4.1.",
    ),
    "fire_claims": (
        "The 17 Norwegian fire claims over 22 million kroner in the 10 years 1983-1992, in millions at 1993 prices.",
        f"Schnieper (1993), as printed in {_BOOK}, table 17.1.",
    ),
    "liability_bands": ("One year of liability claims, counted in bands of size, in millions.", f"{_BOOK}, table 5.4."),
}


def load(name: str) -> pd.DataFrame:
    """The table "feather", "fire_claims" or "liability_bands".

    Examples
    --------
    >>> table = be.datasets.load("feather")
    >>> list(table.columns), len(table)
    (['year', 'flow'], 59)
    """
    require_choice("dataset", name, _TABLES)
    with files(__name__).joinpath(f"{name}.csv").open() as file:
        table = pd.read_csv(file)
    table.attrs["description"], table.attrs["credit"] = _TABLES[name]
    return table
