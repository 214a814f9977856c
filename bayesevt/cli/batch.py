"""Fit every cell of a file, keeping each finished part so that a run can be taken up again."""

import hashlib
import itertools
import json
import shutil
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ..errors import BayesEVTError, require_choice
from ..files.atomic import replacing, replacing_together
from ..files.csv_out import write_csv
from ..many.cell import LEVELS, OK, Rows, Task, fit_cells
from ..many.fitting import PART, gather, locally, warn_of_failures, with_progress
from ..many.layouts import Layout
from ..many.planning import as_layout, plan
from ..models.model import Model
from ..records.amounts import number_or_name
from ..records.columns import is_year_name
from ..records.times import guess_time
from .console import Console
from .groups import Reading, RecordFlags
from .levels import Question
from .records import read_table

RESULT, TABLE, PARTS, MANIFEST = "levels.nc", "levels.csv", "parts", "run.json"


def run_batch(
    console: Console,
    file: Path,
    reading: Reading,
    model: Model,
    flags: RecordFlags,
    question: Question,
    names: dict[str, Any],
    run: dict[str, Any],
) -> None:
    """`names` has the dim, group and years; `run` the seed, sampler, workers and scheduler."""
    data, out = _open(file, reading), question.out
    assert out is not None
    if isinstance(data, xr.Dataset):
        reading.forbid_where("the file is a grid.")
    dim = names["dim"] or (_time_dimension(data) if isinstance(data, xr.Dataset) else guess_time(data, flags.value))
    if dim is None:
        raise BayesEVTError("Name the dimension or column of time with --dim.")
    threshold, years = (_by_cell(data, text) for text in (flags.threshold, names["years"]))
    layout = as_layout(model, data, dim, flags.value, names["group"], threshold, years)
    at, tail = (
        {name: number_or_name(text) for name, text in question.at.items()} or None,
        "lower" if flags.lower_tail else "upper",
    )
    periods = question.periods or (10, 100)
    task = plan(model, layout, periods, run["seed"], run=flags.run, tail=tail, at=at, sampler=run["sampler"])
    settings = repr((replace(task, seed=0), reading, flags, names, _fingerprint(file)))
    task = replace(task, seed=_claim_folder(question, settings, task.seed, run["seed"] is None))
    starts = range(0, layout.frame.size, PART)
    pending = [first for first in starts if not _is_whole(_part(out, first))]
    parts = (
        _on_cluster(task, layout, pending, run["scheduler"])
        if run["scheduler"]
        else locally(task, layout, pending, run["workers"], None)
    )
    for first, rows in parts:
        with replacing(_part(out, first)) as temporary:
            np.savez(temporary, numbers=rows.numbers, status=rows.status.astype(str), notes=rows.notes.astype(str))
    result = gather(task, layout, (_load(_part(out, first)) for first in starts))
    with replacing_together(out, [RESULT, TABLE]) as new:
        result.drop_encoding().to_netcdf(new[RESULT], engine="h5netcdf")
        write_csv(result[[*LEVELS, "status"]].to_dataframe([*layout.frame.dims, "period"]).reset_index(), new[TABLE])
    warn_of_failures(result)
    fitted, resumed = int((result["status"] == OK).sum()), len(starts) - len(pending)
    text = f"{fitted:,} of {layout.frame.size:,} cells fitted with {model.specification.name}, seed {task.seed}."
    text += f" {resumed:,} of {len(starts):,} parts were kept from an earlier run." if resumed else ""
    console.section(str(file), text, cells=layout.frame.size, fitted=fitted, seed=task.seed, resumed_parts=resumed)
    console.section("Written", f"{out / RESULT}\n{out / TABLE}", files=[str(out / RESULT), str(out / TABLE)])
    if not fitted:
        raise BayesEVTError(f"No cell could be fitted. The first says: {result['status'].to_numpy().ravel()[0]}")


def _open(file: Path, reading: Reading) -> Any:
    try:
        if file.is_dir():
            return xr.open_zarr(file, chunks=None, consolidated=False)
        if file.is_file():
            with file.open("rb") as stream:
                start = stream.read(4)
            if start == b"\x89HDF" or start in (b"CDF\x01", b"CDF\x02"):
                return xr.open_dataset(file, engine="h5netcdf" if start == b"\x89HDF" else "scipy", cache=False)
    except (OSError, ValueError, KeyError) as error:
        raise BayesEVTError(f"{file} cannot be opened as netCDF or Zarr: {error}") from None
    return read_table(file, reading)


def _time_dimension(data: xr.Dataset) -> str | None:
    found = [str(dim) for dim in data.dims if is_year_name(str(dim)) or str(dim).lower() in ("time", "date")]
    return found[0] if len(found) == 1 else None


def _by_cell(data: Any, text: str | None) -> Any:
    given = None if text is None else number_or_name(text)
    if not isinstance(given, str) or given.endswith("%") or not isinstance(data, xr.Dataset):
        return given
    require_choice("variable", given, [str(name) for name in data.variables])
    return data[given]


def _fingerprint(file: Path) -> str:
    """Changes when the data do, without reading them."""
    files = sorted(file.rglob("*")) if file.is_dir() else [file]
    return hashlib.sha256(
        repr([(x.name, x.stat().st_size, x.stat().st_mtime_ns) for x in files if x.is_file()]).encode()
    ).hexdigest()


def _claim_folder(question: Question, settings: str, seed: int, any_seed: bool) -> int:
    """The seed to use. Parts are kept only if they come from the same data, flags and seed."""
    assert question.out is not None
    manifest, digest = question.out / PARTS / MANIFEST, hashlib.sha256(settings.encode()).hexdigest()
    try:
        earlier = json.loads(manifest.read_text())
        if earlier["settings"] == digest and (any_seed or earlier["seed"] == seed) and not question.force:
            return int(earlier["seed"])
    except (OSError, ValueError, KeyError, TypeError):
        pass
    question.require_room(RESULT, TABLE, PARTS)
    if manifest.exists():
        shutil.rmtree(manifest.parent)
    elif manifest.parent.exists() and any(manifest.parent.iterdir()):
        raise BayesEVTError(f"{manifest.parent} was not written by bayesevt. Move it, or change --out.")
    manifest.parent.mkdir(parents=True, exist_ok=True)
    with replacing(manifest) as temporary:
        temporary.write_text(json.dumps({"settings": digest, "seed": seed}))
    return seed


def _part(out: Path, first: int) -> Path:
    return out / PARTS / f"{first:09d}.npz"


def _load(path: Path) -> Rows:
    with np.load(path, allow_pickle=False) as part:
        return Rows(part["numbers"], part["status"].astype(object), part["notes"].astype(object))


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
        raise BayesEVTError("--scheduler needs Dask. Install bayesevt with its dask extra.") from None

    def finished(client: Any) -> Iterator[tuple[int, Rows]]:
        waiting, running, owners = iter(starts), as_completed(), {}

        def submit(count: int) -> None:
            for first in itertools.islice(waiting, count):
                future = client.submit(
                    fit_cells, task, layout.cells(first, min(first + PART, layout.frame.size)), pure=False
                )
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
