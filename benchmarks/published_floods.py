"""Our 100-year floods for the Kamp, the Hunter and Bulletin 17C's examples, whose records the project does not carry.

Run: python benchmarks/published_floods.py [FOLDER]
"""

import sys
from pathlib import Path

import pandas as pd
from scipy import stats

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

# The mean, standard deviation and skew of the log10 flows in the bulletin's appendix 10.
BULLETIN = {
    "moose": (3.328623, 0.140288, 0.396626),
    "orestimba": (3.022663, 0.682087, -0.929108),
    "back": (3.759834, 0.243406, 0.144443),
    "arkansas": (3.885777, 0.245921, 0.817850),
    "bear": (3.278686, 0.233135, -0.925407),
    "santacruz": (3.069107, 0.489821, -0.462279),
    "american": (4.653457, 0.376721, -0.101163),
}
for site, (mean, sd, skew) in BULLETIN.items():
    peaks, periods = (
        be.read(folder / f"b17c_{name}.csv").query(f"site == '{site}'") for name in ("peaks", "thresholds")
    )
    record = be.Maxima(peaks, "flow", **columns, perception=periods.drop(columns="site"), low_outlier="mgbt")
    table = be.return_level_table(be.LogPearson3().fit(record, seed=1, draws=2500), [100, 500])
    table["bulletin"] = 10 ** stats.pearson3.isf(1 / table.index, skew, mean, sd)
    print(site, record.notes[-1], table.round(), sep="\n")
