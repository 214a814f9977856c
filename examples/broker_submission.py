"""Write a simulated broker's submission, for the tutorial docs/quote.md.

Run: python examples/broker_submission.py
"""

import numpy as np
import openpyxl

YEARS, LAST = range(2015, 2025), 2024
REPORTED_ABOVE, INFLATION, TAIL_INDEX = 500_000, 0.04, 2.0
DELAYS = [0.45, 0.25, 0.15, 0.1, 0.05]
DRIFT, SCATTER = [0.1, 0.07, 0.04, 0.02, 0.01], [0.15, 0.12, 0.1, 0.07, 0.05]


def premium(year: int) -> int:
    """At the rates and prices of the treaty year."""
    return 60_000_000 + 3_000_000 * (year - YEARS[0])


def valuations(year: int, rng: np.random.Generator) -> list[list[object]]:
    """A row for each valuation of each claim, from the first at which it was over the reporting level."""
    rows, count = [], rng.poisson(premium(year) / 1e6 * 4)
    first = 190_000 * (1 + rng.pareto(TAIL_INDEX, count)) / (1 + INFLATION) ** (2026 - year)
    steps = np.c_[np.zeros(count), rng.normal(DRIFT, SCATTER, (count, 5)), np.zeros((count, 4))]
    incurred = (first[:, None] * np.exp(steps.cumsum(axis=1)))[:, : LAST - year + 1].round(-2)
    is_known = np.arange(incurred.shape[1]) >= rng.choice(len(DELAYS), (count, 1), p=DELAYS)
    for claim, age in np.argwhere(np.maximum.accumulate(is_known & (incurred > REPORTED_ABOVE), axis=1)):
        paid = round(incurred[claim, age] * min(1, 0.05 + age / 5), -2)
        rows.append([f"MTPL-{year}-{claim:03}", year, year + age, paid, incurred[claim, age] - paid])
    return rows


def write(path: str) -> None:
    rng, book = np.random.default_rng(1), openpyxl.Workbook()
    claims = book.active
    claims.title = "Claims"
    claims.append(["Motor liability: large claims as at 31 December 2024 (simulated)"])
    claims.append([f"Claims over {REPORTED_ABOVE:,}, from the ground up"])
    claims.append([])
    claims.append(["Claim No", "Accident Year", "As At", "Paid", "Reserve"])
    for year in YEARS:
        rows = valuations(year, rng)
        for row in [*rows, [f"Total {year}", None, None, *np.sum([row[3:] for row in rows], axis=0)]]:
            claims.append(row)
    premiums = book.create_sheet("Premium")
    for row in [["Year", "GNPI"], *([year, premium(year)] for year in YEARS)]:
        premiums.append(row)
    book.save(path)


if __name__ == "__main__":
    write("submission.xlsx")
    print("Wrote submission.xlsx, whose claims are simulated.")
