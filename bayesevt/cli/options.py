"""The flags, each described once."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

_DATA, _MODEL, _RUN, _OUTPUT = "Data", "Model", "Sampling", "Output"

File = Annotated[Path, Argument(help="A table with a header row.", metavar="FILE", show_default=False)]
SavedFit = Annotated[Path, Argument(help="A fit saved by --out or be.save.", metavar="FIT.nc", show_default=False)]

Value = Annotated[str | None, Option(help="The column of values.", rich_help_panel=_DATA)]
Time = Annotated[str | None, Option(help="The column of years or dates.", rich_help_panel=_DATA)]
Threshold = Annotated[float | None, Option(help="Threshold models fit the values above this.", rich_help_panel=_DATA)]
Years = Annotated[float | None, Option(help="The length of the record, for threshold models.", rich_help_panel=_DATA)]

ModelName = Annotated[str, Option("--model", help="gev, gpd, pareto, log-pareto or FILE.toml.", rich_help_panel=_MODEL)]
Mu = Annotated[str | None, Option(help="A formula for the location, such as 'year + soi'.", rich_help_panel=_MODEL)]
Sigma = Annotated[str | None, Option(help="A formula for the log of the scale.", rich_help_panel=_MODEL)]

Seed = Annotated[int | None, Option(help="The same seed gives the same numbers.", rich_help_panel=_RUN)]
Draws = Annotated[int, Option(help="Draws kept from each of the 4 chains.", rich_help_panel=_RUN)]
Tune = Annotated[int | None, Option(help="Warm-up draws of each chain.", rich_help_panel=_RUN)]

At = Annotated[
    list[str] | None,
    Option(
        help="Covariates for the levels; by default, those of the last observation.",
        metavar="NAME=VALUE",
        rich_help_panel=_OUTPUT,
    ),
]
Periods = Annotated[
    list[str] | None, Option(help="Return periods in years, such as 10,100.", metavar="T,T", rich_help_panel=_OUTPUT)
]
Out = Annotated[
    Path | None,
    Option(help="A folder for the fit, the levels, a plot and the report.", metavar="DIR", rich_help_panel=_OUTPUT),
]
Page = Annotated[
    Path | None,
    Option(
        "--out", help="An .html file or a folder; by default, beside the fit.", metavar="PATH", rich_help_panel=_OUTPUT
    ),
]
Force = Annotated[bool, Option("--force", help="Overwrite files that exist.", rich_help_panel=_OUTPUT)]
Json = Annotated[bool, Option("--json", help="Print one JSON object instead of text.", rich_help_panel=_OUTPUT)]
