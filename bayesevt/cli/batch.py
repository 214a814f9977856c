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

from ..errors import BayesEVTError
from ..files.atomic import replacing, replacing_together
from ..files.csv_out import write_csv
from ..many.cell import fit_cells
from ..many.fitting import PART, locally, with_progress
from ..many.layout import Layout
from ..many.planning import plan
from ..many.results import gather, warn_of_cells
from ..many.task import OK, Rows, Task
from ..models.model import Model
from ..version import __version__
from .cells import cutting_of, layout_of, point_of
from .console import Console
from .groups import CellFlags, Reading, Spreading
from .levels import Question

RESULT, TABLE, PARTS, MANIFEST = "levels.nc", "levels.csv", "parts", "run.json"
_PART_FORMAT = 2


def run_batch(
    console: Console,
    files: list[Path],
    reading: Reading,
    model: Model,
    flags: CellFlags,
    question: Question,
    against: dict[str, str],
    run: Spreading,
) -> None:
    layout, out = layout_of(files, reading, model, flags), question.out
    assert out is not None
    points: dict[str, Any] = {"at": point_of(question.at), "against": point_of(against)}
    task = plan(
        model, layout, cutting_of(flags), question.periods or (10, 100), run.seed, sampler=run.sampler, **points
    )
    asked = model, task.periods, points, task.sampler
    settings = repr((asked, reading, flags, list(map(_fingerprint, sorted(files))), __version__, _PART_FORMAT))
    task = replace(task, seed=_claim_folder(question, settings, task.seed, run.seed is None))
    starts = range(0, layout.frame.size, PART)
    pending = [first for first in starts if not _is_whole(_part(out, first))]
    if run.scheduler:
        parts = _on_cluster(task, layout, pending, run.scheduler)
    else:
        parts = locally(task, layout, pending, run.workers, None)
    for first, rows in parts:
        with replacing(_part(out, first)) as temporary:
            np.savez_compressed(temporary, numbers=rows.numbers, texts=np.array(rows[1:]).astype(str))
    result = gather(task, layout, (_load(_part(out, first)) for first in starts))
    _write(result, task, layout, out)
    warn_of_cells(result)
    fitted, resumed = int((result["status"] == OK).sum()), len(starts) - len(pending)
    text = f"{fitted:,} of {layout.frame.size:,} cells fitted with {model.specification.name}, seed {task.seed}."
    text += f" {resumed:,} of {len(starts):,} parts were kept from an earlier run." if resumed else ""
    source = str(files[0]) if len(files) == 1 else f"{len(files)} files"
    console.section(source, text, cells=layout.frame.size, fitted=fitted, seed=task.seed, resumed_parts=resumed)
    console.written(out / RESULT, out / TABLE)
    if not fitted:
        raise BayesEVTError(f"No cell could be fitted. The first says: {result['status'].to_numpy().ravel()[0]}")


def _write(result: xr.Dataset, task: Task, layout: Layout, out: Path) -> None:
    by_period = [name for name, sizes in task.variables.items() if "period" in sizes]
    table = result[[*by_period, "status"]].drop_vars(list(layout.beside), errors="ignore")
    with replacing_together(out, [RESULT, TABLE]) as new:
        # In a file, bounds and projections are variables that attributes name, and not coordinates.
        result.reset_coords(list(layout.beside)).drop_encoding().to_netcdf(new[RESULT], engine="h5netcdf")
        write_csv(table.to_dataframe([*layout.frame.dims, *task.varied, "period"]).reset_index(), new[TABLE])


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
        raise BayesEVTError("--scheduler needs Dask. Install bayesevt with its dask extra.") from None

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
