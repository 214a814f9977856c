"""Fit every cell of a file, keeping each finished part so that a run can be taken up again."""

import itertools
import json
import shutil
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..detect.names import label_column
from ..detect.times import guess_time
from ..errors import BayesEVTError, Caller, in_callers_terms, listing, require_choice
from ..files.grids import as_one, open_grid, time_dimension
from ..files.writing import replacing, write_csv
from ..frames.columns import is_number_column, is_spelt_like, number_or_name, spelt_like
from ..frames.source import Source, with_source
from ..frames.times import as_times
from ..inference.sampling import DIRECT, resolve_seed
from ..many.cell import Rows, Task, fit_cells
from ..many.fitting import PART, gather, locally, with_progress
from ..many.layouts import Layout
from ..many.notes import OK, warn_of_cells
from ..many.planning import as_layout, plan
from ..models.model import Model
from ..records.maxima import MGBT
from ..records.options import RecordOptions
from ..version import __version__
from .fitting import model_of
from .runs import Run
from .study import COMMANDS, KEYS_OF_ARGUMENTS, Point
from .tables import SideTables, choose_usual_blocks, forbid_where, overrides_of, read_table, record_options

RESULT, TABLE, PARTS, MANIFEST = "levels.nc", "levels.csv", "parts", "run.json"
_PART_FORMAT = 3
_MOST_LABELLED = 1_000_000  # rows of several files. Beyond that, naming each one's file would take too much memory.


def fit_cells_of_files(run: Run) -> xr.Dataset:
    files, model = [run.input(text) for text in run.study.data.file], model_of(run, "gev")
    layout, options = _layout_of(run, files, model)
    run.choose(periods=(10, 100), sampler=DIRECT)
    study, seed = run.study, resolve_seed(run.study.sampling.seed)
    points: dict[str, Any] = {"at": _several(study.question.at), "against": _several(study.question.against)}
    task = plan(model, layout, options, study.question.periods, seed, sampler=study.sampling.sampler, **points)
    task = replace(task, caller=_of_batch(task.caller))
    starts = pending = list(range(0, layout.frame.size, PART))
    if run.out is not None:
        task = replace(task, seed=_claim_folder(run, run.out, seed))
        pending = [first for first in starts if not _is_whole(_part(run.out, first))]
    run.choose(seed=task.seed)
    parts = (
        _on_cluster(task, layout, pending, run.scheduler)
        if run.scheduler
        else locally(task, layout, pending, run.workers, None)
    )
    result = gather(task, layout, (rows for _, rows in parts) if run.out is None else _kept(parts, run.out, starts))
    warn_of_cells(result)
    fitted, resumed = int((result["status"] == OK).sum()), len(starts) - len(pending)
    text = f"{fitted:,} of {layout.frame.size:,} cells fitted with {model.specification.name}, seed {task.seed}."
    text += f" {resumed:,} of {len(starts):,} parts were kept from an earlier run." if resumed else ""
    text += in_callers_terms(" Give `out` to keep the results.") if run.out is None else ""
    source = str(files[0]) if len(files) == 1 else f"{len(files)} files"
    run.section(source, text, cells=layout.frame.size, fitted=fitted, seed=task.seed, resumed_parts=resumed)
    if run.out is not None:
        _write(run, result, task, layout)
    if not fitted:
        raise BayesEVTError(f"No cell could be fitted. The first says: {result['status'].to_numpy().ravel()[0]}")
    return result


def _of_batch(caller: Caller) -> Caller:
    """With the flags or keys of this command alone, so that a cell's notes advise no other's."""
    others = {argument for argument, key in KEYS_OF_ARGUMENTS.items() if key not in COMMANDS["batch"].keys} - {"accept"}
    own = {argument: spelling for argument, spelling in caller.spellings.items() if argument not in others}
    return replace(caller, spellings=own | ({"time": own["dim"]} if own else {}))


def _kept(parts: Iterable[tuple[int, Rows]], out: Path, starts: Iterable[int]) -> Iterator[Rows]:
    """Each part is written as it comes. Then all are read back, those of earlier runs too."""
    for first, rows in parts:
        with replacing(_part(out, first)) as temporary:
            np.savez_compressed(temporary, numbers=rows.numbers, texts=np.array(rows[1:]).astype(str))
    return (_load(_part(out, first)) for first in starts)


