"""What our compiler saves over sampler="numba". It takes about 15 minutes on 2 otherwise idle cores.

Run: python benchmarks/compiler.py [gev] [trend] [gpd] [regional]   (by default, all)

"first" is the first fit of a new process, with PyMC's import and with the caches on disk empty. "next process"
is the same with the caches that the first left behind. "warm" is the median of five more fits.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

MODELS = ("gev", "trend", "gpd", "regional")
_CHILD = "--measure"


def measure(name: str, sampler: str) -> None:
    """Print the seconds of each of six fits."""
    sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
    from cases import CASES

    model, record = CASES[name]
    seconds = []
    for seed in range(6):
        start = time.perf_counter()
        idata = model.fit(record, seed=seed, sampler=sampler, progress=False)
        seconds.append(time.perf_counter() - start)
        ran = json.loads(idata.attrs["bayesevt"])["sampling"]["sampler"]
        if ran != sampler:
            raise SystemExit(f"{ran} took over from {sampler}, so there is nothing to compare.")
    print(json.dumps(seconds))


def in_new_process(name: str, sampler: str, caches: Path) -> list[float]:
    folders = {
        "BAYESEVT_CACHE": str(caches / "bayesevt"),
        "NUMBA_CACHE_DIR": str(caches / "numba"),
        "PYTENSOR_FLAGS": f"base_compiledir={caches / 'pytensor'}",
    }
    command = [sys.executable, __file__, _CHILD, name, sampler]
    done = subprocess.run(command, env=os.environ | folders, stdout=subprocess.PIPE, text=True, check=True)
    return json.loads(done.stdout.splitlines()[-1])


def main(names: list[str]) -> None:
    if unknown := set(names) - set(MODELS):
        raise SystemExit(f"Choose from {', '.join(MODELS)}, not {', '.join(unknown)}.")
    print("| model | sampler | first (s) | next process (s) | warm (s) |")
    print("| --- | --- | --- | --- | --- |")
    for name in names or MODELS:
        for sampler in ("nutpie", "numba"):
            with tempfile.TemporaryDirectory() as caches:
                first, *warm = in_new_process(name, sampler, Path(caches))
                again = in_new_process(name, sampler, Path(caches))[0]
            print(f"| {name} | {sampler} | {first:.1f} | {again:.1f} | {statistics.median(warm):.2f} |", flush=True)


if __name__ == "__main__":
    if sys.argv[1:2] == [_CHILD]:
        measure(*sys.argv[2:])
    else:
        main(sys.argv[1:])
