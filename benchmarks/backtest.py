"""Back-tests of `conditional_risk` on the BMW returns of R's evir package.

Run: python benchmarks/backtest.py bmw_siemens.csv   (with the columns date and bmw)
"""

import sys

import pandas as pd

import bayesevt as be

if __name__ == "__main__":
    losses = -pd.read_csv(sys.argv[1], index_col="date")["bmw"]
    for refit in (250, 25):
        found = {
            q: be.backtest(losses, be.conditional_risk(losses, q, refit=refit, seed=1)) for q in (0.95, 0.99, 0.995)
        }
        print(f"refit {refit}", pd.DataFrame(found).astype(float).round(3), sep="\n", flush=True)