def _write(run: Run, result: xr.Dataset, task: Task, layout: Layout) -> None:
    with run.writing(RESULT, TABLE) as new:
        # In a file, bounds and projections are variables that attributes name, and not coordinates.
        result.reset_coords(list(layout.beside)).drop_encoding().to_netcdf(new[RESULT], engine="h5netcdf")
        write_csv(_as_table(result, task, layout), new[TABLE])


def _as_table(result: xr.Dataset, task: Task, layout: Layout) -> pd.DataFrame:
    """A row for each cell, point and period. An attribution has no period, so each of those rows repeats it."""
    by_period, by_measure = (
        [x for x, sizes in task.variables.items() if dim in sizes] for dim in ("period", "measure")
    )
    attribution = {
        f"{name}_{measure}": result[name].sel(measure=measure, drop=True)
        for measure in task.coords.get("measure", ())
        for name in by_measure
    }
    chosen = result[[*by_period, "status"]].assign({**attribution, "notes": result["notes"].str.replace("\n", " ")})
    chosen = chosen.drop_vars(list(layout.beside), errors="ignore")
    return chosen.to_dataframe([*layout.frame.dims, *task.varied, "period"]).reset_index()


def _claim_folder(run: Run, out: Path, seed: int) -> int:
    """The seed to use. Parts are kept only if they come from the same data, choices and seed."""
    manifest, digest = out / PARTS / MANIFEST, f"{run.fingerprint(apart_from=['seed'])} {__version__} {_PART_FORMAT}"
    try:
        earlier = json.loads(manifest.read_text())
        if earlier["settings"] == digest and run.study.sampling.seed in (None, earlier["seed"]) and not run.force:
            return int(earlier["seed"])
    except (OSError, ValueError, KeyError, TypeError):
        pass
    run.require_room(RESULT, TABLE, PARTS)
    if manifest.exists():
        shutil.rmtree(manifest.parent)
    elif manifest.parent.exists() and any(manifest.parent.iterdir()):
        raise BayesEVTError(f"{manifest.parent} was not written by bayesevt. Move it, or change `out`.")
    manifest.parent.mkdir(parents=True, exist_ok=True)
    with replacing(manifest) as temporary:
        temporary.write_text(json.dumps({"settings": digest, "seed": seed}))
    return seed


def _part(out: Path, first: int) -> Path:
    return out / PARTS / f"{first:09d}.npz"


def _load(path: Path) -> Rows:
    with np.load(path, allow_pickle=False) as part:
        return Rows(part["numbers"], *part["texts"].astype(object))


def _is_whole(path: Path) -> bool:
    try:
        _load(path)
    except (OSError, EOFError, ValueError, KeyError, zipfile.BadZipFile):
        return False
    return True


def _on_cluster(task: Task, layout: Layout, starts: list[int], address: str) -> Iterator[tuple[int, Rows]]:
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise BayesEVTError("`scheduler` needs Dask. Install bayesevt with its dask extra.") from None

    def finished(client: Any) -> Iterator[tuple[int, Rows]]:
        waiting, running, owners = zip(starts, layout.parts(starts, PART), strict=True), as_completed(), {}

        def submit(count: int) -> None:
            for first, cells in itertools.islice(waiting, count):
                future = client.submit(fit_cells, task, cells, pure=False)
                owners[future.key] = first
                running.add(future)

        submit(max(8, 3 * sum(client.nthreads().values())))  # enough to keep them busy, and not the whole file
        for future in running:
            yield owners.pop(future.key), future.result()
            submit(1)

    try:
        connection = Client(address, timeout=15)
    except (OSError, ValueError) as error:
        raise BayesEVTError(f"There is no Dask scheduler at {address}: {error}") from None
    with connection as client:
        yield from with_progress(finished(client), len(starts), None)


# From files to cells


