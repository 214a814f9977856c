"""A study: everything that a command is told. Each key is described once, for its flag and for its line in a file.

This imports no numerical library, so that `bayesevt --help` is quick.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, is_dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Self

Text = str | None
Texts = tuple[str, ...]
Numbers = tuple[float, ...]
Point = Mapping[str, str]
PriorTable = Mapping[str, Any] | None


def key(meaning: str, default: Any = None, *, like: str | None = None, path: bool = False) -> Any:
    """`like` shows the form of its value. With `path`, that may name a file."""
    return field(default_factory=lambda: default, metadata={"meaning": meaning, "like": like, "path": path})


@dataclass(frozen=True)
class Data:
    """Data"""

    file: Texts = key("The data, or a saved fit.", (), path=True)
    value: Text = key("The column of values, or a sum such as 'Paid + Reserve'.")
    time: Text = key("The column of years or dates.")
    site: Text = key("Which site, in a file of several.")
    lower_tail: bool = key("Fit minima or low values.", False)
    resolution: Text = key("The step that the values were rounded to.")
    units: Text = key("A label such as m3/s, or one for each of two variables. By default, the file's own.")


@dataclass(frozen=True)
class Reading:
    """Reading the file (all detected unless given)"""

    delimiter: Text = key("A character, tab, space or none.")
    decimal: Text = key("The decimal mark: . or ,")
    date_format: Text = key("dmy, mdy, ymd or a pattern such as %d/%m/%Y.")
    encoding: Text = key("The text's encoding, such as cp1250.")
    header: int | None = key("The line of the column names; 0 for none.")
    sheet: Text = key("A workbook's sheet, by name or number.")
    missing: Texts = key("A code for a missing value, such as -9999.", ())
    where: Text = key("Keep only the rows that meet this, such as 'year >= 1950'.")
    format: Text = key("table for no agency's conventions; usgs-peaks for USGS's codes in your own.")
    split_year: Text = key("start makes 2024/25 the year 2024; end makes it 2025.")


@dataclass(frozen=True)
class Blocks:
    """Blocks of a series"""

    block: Text = key("Take a series' maxima by year, water-year, season, quarter or month.")
    start_month: int | None = key("The month that blocks start in, 1 to 12.")
    months: Text = key("Only these months of a series, such as 6-8 or DJF.")
    min_coverage: float | None = key("Drop blocks less complete than this share (0.9).")
    incomplete: Text = key("drop; or bound, to keep an incomplete block as at least its maximum.")
    duration: Text = key("Take the extremes of the mean over this, such as 7D.")
    largest: int | None = key("Keep this many separate events of each block.")
    blocks_per_year: float | None = key("12 if the rows are monthly maxima already.")


@dataclass(frozen=True)
class Peaks:
    """Peaks over a threshold"""

    threshold: Text = key("A value such as 2.5m, a quantile such as 99%, a column, or auto.")
    years: Text = key("The length of the record; for several sites it may be a column. A dated series needs none.")
    run: Text = key("Decluster a series: a duration such as 3D, or steps.")


@dataclass(frozen=True)
class Floods:
    """Floods: history, bounds and causes"""

    perception: Texts = key(
        "Unlisted years of this period stayed below FLOW. Repeatable.", (), like="[SITE:]FIRST:LAST:FLOW"
    )
    lower: Text = key("A column of lower bounds, for censored values.")
    upper: Text = key("A column of upper bounds.")
    low_outlier: Text = key("Censor the maxima below this; or mgbt, for the Grubbs-Beck test to choose.")
    kind: Text = key("The column of each maximum's cause, such as rain.")


@dataclass(frozen=True)
class Book:
    """Claims: exposure, inflation, limits and development"""

    exposure: Text = key(
        "A table by year, in place of a length: a file, a sheet or FILE:SHEET.", like="TABLE", path=True
    )
    volume: Text = key("The column of the exposure that is the size of the book, or none.")
    inflation: Text = key(
        "A yearly rate such as 3%; or an index: a file, a sheet or a column of the exposure.", path=True
    )
    base_year: int | None = key("The year whose money the claims are restated in; by default the record's last.")
    reported_above: Text = key("The nominal level that the list is complete from, or a column of the exposure.")
    cap: Text = key("A policy limit, or a column of them.")
    maximum: Text = key("The most that a claim can be, or a column such as the sum insured.")
    reported: Text = key("The column of the exposure with each year's share of known claims.")
    claim: Text = key("The column of claim ids, in a development listing or triangle.")
    valuation: Text = key("The listing's column of valuations. A triangle needs none.")


@dataclass(frozen=True)
class Region:
    """Sites"""

    group: Text = key("The column that names the site.")
    sites: Text = key("A table of descriptors, one row a site.", like="TABLE", path=True)
    index: Text = key("A formula for the log of the index flood; log(area) if there is an area.")
    dispersion: Text = key("A formula for the log of the dispersion.")
    dependence: bool | None = key("Whether one year's floods go together; by default, if the sites share years.")
    lonlat: Text = key("The sites' columns of degrees, so that neighbours inform each other.", like="LON,LAT")
    xy: Text = key("The sites' columns of projected coordinates.", like="EAST,NORTH")


@dataclass(frozen=True)
class Dimensions:
    """Grids and ensembles"""

    dim: Text = key("The dimension or column of time.")
    members: Text = key("The dimension or column of an ensemble to pool; or a name for its files.")


@dataclass(frozen=True)
class TwoVariables:
    """Two variables"""

    values: Text = key("The two columns.", like="FIRST,SECOND")
    thresholds: Text = key("For observations: two values, or a quantile such as 95% for both.")
    tails: Text = key("upper (the default) or lower; or one each, as upper,lower.")
    margins: Text = key("A model or TOML file, or one each. By default gev, or gpd with thresholds.", path=True)
    dependence: Text = key("logistic (the default), huesler-reiss or independent.")
    levels: Point = key("Levels to give the joint periods of, as wave=9,surge=0.6.", {}, like="NAME=VALUE")


@dataclass(frozen=True)
class Scan:
    """The scan"""

    thresholds: int | None = key("How many thresholds to try (20).")


@dataclass(frozen=True)
class ModelChoice:
    """Model"""

    model: Text = key("Such as gev, log-pearson3, gpd or pareto; or FILE.toml. A wrong name lists them all.", path=True)
    mu: Text = key("A formula for the location, such as 'year + soi'.")
    sigma: Text = key("A formula for the log of the scale.")
    xi: Text = key("A formula for the shape.")
    rate: Text = key("A formula for the log of the yearly rate.")
    scaling: Text = key("A formula for the log of a factor on a GEV's levels.")
    priors: PriorTable = key("As in a model file.")  # too much for a flag


@dataclass(frozen=True)
class Sampling:
    """Sampling"""

    seed: int | None = key("The same seed gives the same numbers.")
    sampler: Text = key("nutpie, the quicker direct, or the slower numba or pymc.")
    draws: int | None = key("Draws kept from each of the 4 chains (1000).")
    tune: int | None = key("Warm-up draws of each chain.")


@dataclass(frozen=True)
class Question:
    """The question"""

    at: Point = key("Covariates for the answers; by default, those of the last observation.", {}, like="NAME=VALUE")
    periods: Numbers = key("Return periods in years, such as 10,100.", (), like="T,T")
    against: Point = key("The covariates to compare with.", {}, like="NAME=VALUE")
    level: Text = key("The size of the event to attribute; for a grid it may be a variable.")


@dataclass(frozen=True)
class Layers:
    """Layers"""

    layer: Texts = key('Such as "10m xs 5m" or "unlimited xs 500k". Repeatable.', ())
    aggregate_deductible: Text = key("Kept by the cedant each year, in each layer.")
    aggregate_limit: Text = key("The most that each layer pays a year.")
    reinstatements: int | None = key("How often each limit is restored; free unless a rate is given.")
    reinstatement_rate: Text = key("The price of the reinstatements, such as 100%,50%.")
    share: Text = key("The part of each layer that is written, such as 25%.")
    loading: Text = key("Added to the expected loss, such as 10%.")
    sd_loading: Text = key("The part of the standard deviation that is added.")
    brokerage: Text = key("The broker's part of the premium.")
    income: Text = key("The premium income that rates are on; by default, the volume.")
    programme: Text = key("A file of layers that each have their own terms.", like="TOML", path=True)
    profile: Text = key(
        "The coming year's bands of maxima or caps: a file, a sheet or FILE:SHEET.", like="TABLE", path=True
    )
    keep_caps: bool | None = key("Whether the claims' policy limits go on applying.")


@dataclass(frozen=True)
class Study:
    """Paths start from the folder of its `source`, the file that it was read from, or else from the current one.

    `inputs` and `written_by` are what that file recorded: each input's checksum, and the version of bayesevt.
    """

    command: str
    data: Data = field(default_factory=Data)
    reading: Reading = field(default_factory=Reading)
    series: Blocks = field(default_factory=Blocks)
    peaks: Peaks = field(default_factory=Peaks)
    floods: Floods = field(default_factory=Floods)
    claims: Book = field(default_factory=Book)
    region: Region = field(default_factory=Region)
    grid: Dimensions = field(default_factory=Dimensions)
    pairs: TwoVariables = field(default_factory=TwoVariables)
    scan: Scan = field(default_factory=Scan)
    model: ModelChoice = field(default_factory=ModelChoice)
    sampling: Sampling = field(default_factory=Sampling)
    question: Question = field(default_factory=Question)
    layers: Layers = field(default_factory=Layers)
    accept: Texts = ()
    source: Path | None = None
    inputs: tuple[Mapping[str, Any], ...] = ()
    written_by: str | None = None

    def stating(self, **values: Any) -> Self:
        """With these keys of its command set."""
        study = self
        for name, value in values.items():
            section = COMMANDS[self.command].keys[name].section
            study = replace(study, **{section: replace(getattr(study, section), **{name: value})})
        return study

    def given(self, *sections: str) -> dict[str, Any]:
        """The keys of these sections that are set."""
        found = (
            (name, x, getattr(SECTIONS[own](), name))
            for own in sections
            for name, x in vars(getattr(self, own)).items()
        )
        return {name: value for name, value, default in found if value != default}

    def locate(self, text: str) -> Path:
        path = Path(text).expanduser()
        return path if self.source is None else plain_path(self.source.parent / path)


def plain_path(path: Path) -> Path:
    """From the root, with no link among its folders. The file itself keeps its name."""
    return path.parent.resolve() / path.name if path.name != ".." else path.resolve()


SECTIONS: dict[str, Any] = {own.name: own.type for own in fields(Study) if is_dataclass(own.type)}


class Key(NamedTuple):
    section: str
    kind: Any
    meaning: str
    like: str | None
    path: bool


@dataclass(frozen=True)
class Command:
    """`action` is the module and function that run it. It `takes` sections, or section:key,key for a part of one."""

    summary: str
    action: str
    takes: str

    @cached_property
    def keys(self) -> dict[str, Key]:
        found: dict[str, Key] = {}
        for section, _, names in (part.partition(":") for part in self.takes.split()):
            own = {x.name: Key(section, x.type, **x.metadata) for x in fields(SECTIONS[section])}
            found |= {name: own[name] for name in (names.split(",") if names else own)}
        return found


_RECORD = "series peaks floods claims model"
COMMANDS = {
    "fit": Command(
        "Fit a model to a file, and print its return levels.",
        "levels:fit",
        f"data reading {_RECORD} sampling question:at,periods",
    ),
    "regional": Command(
        "Pool the floods of many sites, and print each site's return levels, or with --at an ungauged site's.",
        "levels:regional",
        "data:file,value,time,units reading peaks:threshold,years floods:perception,lower,upper,low_outlier region "
        "model:model,xi,priors sampling question:at,periods",
    ),
    "threshold": Command(
        "Recommend a threshold, and write a panel of the evidence.",
        "threshold:scan",
        "data:file,value,time,site,lower_tail,units reading peaks:years,run scan sampling:seed,sampler "
        "question:periods",
    ),
    "batch": Command(
        "Fit every cell of a grid or every station of a table. A run that was stopped resumes.",
        "batch:fit_cells_of_files",
        "data:file,value,lower_tail,resolution,units reading grid region:group "
        f"{_RECORD} sampling:seed,sampler question",
    ),
    "attribute": Command(
        "Say how much likelier and larger an event is at some covariates than against others.",
        "attribution:attribute",
        f"data reading {_RECORD} sampling question:at,against,level",
    ),
    "joint": Command(
        "Fit two variables together, and print how often both are extreme.",
        "joint:fit_pairs",
        "data:file,time,units reading pairs series:blocks_per_year peaks:years,run model:mu,sigma,xi,rate,scaling "
        "sampling question:at,periods",
    ),
    "inspect": Command(
        "Show how a file is understood: its format, columns, span, gaps and dropped rows.",
        "inspection:inspect_file",
        "data:file reading",
    ),
    "levels": Command("Print the return levels of a saved fit.", "levels:reopen", "data:file question:at,periods"),
    "price": Command(
        "Quote excess-of-loss layers, from a file of claims or a saved fit. The model is pareto unless you name one.",
        "quotes:quote",
        f"layers data reading {_RECORD} sampling question:at",
    ),
    "report": Command(
        "Write an HTML report of a saved fit, for a reviewer.",
        "quotes:report_fit",
        "data:file layers question:at,periods",
    ),
    "demo": Command(
        "Fit the annual floods of the Feather River, which come with the package.",
        "levels:demo",
        "sampling:seed question:periods",
    ),
}
# The arguments that messages name, as a study calls them.
KEYS_OF_ARGUMENTS = {name: name for command in COMMANDS.values() for name in command.keys if name != "file"}
KEYS_OF_ARGUMENTS |= {"descriptors": "sites", "accept": "accept"}
