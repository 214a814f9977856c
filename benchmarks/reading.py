"""From a large simulated CSV file to a record, beside pandas.read_csv with date parsing.

Run: python benchmarks/reading.py [--rows 10000000]
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

TASKS = {
    "pandas.read_csv": "pd.read_csv(path, parse_dates=['time'])",
    "block_maxima": "be.block_maxima(be.read(path))",
    "peaks_over_threshold": "be.peaks_over_threshold(be.read(path), threshold='99.9%', run='3D')",
}
WRITE = """
import sys, numpy as np, pyarrow as pa, pyarrow.csv
times = np.datetime64("1900-01-01", "s") + 300 * np.arange(int(sys.argv[2]))
flows = np.random.default_rng(0).lognormal(4, 1, len(times)).round(2)
pa.csv.write_csv(pa.table({"time": times, "flow": flows}), sys.argv[1])
"""
MEASURE = """
import resource, sys, time, pandas as pd, bayesevt as be
path, start = sys.argv[1], time.perf_counter()
{task}
print(f"{{time.perf_counter() - start:.1f}} s, {{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.2f}} GB")
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "series.csv"
        subprocess.run([sys.executable, "-c", WRITE, path, str(parser.parse_args().rows)], check=True)
        for name, task in TASKS.items():
            print(name, end=": ", flush=True)
            subprocess.run([sys.executable, "-W", "ignore", "-c", MEASURE.format(task=task), path], check=True)


if __name__ == "__main__":
    main()
