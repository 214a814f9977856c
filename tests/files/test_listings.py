"""Brokers' lists of claims. All are made up."""

import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
from command import answer, run
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from warned import ignored, warns

import bayesevt as be

pytestmark = ignored("totals-left-out", "footer-left-out")
# A subtotal's cells for the id, the year and the insured.
SUBTOTALS = {
    "in place of the id": "Total {year},,",
    "in place of the year": ",{year} Total,",
    "beside the year": ",{year},Zwischensumme",
    "in Japanese": "小計,{year},",
    "in a language that we lack": "Kokku {year},,",
    "in that language with every cell": "Kokku,{year},Kõik",
    "with no label": ",,",
    "with the year alone": ",{year},",
}


def listing(counts, seed, subtotal, *, above=False, grand="Kõik kokku,,"):
    rng, lines, claims = np.random.default_rng(seed), ["Claim No,Year,Insured,Incurred"], []
    for year, count in enumerate(counts, 2011):
        amounts = 1e5 * (1 + rng.pareto(1.5, count))  # the sheet shows fewer digits than it adds up
        rows = [f"C{year}{k},{year},{rng.choice(['Acme', 'Total Oil', 'Mill'])},{x:.0f}" for k, x in enumerate(amounts)]
        total = [f"{subtotal.format(year=year)},{amounts.sum():.0f}"]
        lines, claims = lines + (total + rows if above else rows + total), [*claims, *amounts]
    return "\n".join([*lines, f"{grand},{sum(claims):.0f}"]), np.round(claims)


@pytest.mark.parametrize("above", [False, True])
@pytest.mark.parametrize("style", SUBTOTALS)
@settings(max_examples=5, phases=[Phase.generate])
@given(counts=st.lists(st.integers(1, 6), min_size=1, max_size=6), seed=st.integers(0, 99))
@pytest.mark.mostly_slow
def test_subtotals_are_never_claims(style, above, counts, seed, read):
    content, claims = listing([3, *counts, 4], seed, SUBTOTALS[style], above=above)
    assert_allclose(read(content)["Incurred"], claims)


def test_subtotals_by_line_of_business_within_years(read):
    table = read(
        "Year;Line;Amount\n2020;Fire;1.200,50\n2020;Fire;800,00\n;Somme incendie;2.000,50\n2020;Storm;310,25\n"
        ";Somme tempête;310,25\n2020 Ergebnis;;2.310,75\n2021;Fire;77,00\n2021;Fire;99,00\n2021;Storm;15,50\n"
    )
    assert list(table["Amount"]) == [1200.5, 800, 310.25, 77, 99, 15.5]


def test_claims_that_only_look_like_totals_are_kept(read):
    content = (
        "id,date,insured,loss type,paid\nA1,2020-01-05,Acme,Partial,500\nA2,2020-02-15,Mill,Partial,500\n"
        "A3,2020-03-25,Bolt,Partial,1000\nA4,,Mill,Partial,730\nA5,2021-01-15,Total Oil,Total,900\n"
        "A6,2021-02-15,,Total,410\nA7,2021-03-15,Acme,Partial,220\n"
    )
    assert len(read(content)) == 7


@pytest.mark.slow
def test_tables_of_small_whole_numbers_lose_no_row(read):
    rng = np.random.default_rng(1)
    for _ in range(30):
        table = pd.DataFrame(
            {"year": np.repeat(np.arange(2001, 2007), 4), "kind": rng.choice(["hail", "gale", ""], 24)}
        )
        assert len(read(table.assign(size=rng.integers(1, 9, 24)).to_csv(index=False))) == 24


def test_a_total_that_does_not_add_up_is_named(read):
    with warns("possible-total", naming="Line 4 may be a total"):
        read("year,insured,paid\n2020,Acme,5\n2020,Mill,7\n,Total fire,99\n2021,Acme,3\n2021,Mill,4")


CLAIMS = pd.DataFrame({"year": np.repeat(np.arange(2015, 2025), 6), "claim": (np.arange(1, 61) / 61) ** -0.5})


@pytest.mark.parametrize("marks", [("${}", "¥{}"), ("EUR {}", "{} GBP"), ("US${}", "C${}")])
def test_two_currencies_in_a_column(marks, read):
    content = "year,claim,converted\n" + "".join(f"2020,{marks[k % 2].format(k + 5)},{k + 2.5}\n" for k in range(6))
    with warns("several-currencies"):
        table = read(content)
    with pytest.raises(be.BayesEVTError, match="mixes currencies.*`claim currency` =="):
        be.Exceedances(table, "claim", threshold=1, years=1)
    assert len(be.Exceedances(table, "converted", threshold=1, years=1)) == 6


