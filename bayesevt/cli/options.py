"""The flags, each described once."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

_TERMS = "Layers"
_FILE, _DATA, _MODEL, _RUN, _OUTPUT = (
    "Reading the file (all detected unless given)",
    "Data",
    "Model",
    "Sampling",
    "Output",
)

File = Annotated[
    Path, Argument(help="A table, a workbook, an agency's file or a netCDF series.", metavar="FILE", show_default=False)
]
ClaimsOrFit = Annotated[
    Path, Argument(help="A table of claims, or a saved fit.", metavar="FILE|FIT.nc", show_default=False)
]
SavedFit = Annotated[Path, Argument(help="A fit saved by --out or be.save.", metavar="FIT.nc", show_default=False)]

Delimiter = Annotated[str | None, Option(help="A character, tab, space or none.", rich_help_panel=_FILE)]
Decimal = Annotated[str | None, Option(help="The decimal mark: . or ,", rich_help_panel=_FILE)]
DateFormat = Annotated[str | None, Option(help="dmy, mdy, ymd or a pattern such as %d/%m/%Y.", rich_help_panel=_FILE)]
Encoding = Annotated[str | None, Option(help="Such as cp1250.", rich_help_panel=_FILE)]
Header = Annotated[int | None, Option(help="The line of the column names; 0 for none.", rich_help_panel=_FILE)]
Sheet = Annotated[str | None, Option(help="A workbook's sheet, by name or number.", rich_help_panel=_FILE)]
Missing = Annotated[list[str] | None, Option(help="A code for a missing value, such as -9999.", rich_help_panel=_FILE)]
Where = Annotated[
    str | None, Option(help="Keep only the rows that meet this, such as 'year >= 1950'.", rich_help_panel=_FILE)
]
Format = Annotated[
    str | None,
    Option(help="table for no agency's conventions; usgs-peaks for USGS's codes in your own.", rich_help_panel=_FILE),
]
SplitYear = Annotated[
    str | None, Option(help="start makes 2024/25 the year 2024; end makes it 2025.", rich_help_panel=_FILE)
]

Value = Annotated[
    str | None, Option(help="The column of values, or a sum such as 'Paid + Reserve'.", rich_help_panel=_DATA)
]
Time = Annotated[str | None, Option(help="The column of years or dates.", rich_help_panel=_DATA)]
Site = Annotated[str | None, Option(help="Which site, in a file of several.", rich_help_panel=_DATA)]
Perception = Annotated[
    list[str] | None,
    Option(
        help="Unlisted years of this period stayed below FLOW. Repeatable.",
        metavar="FIRST:LAST:FLOW",
        rich_help_panel=_DATA,
    ),
]
Lower = Annotated[str | None, Option(help="A column of lower bounds, for censored values.", rich_help_panel=_DATA)]
Upper = Annotated[str | None, Option(help="A column of upper bounds.", rich_help_panel=_DATA)]
LowOutlier = Annotated[
    str | None,
    Option(help="Censor the maxima below this; or mgbt, for the Grubbs-Beck test to choose.", rich_help_panel=_DATA),
]
Kind = Annotated[str | None, Option(help="The column of each maximum's cause, such as rain.", rich_help_panel=_DATA)]
Duration = Annotated[
    str | None, Option(help="Take the extremes of the mean over this, such as 7D.", rich_help_panel=_DATA)
]
Sites = Annotated[
    Path | None, Option(help="A table of descriptors, one row a site.", metavar="TABLE", rich_help_panel=_DATA)
]
Group = Annotated[str | None, Option(help="The column that names the site.", rich_help_panel=_DATA)]
SitePerception = Annotated[
    list[str] | None,
    Option("--perception", help="As for fit, at one site.", metavar="SITE:FIRST:LAST:FLOW", rich_help_panel=_DATA),
]
LowerTail = Annotated[bool, Option("--lower-tail", help="Fit minima or low values.", rich_help_panel=_DATA)]
Block = Annotated[
    str | None,
    Option(help="Take a series' maxima by year, water-year, season, quarter or month.", rich_help_panel=_DATA),
]
StartMonth = Annotated[int | None, Option(help="The month that blocks start in, 1 to 12.", rich_help_panel=_DATA)]
MinCoverage = Annotated[
    float | None, Option(help="Drop blocks less complete than this share (0.9).", rich_help_panel=_DATA)
]
Incomplete = Annotated[
    str | None,
    Option(help="drop; or bound, to keep an incomplete block as at least its maximum.", rich_help_panel=_DATA),
]
Threshold = Annotated[
    str | None,
    Option(
        help="For threshold models: a value such as 2.5m, a quantile such as 99%, a column, or auto.",
        rich_help_panel=_DATA,
    ),
]
Run = Annotated[str | None, Option(help="Decluster a series: a duration such as 3D, or steps.", rich_help_panel=_DATA)]
Years = Annotated[float | None, Option(help="The length of the record, for threshold models.", rich_help_panel=_DATA)]

Cap = Annotated[str | None, Option(help="A policy limit, or a column of them.", rich_help_panel=_DATA)]
Exposure = Annotated[
    str | None,
    Option(help="By year, in place of --years: a file, a sheet or FILE:SHEET.", metavar="TABLE", rich_help_panel=_DATA),
]
Inflation = Annotated[
    str | None,
    Option(
        help="A yearly rate such as 3%; or an index: a file, a sheet or a column of --exposure.", rich_help_panel=_DATA
    ),
]
BaseYear = Annotated[
    int | None,
    Option(
        "--base-year",
        "--treaty-year",
        help="The year whose money the claims are restated in; by default the record's last.",
        rich_help_panel=_DATA,
    ),
]
Maximum = Annotated[
    str | None, Option(help="The most that a claim can be, or a column such as the sum insured.", rich_help_panel=_DATA)
]
Reported = Annotated[
    str | None, Option(help="The column of --exposure with each year's share of known claims.", rich_help_panel=_DATA)
]
Claim = Annotated[
    str | None, Option(help="The column of claim ids, in a development listing or triangle.", rich_help_panel=_DATA)
]
Valuation = Annotated[
    str | None, Option(help="The listing's column of valuations. A triangle needs none.", rich_help_panel=_DATA)
]
ReportedAbove = Annotated[
    str | None,
    Option(help="The nominal level that the list is complete from, or a column of --exposure.", rich_help_panel=_DATA),
]
Volume = Annotated[
    str | None,
    Option(help="The column of --exposure that is the size of the book, or none.", rich_help_panel=_DATA),
]
Resolution = Annotated[str | None, Option(help="The step that the values were rounded to.", rich_help_panel=_DATA)]

Layer = Annotated[
    list[str] | None, Option(help='Such as "10m xs 5m" or "unlimited xs 500k". Repeatable.', rich_help_panel=_TERMS)
]
AggregateDeductible = Annotated[
    str | None, Option(help="Kept by the cedant each year, in each layer.", rich_help_panel=_TERMS)
]
AggregateLimit = Annotated[str | None, Option(help="The most that each layer pays a year.", rich_help_panel=_TERMS)]
Reinstatements = Annotated[
    int | None, Option(help="How often each limit is restored; free unless a rate is given.", rich_help_panel=_TERMS)
]
ReinstatementRate = Annotated[str | None, Option(help="Their price, such as 100%,50%.", rich_help_panel=_TERMS)]
Share = Annotated[
    str | None, Option(help="The part of each layer that is written, such as 25%.", rich_help_panel=_TERMS)
]
Loading = Annotated[str | None, Option(help="Added to the expected loss, such as 10%.", rich_help_panel=_TERMS)]
SdLoading = Annotated[
    str | None, Option(help="The part of the standard deviation that is added.", rich_help_panel=_TERMS)
]
Brokerage = Annotated[str | None, Option(help="The broker's part of the premium.", rich_help_panel=_TERMS)]
Income = Annotated[
    str | None, Option(help="The premium income that rates are on; by default, the volume.", rich_help_panel=_TERMS)
]
Programme = Annotated[
    Path | None,
    Option(help="Layers with their own terms, in place of --layer.", metavar="TOML", rich_help_panel=_TERMS),
]
Profile = Annotated[
    str | None,
    Option(
        help="The coming year's bands of maxima or caps: a file, a sheet or FILE:SHEET.",
        metavar="TABLE",
        rich_help_panel=_TERMS,
    ),
]
KeepCaps = Annotated[
    bool | None,
    Option(help="Whether the claims' policy limits go on applying.", show_default=False, rich_help_panel=_TERMS),
]

ClaimsModel = Annotated[
    str | None,
    Option("--model", help="pareto (the default), any other threshold model, or FILE.toml.", rich_help_panel=_MODEL),
]
ModelName = Annotated[
    str,
    Option(
        "--model",
        help="Such as gev, log-pearson3, gpd or pareto; or FILE.toml. A wrong name lists them all.",
        rich_help_panel=_MODEL,
    ),
]
Mu = Annotated[str | None, Option(help="A formula for the location, such as 'year + soi'.", rich_help_panel=_MODEL)]
Sigma = Annotated[str | None, Option(help="A formula for the log of the scale.", rich_help_panel=_MODEL)]

RegionalModel = Annotated[
    str, Option("--model", help="regional-gev, regional-gpd or FILE.toml.", rich_help_panel=_MODEL)
]
Index = Annotated[
    str | None,
    Option(help="A formula for the log of the index flood; log(area) if there is an area.", rich_help_panel=_MODEL),
]
Dispersion = Annotated[str | None, Option(help="A formula for the log of the dispersion.", rich_help_panel=_MODEL)]
Dependence = Annotated[
    bool | None,
    Option(
        help="Whether one year's floods go together; by default, if the sites share years.",
        show_default=False,
        rich_help_panel=_MODEL,
    ),
]
LonLat = Annotated[
    str | None,
    Option(
        help="The sites' columns of degrees, so that neighbours inform each other.",
        metavar="LON,LAT",
        rich_help_panel=_MODEL,
    ),
]
XY = Annotated[
    str | None, Option(help="The same, for projected coordinates.", metavar="EAST,NORTH", rich_help_panel=_MODEL)
]
SiteThreshold = Annotated[
    str | None, Option("--threshold", help="For regional-gpd: a value or a column.", rich_help_panel=_DATA)
]
SiteYears = Annotated[
    str | None, Option("--years", help="For regional-gpd: a value or a column.", rich_help_panel=_DATA)
]
Xi = Annotated[str | None, Option(help="A formula for the shape.", rich_help_panel=_MODEL)]
Rate = Annotated[str | None, Option(help="A formula for the log of the yearly rate.", rich_help_panel=_MODEL)]

Count = Annotated[int, Option("--thresholds", help="How many thresholds to try.", rich_help_panel=_RUN)]
Panel = Annotated[
    Path, Option("--out", help="A folder for the panel and the table.", metavar="DIR", rich_help_panel=_OUTPUT)
]
Cells = Annotated[
    list[Path],
    Argument(help="netCDF files, Zarr stores or long tables, read as one.", metavar="FILE...", show_default=False),
]
Members = Annotated[
    str | None,
    Option(help="The dimension or column of an ensemble to pool; or a name for its files.", rich_help_panel=_DATA),
]
Months = Annotated[str | None, Option(help="Only these months of a series, such as 6-8 or DJF.", rich_help_panel=_DATA)]
Scaling = Annotated[
    str | None, Option(help="A formula for the log of a factor on a GEV's levels.", rich_help_panel=_MODEL)
]
RecordOrFit = Annotated[Path, Argument(help="A record, or a saved fit.", metavar="FILE|FIT.nc", show_default=False)]
Level = Annotated[str, Option(help="The size of the event.", show_default=False, rich_help_panel=_OUTPUT)]
CellLevel = Annotated[
    str | None, Option("--level", help="An event to attribute: a value or a variable.", rich_help_panel=_OUTPUT)
]
Against = Annotated[
    list[str] | None,
    Option(help="The covariates to compare --at with.", metavar="NAME=VALUE", rich_help_panel=_OUTPUT),
]
AnyModel = Annotated[
    str | None, Option("--model", help="gev (the default), any other model, or FILE.toml.", rich_help_panel=_MODEL)
]
Dim = Annotated[str | None, Option(help="The dimension or column of time.", rich_help_panel=_DATA)]
CellThreshold = Annotated[
    str | None, Option("--threshold", help="A value, a quantile such as 99%, or a variable.", rich_help_panel=_DATA)
]
CellYears = Annotated[
    str | None, Option("--years", help="A value or a variable; a dated series needs none.", rich_help_panel=_DATA)
]
Scheduler = Annotated[str | None, Option(help="A Dask scheduler to run on.", metavar="ADDRESS", rich_help_panel=_RUN)]
Workers = Annotated[int | None, Option(help="Local processes; by default, one a core.", rich_help_panel=_RUN)]
Results = Annotated[
    Path,
    Option(
        "--out",
        help="A folder for the results. The same command resumes there.",
        metavar="DIR",
        rich_help_panel=_OUTPUT,
    ),
]
Seed = Annotated[int | None, Option(help="The same seed gives the same numbers.", rich_help_panel=_RUN)]
Sampler = Annotated[str, Option(help="nutpie, the quicker direct, or the slower numba or pymc.", rich_help_panel=_RUN)]
Draws = Annotated[int, Option(help="Draws kept from each of the 4 chains.", rich_help_panel=_RUN)]
Tune = Annotated[int | None, Option(help="Warm-up draws of each chain.", rich_help_panel=_RUN)]

At = Annotated[
    list[str] | None,
    Option(
        help="Covariates for the answers; by default, those of the last observation.",
        metavar="NAME=VALUE",
        rich_help_panel=_OUTPUT,
    ),
]
Periods = Annotated[
    list[str] | None, Option(help="Return periods in years, such as 10,100.", metavar="T,T", rich_help_panel=_OUTPUT)
]
Out = Annotated[
    Path | None,
    Option(
        help="A folder for the fit, the results, a plot and the report; or FILE.xlsx.",
        metavar="DIR",
        rich_help_panel=_OUTPUT,
    ),
]
OutFolder = Annotated[
    Path | None, Option("--out", help="A folder for the fit and the results.", metavar="DIR", rich_help_panel=_OUTPUT)
]
Page = Annotated[
    Path | None,
    Option(
        "--out", help="An .html file or a folder; by default, beside the fit.", metavar="PATH", rich_help_panel=_OUTPUT
    ),
]
Force = Annotated[bool, Option("--force", help="Overwrite files that exist.", rich_help_panel=_OUTPUT)]
Json = Annotated[bool, Option("--json", help="Print one JSON object instead of text.", rich_help_panel=_OUTPUT)]

Values = Annotated[str | None, Option(help="The two columns.", metavar="FIRST,SECOND", rich_help_panel=_DATA)]
Thresholds = Annotated[
    str | None, Option(help="For observations: two values, or a quantile such as 95% for both.", rich_help_panel=_DATA)
]
Tails = Annotated[str, Option(help="upper or lower; or one each, as upper,lower.", rich_help_panel=_DATA)]
Margins = Annotated[
    str | None,
    Option(help="A model or TOML file, or one each. By default gev, or gpd with --thresholds.", rich_help_panel=_MODEL),
]
JointDependence = Annotated[str, Option(help="logistic, huesler-reiss or independent.", rich_help_panel=_MODEL)]
JointLevels = Annotated[
    list[str] | None, Option(help="Levels to give the joint periods of, as wave=9,surge=0.6.", rich_help_panel=_OUTPUT)
]
BlocksPerYear = Annotated[float, Option(help="12 for monthly maxima.", rich_help_panel=_DATA)]