def _layout_of(run: Run, files: list[Path], model: Model) -> tuple[Layout, RecordOptions]:
    study, value, members = run.study, run.study.data.value, run.study.grid.members
    if len({file.resolve() for file in files}) < len(files):
        raise BayesEVTError("A file is named twice. Give each once.")
    grids = {str(file): grid for file in files if (grid := open_grid(file)) is not None}
    overrides = overrides_of(study.reading, other_sheets=() if grids else SideTables(run).own_sheets)
    tables = {str(file): read_table(run, file, overrides) for file in files if str(file) not in grids}
    if grids:
        forbid_where(study, "the file is a grid.")
        run.choose(dim=study.grid.dim or time_dimension(max(grids.values(), key=lambda grid: grid.nbytes)))
    else:
        data = _one_table(tables, study.region.group)
        run.choose(dim=guess_time(data, value))
    if (dim := run.study.grid.dim) is None:
        raise BayesEVTError("Name the dimension or column of time with `dim`.")
    if grids:
        covariates = {name: _as_covariates(table, name, members) for name, table in tables.items()}
        data = as_one(grids | covariates, dim, value, members)
    by_site = any(text.count(":") > 2 for text in study.floods.perception)
    options = record_options(run, study, np.zeros(0), None if grids else data.get(dim), by_site=by_site)
    options = replace(options, threshold=_by_cell(data, study.peaks.threshold), years=_by_cell(data, study.peaks.years))
    options = replace(options, units=study.data.units)
    if isinstance(options.low_outlier, str) and not is_spelt_like(options.low_outlier, MGBT):
        options = replace(options, low_outlier=_by_cell(data, options.low_outlier))
    if by_site:
        periods = options.perception
        options = replace(options, perception={site: [x[1:] for x in periods if x[0] == site] for site, *_ in periods})
    level = _by_cell(data, study.question.level)
    layout = as_layout(model, data, options, level, dim=dim, value=value, group=study.region.group, members=members)
    run.choose(value=layout.value)
    choose_usual_blocks(run, options)
    return layout, options


def _several(texts: Point) -> dict[str, Any] | None:
    """A value such as "1.5,2,3" is several."""
    values = {name: [number_or_name(part.strip()) for part in text.split(",")] for name, text in texts.items()}
    return {name: own[0] if len(own) == 1 else own for name, own in values.items()} or None


def _one_table(tables: dict[str, pd.DataFrame], group: str | None) -> Any:
    """With the stations' ids as text. Files without a column of them are a station each."""
    (first, table), *others = tables.items()
    for name, other in others:
        if set(other.columns) != set(table.columns):
            raise BayesEVTError(f"{first} and {name} differ in the columns {listing(set(other) ^ set(table))}.")
    column = spelt_like(table, group) if group else label_column(table)
    if column is None and others and group is None:
        tables, column = {name: own.assign(site=Path(name).stem) for name, own in tables.items()}, "site"
    whole = _one_after_another(tables) if others else table
    if column is not None and is_number_column(whole[column]):
        whole[column] = whole[column].map(lambda label: np.format_float_positional(label, trim="-"), na_action="ignore")
    return whole


def _one_after_another(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Each row is known by its line and its file. A column keeps its units only if all the files state the same."""
    whole, first = pd.concat(tables.values(), ignore_index=True), next(iter(tables.values()))
    whole.attrs = {name: x for name, x in first.attrs.items() if name != "row_word"}
    if len(whole) <= _MOST_LABELLED and all(own.attrs.get("row_word") == "line" for own in tables.values()):
        whole.index = pd.Index([f"{line} of {Path(name).name}" for name, own in tables.items() for line in own.index])
        whole.attrs["row_word"] = "line"
    sources = [Source.of(own) for own in tables.values()]
    units = {name: x for name, x in sources[0].units.items() if all(own.units.get(name) == x for own in sources)}
    currencies = {
        name: x for name, x in sources[0].currencies.items() if all(own.currencies.get(name) == x for own in sources)
    }
    return with_source(whole, units=units, currencies=currencies)


def _as_covariates(table: pd.DataFrame, name: str, members: str | None) -> xr.Dataset:
    if (time := guess_time(table)) is None:
        raise BayesEVTError(f"Beside a grid, the table {name} must hold covariates by year. Give it a column year.")
    numbers = [column for column in table.columns if column != time and is_number_column(table[column])]
    if members is not None and (own := spelt_like(table, members)):
        keys = pd.MultiIndex.from_arrays([table[own].astype(str), as_times(table, time)], names=[members, "year"])
        if not keys.is_unique:
            raise BayesEVTError(f"{name} has a year twice for one {members}. Give one value a year.")
        return xr.Dataset.from_dataframe(table[[x for x in numbers if x != own]].set_axis(keys))
    return xr.Dataset(
        {column: ("year", table[column].to_numpy()) for column in numbers}, {"year": as_times(table, time).to_numpy()}
    )


def _by_cell(data: Any, text: str | None) -> Any:
    given = None if text is None else number_or_name(text)
    if not isinstance(given, str) or given.endswith("%") or not isinstance(data, xr.Dataset):
        return given
    require_choice("variable", given, [str(name) for name in data.variables])
    return data[given]