def test_currencies_that_only_the_cells_formats_show(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["year", "claim"])
    for row, form in enumerate(["#,##0\\ [$€-407]", '"£"#,##0', "#,##0\\ _€"] * 2, 2):
        book.active.append([2020, 100.5 * row])
        book.active.cell(row, 2).number_format = form
    book.save(tmp_path / "claims.xlsx")
    with warns("several-currencies"):
        table = be.read(tmp_path / "claims.xlsx")
    assert_allclose(table["claim"], 100.5 * np.arange(2, 8))


def test_amounts_in_cells(read):
    assert list(read("year,x\n2020,500k\n2021,1.25m\n2022,900")["x"]) == [5e5, 1.25e6, 900]
    assert list(read("year,x\n2020,$2.5m\n2021,$1.25 M")["x"]) == [2.5e6, 1.25e6]
    assert list(read("year,x\n2020,2.5m\n2021,1.25m")["x"]) == ["2.5m", "1.25m"]  # metres, perhaps


def test_a_split_year_is_told_and_can_be_chosen(read):
    content = "UWY,claim\n2009/10,5\n2010/11,7\n2011/12,9"
    with warns("split-years", naming="2011/12 became 2012"):
        assert list(be.Maxima(read(content), time="uwy").table["UWY"]) == [2010, 2011, 2012]
    record = be.Maxima(read(content, split_year="start"), time="uwy")
    assert list(record.table["UWY"]) == [2009, 2010, 2011]
    assert "2011/12 became 2011" in record.notes[-1]


@pytest.fixture(scope="module")
def submission(tmp_path_factory):
    """Claims in the money of their year, which an index of 5% a year brings back to CLAIMS."""
    book, path = openpyxl.Workbook(), tmp_path_factory.mktemp("broker") / "submission.xlsx"
    premium, claims, index = book.active, book.create_sheet("Large losses"), book.create_sheet("CPI")
    premium.title = "Premium"
    for sheet, rows in {premium: [["UW Year", "GNPI"]], index: [["Year", "Rate", "Index"]]}.items():
        for row in rows:
            sheet.append(row)
    claims.append(["Motor XL, made up"])
    claims.append(["Claim Number", "UW Year", "Paid", "O/S - net"])
    for year, rows in CLAIMS.groupby("year"):
        label, nominal = f"{year}/{year - 1999}", 1e6 * rows["claim"] * 1.05 ** (year - 2024)
        for number, amount in nominal.items():
            claims.append([900 + number, label, *((amount, None) if number % 2 else (0.75 * amount, 0.25 * amount))])
        claims.append(["Summe", None, nominal.sum() - 0.25 * nominal[::2].sum(), 0.25 * nominal[::2].sum()])
        premium.append([label, 50e6])
        index.append([year, 0.05, 100 * 1.05 ** (year - 2015)])
    book.save(path)
    terms = (
        "--threshold",
        "1m",
        "--reported-above",
        "600k",
        "--layer",
        "2m xs 2m",
        "--split-year",
        "start",
        "--seed",
        1,
    )
    return ("price", path, "--value", "Paid + O/S - net", "--exposure", "premium", "--volume", "GNPI", *terms)


@pytest.mark.parametrize("inflation", ["CPI", "5%", "0.05"])
@pytest.mark.mostly_slow
def test_a_whole_submission_in_one_workbook(inflation, submission):
    found = answer(*submission, "--inflation", inflation, "--at", "exposure=100m")
    assert_allclose(found["prices"][0]["burning_cost"], 2 * 1e6 * (CLAIMS["claim"] - 2).clip(0, 2).sum() / 10)
    notes = " ".join(found["data"]["notes"])
    assert all(part in notes for part in ("sheet 'Large losses'", "sheet 'Premium'", "counts as 0", "subtotals"))
    assert ("instead, give" in notes) == (inflation != "CPI")


