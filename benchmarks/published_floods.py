"""Our 100-year floods for the Kamp and Hunter rivers, whose records the project does not carry.

Run: python benchmarks/published_floods.py [FOLDER]
"""

import sys
from pathlib import Path

import pandas as pd

import bayesevt as be

folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[2] / "shared/data/tables"
columns = {"time": "year", "lower": "lower", "upper": "upper"}
kamp = pd.concat([be.read(folder / "kamp_hist.csv"), be.read(folder / "kamp_am.csv")])
hunter = be.read(folder / "hunter_am.csv").assign(lower=None, upper=None)
# One flood in the 118 years before the gauge exceeded the largest gauged one. Its year plays no part.
first = hunter["year"].min()
older = pd.concat([pd.DataFrame({"year": [first - 118], "lower": [12_525]}), hunter])
cases = {
    "Kamp": (be.GEV(), be.Maxima(kamp, "flow", **columns, perception=[(1600, 1950, 300)])),
    "Hunter": (be.LogPearson3(), be.Maxima(hunter, "flow", **columns)),
    "Hunter, with history": (
        be.LogPearson3(),
        be.Maxima(older, "flow", **columns, perception=[(first - 118, first - 1, 12_525)]),
    ),
}
tables = {
    name: be.return_level_table(model.fit(record, seed=1, draws=10_000), 100) for name, (model, record) in cases.items()
}
print(pd.concat(tables).round())