def test_where_chooses_the_years_of_the_exposure_too(submission):
    found = answer(*submission, "--inflation", "CPI", "--where", "`UW Year` < 2020 and Paid > 0")
    assert found["data"]["years"] == 5
    assert "`and` alone" in run(*submission, "--sheet", 2, "--where", "`UW Year` < 2020 or Paid > 0", code=2).stderr


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([0.03, 0.02, 0.04, 0.05], "yearly rates"),
        ([3.1, 2.0, 4.2, 5], "yearly rates"),
        ([1.5, 1.4, 1.3, 1.2], "factors"),
        ([103, 102, 104, 101], "own factor"),
    ],
)
def test_what_is_no_index_is_refused(values, message, submission, tmp_path):
    pd.DataFrame({"year": range(2021, 2025), "inflation": values}).to_csv(tmp_path / "index.csv", index=False)
    assert message in run(*submission, "--inflation", tmp_path / "index.csv", code=2).stderr


def test_a_sheet_that_is_not_there(submission):
    assert "Premium, Large losses, CPI" in run(*submission, "--inflation", "Wages", code=2).stderr


@ignored("possible-total")
@pytest.mark.slow
def test_round_amounts_and_total_losses_lose_no_claim(read):
    rng = np.random.default_rng(1)
    for _ in range(40):
        table = pd.DataFrame({"Year": np.sort(rng.integers(2015, 2025, 30))})
        table["Cause"] = rng.choice(["Fire", "Total loss", "Hail", ""], 30, p=[0.5, 0.2, 0.25, 0.05])
        table["Incurred"] = 250_000 * np.ceil(2 * (1 + rng.pareto(1.5, 30))).astype(int)
        table["Limit"] = rng.choice([5_000_000, 10_000_000, 20_000_000], 30)
        assert len(read(table.to_csv(index=False))) == 30


@pytest.mark.parametrize("label", ["Firm {}x", "{}"])
def test_a_compact_pivot_table(label, read):
    rows, amounts = [], (1e6 * CLAIMS["claim"]).round()
    for year, of_year in amounts.groupby(CLAIMS["year"]):
        rows.append((year, of_year.sum()))
        for line, part in (("Fire", of_year[:2]), ("Marine", of_year[2:])):
            rows += [(line, part.sum()), *((label.format(7000 + k), x) for k, x in part.items())]
    content = pd.DataFrame([*rows, ("Grand Total", amounts.sum())], columns=["Row Labels", "Sum"]).to_csv(index=False)
    with be.accept("text-among-numbers"):
        assert_allclose(read(content)["Sum"], amounts)
        assert len(read(content, format="table")) == 90


def test_years_in_merged_cells_and_years_written_once(tmp_path):
    book = openpyxl.Workbook()
    for row in [("Year", "Paid"), (2020, 5), (None, 7), (2021, 9), (None, 4)]:
        book.active.append(row)
    book.active.merge_cells("A2:A3")
    book.save(tmp_path / "claims.xlsx")
    with warns("where-left-undated", naming="left out line 5, where 'Year' is empty"):
        assert list(be.read(tmp_path / "claims.xlsx", where="Year >= 2020")["Paid"]) == [5, 7, 9]


@ignored("several-currencies")
@pytest.mark.parametrize(
    ("content", "value"),
    [
        ("Paid USD,Reserve EUR\n5,1\n7,2\n9,4", "Paid USD + Reserve EUR"),
        ("Paid,Reserve\n$5,€1\n$7,€2\n$9,€4", "Paid + Reserve"),
        ("year,Paid EUR\n2020,5\n2020,USD 7\n2020,USD 9", "Paid EUR"),
        ("year,Paid\n2020,5\n2020,USD 7\n2020,9", "Paid"),
    ],
)
def test_currencies_that_differ_between_columns_or_from_the_heading(content, value, read):
    with pytest.raises(be.BayesEVTError, match="mixes currencies"):
        be.Exceedances(read(content), value, threshold=1, years=1)


def test_where_on_dates_chooses_whole_years_of_an_exposure_in_millions(tmp_path):
    dates = CLAIMS["year"].astype(str) + "-05-17"
    pd.DataFrame({"Date": dates, "x": CLAIMS["claim"].round(3).astype(str) + "m"}).to_csv(
        tmp_path / "a.csv", index=False
    )
    pd.DataFrame({"Year": range(2015, 2025), "exposure": "50m"}).to_csv(tmp_path / "b.csv", index=False)
    command = (
        "price",
        tmp_path / "a.csv",
        "--exposure",
        tmp_path / "b.csv",
        "--threshold",
        "1m",
        "--layer",
        "2m xs 2m",
    )
    data = answer(*command, "--where", "Date >= 2018", "--seed", 1)["data"]
    assert (data["values"], data["years"]) == (42, 7)
    assert "cuts through" in run(*command, "--where", "Date <= '2020-06-30'", code=2).stderr


@pytest.mark.parametrize(
    ("content", "claims"),
    [
        (
            "Year,Insured,Incurred|2014,A,459|2014,B,515|2014,Subtotal,974|2015,C,432|2016,D,712|2016,E,611|"
            "2016,Subtotal,1323|2017,F,901",
            [459, 515, 432, 712, 611, 901],
        ),
        (
            "Row Labels,Sum of Incurred|2014,1510|70001,810|70002,700|2015,501|70003,501|2016,2100|70004,900|70005,600|"
            "70006,600|Grand Total,4111",
            [810, 700, 501, 900, 600, 600],
        ),
        (
            "Year,Line,Claim,Incurred|"
            + "|".join(
                f"{y},Fire,K{x},{x}|{y},Fire Total,,{x}|{y} Total,,,{x}" for y, x in enumerate([500, 4000, 1600], 2013)
            ),
            [500, 4000, 1600],
        ),
        (
            "Year,Insured,Incurred|2014,B,1400|2014,,1400|2015,A,800|2015,G,500|2015,E,1200|2015,,2500",
            [1400, 800, 500, 1200],
        ),
        ("Year,Cause,Incurred|2012,Storm,550|2015,Fire,520|,General average,530|2018,Theft,660", [550, 520, 530, 660]),
    ],
)
def test_totals_of_few_claims(content, claims, read):
    assert read(content.replace("|", "\n")).iloc[:, -1].tolist() == claims


def priced(folder, exposure, *flags):
    rows = [
        f"{year}-0{month}-10,{year},{1000 + 37 * year % 900 * month}" for year in range(2013, 2023) for month in (2, 9)
    ]
    (folder / "claims.csv").write_text("\n".join(["Date,UW Year,Incurred", *rows]))
    (folder / "exposure.csv").write_text("\n".join(exposure))
    return (
        "price",
        folder / "claims.csv",
        "--exposure",
        folder / "exposure.csv",
        "--threshold",
        999,
        "--layer",
        "1k xs 2k",
        *flags,
    )


YEARLY = ["UWY,Exposure", *(f"{year},1" for year in range(2013, 2023))]
DATED = ["Inception,Exposure", *(f"{year}-01-01,1" for year in range(2013, 2023))]


@pytest.mark.parametrize(("exposure", "where"), [(YEARLY, "`UW Year` >= 2015"), (DATED, "Date < '2021-01-01'")])
def test_where_finds_the_years_of_the_exposure_under_another_name(exposure, where, tmp_path):
    found = answer(*priced(tmp_path, exposure, "--where", where))
    assert float(re.search(r"in (\S+) years", found["data"]["summary"])[1]) == pytest.approx(8, abs=0.01)


@pytest.mark.parametrize(
    ("exposure", "where"), [(DATED, "Date < '2019-04-01'"), (["Year,years", "2013,5", "2018,5"], "`UW Year` <= 2020")]
)
def test_where_may_not_cut_a_period(exposure, where, tmp_path):
    assert "cuts through" in run(*priced(tmp_path, exposure, "--where", where), code=2).output


@pytest.mark.parametrize(("heading", "first"), [("Inflation rate %", 2), ("Index (previous year = 100)", 102)])
def test_rising_rates_are_no_index(heading, first, tmp_path):
    (tmp_path / "index.csv").write_text(
        "\n".join([f"Year,{heading}", *(f"{2013 + k},{first + k / 4}" for k in range(10))])
    )
    assert "yearly rates" in run(*priced(tmp_path, YEARLY, "--inflation", tmp_path / "index.csv"), code=2).output


def test_a_dollar_sign_suits_any_dollar_and_no_euro(read):
    table = read("Paid USD,Reserve USD,Incurred EUR\n$500,20,$520\n$700,10,$710\n")
    assert be.Exceedances(table, "Paid USD + Reserve USD", threshold=1, years=1).values.tolist() == [520, 710]
    with warns("currency-unclear"):
        be.Exceedances(table, "Incurred EUR", threshold=1, years=1)
