"""However a table is saved, it reads the same; what is truly ambiguous names the setting that decides it."""

import csv
import gzip
import io
import zipfile
from datetime import date, timedelta
from decimal import Decimal

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from claimflow import DataError
from claimflow.data.factors import Term
from claimflow.data.read import read_table
from claimflow.study.pricing import Factor
from claimflow.study.tables import ClaimTable
from support import clean, shared

ROLES = {"claim_id": "Claim No", "loss_date": "Loss Date", "amount": "Amount"}


def read(folder, *contents, columns=ROLES, **options):
    paths = [folder / f"claims{number}" for number in range(len(contents))]
    for path, content in zip(paths, contents, strict=True):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table("claims", ClaimTable(path="x", columns=columns, **options), {"claims": paths})


def column(folder, role, values, separator=";", **options):
    text = "".join(f"{number}{separator}{value}\n" for number, value in enumerate(["x", *values]))
    return read(folder, text, columns={role: "x"}, **options).frame[role].tolist()


AMOUNTS = {
    "plain": str,
    "accounting": lambda value: f"(${-value:,})" if value < 0 else f"${value:,} ",
    "continental": lambda value: f"{value:,}".replace(",", " ").replace(".", ",") + " €",
    "german": lambda value: f"{value:,}".translate(str.maketrans(",.", ".,")),
    "trailing minus": lambda value: f"{abs(value)}{'-' * (value < 0)}",
}
DATES = {
    "iso": date.isoformat,
    "compact": lambda day: f"{day:%Y%m%d}",
    "european": lambda day: f"{day:%d.%m.%Y}",
    "american": lambda day: f"{day.month}/{day.day}/{day.year} 12:00:00 AM",
    "named": lambda day: f"{day:%d-%b-%y}",
    "serial": lambda day: str((day - date(1899, 12, 30)).days),
}
ROWS = st.lists(
    st.tuples(
        st.dates(date(1990, 1, 1), date(2030, 1, 1)),
        st.integers(-(10**9), 10**9).map(lambda cents: Decimal(cents).scaleb(-2)),
        st.sampled_from(["NA", "01234", "no", 'Zoë; "Z", |x', "two\nlines", "=1+1"]),
    ),
    min_size=1,
    max_size=8,
)


def as_text(rows, separator, ending):
    csv.writer(
        out := io.StringIO(),
        delimiter=separator,
        lineterminator=ending,
        quoting=csv.QUOTE_NONNUMERIC if ending == "\r" else csv.QUOTE_MINIMAL,
    ).writerows(rows)
    return out.getvalue()


def as_workbook(rows):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Data")
    for row in rows:
        sheet.append(row)
    for cell in (cell for row in sheet for cell in row if cell.data_type == "f"):
        cell.data_type = "s"
    book.save(out := io.BytesIO())
    return out.getvalue()


def zipped(content):
    with zipfile.ZipFile(out := io.BytesIO(), "w") as archive:
        archive.writestr("claims.csv", content)
    return out.getvalue()


@settings(max_examples=150)
@given(
    rows=ROWS,
    amounts=st.sampled_from(sorted(AMOUNTS)),
    dates=st.sampled_from(sorted(DATES)),
    separator=st.sampled_from(",;\t|"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    container=st.sampled_from(["text", "gzip", "zip", "workbook", "two files"]),
    dressing=st.sets(st.sampled_from(["title", "gaps", "total", "headers"])),
)
def test_any_way_of_saving_a_table_reads_the_same(
    tmp_path, rows, amounts, dates, separator, encoding, ending, container, dressing
):
    rows = [(date(2024, 2, 29), Decimal("1234.50"), "x"), *rows]
    header = (
        ["CLAIM_NO", " loss date ", "amount", "Text"] if "headers" in dressing else [*ROLES.values(), "Text"]
    )
    body = [
        [f"C{i}", DATES[dates](day), AMOUNTS[amounts](amount), text]
        for i, (day, amount, text) in enumerate(rows)
    ]
    body.insert(1, []) if "gaps" in dressing else None
    body += [["Total", "", AMOUNTS[amounts](sum(row[1] for row in rows)), ""]] * ("total" in dressing)
    table = [["Claims extract, as at year end"], []] * ("title" in dressing) + [header, *body]
    content = as_text(table, separator, ending).encode(encoding)
    files = {"gzip": [gzip.compress(content)], "zip": [zipped(content)], "two files": [content, content]}.get(
        container, [content]
    )
    if container == "workbook":
        frame = read(tmp_path, as_workbook(table), sheet="Data").frame
    else:
        frame = read(tmp_path, *files).frame
    found = zip(frame["loss_date"].dt.date, frame["amount"], frame["Text"], strict=True)
    assert list(found) == [(day, float(amount), text) for day, amount, text in rows] * len(files)


def test_typed_cells_of_parquet_and_excel_read_as_text_does(tmp_path):
    rows = [[1001.0, date(2024, 2, 1), 10.5], [1002.0, date(2024, 3, 1), -3.0]]
    expected = read(tmp_path, "Claim No,Loss Date,Amount\n1001,2024-02-01,10.5\n1002,2024-03-01,-3\n").frame[
        list(ROLES)
    ]
    parquet = read(tmp_path, pd.DataFrame(rows, columns=list(ROLES.values())).to_parquet())
    workbook = read(tmp_path, as_workbook([list(ROLES.values()), *rows]), sheet="Data")
    for found in (parquet, workbook):
        pd.testing.assert_frame_equal(found.frame[list(ROLES)], expected)


def test_what_was_detected_is_reported(tmp_path):
    found = read(tmp_path, "Title\nClaim No;Loss Date;Amount;Name\n1;31/01/2024;1,5;Zoë\n".encode("cp1252"))
    assert found.sources[0]["format"] == "Text, cp1252, semicolon-separated, header on row 2"
    assert found.sources[0]["columns_read"] == "Amount: decimal comma; Loss Date: day first"
    assert "which gives ë." in found.notes[0].message
    assert found.frame["row"].tolist() == [3]


def test_amounts_as_people_write_them(tmp_path):
    assert column(tmp_path, "amount", ["$13,463 ", "(1,200.50)"]) == [13463, -1200.5]
    assert column(tmp_path, "amount", ["1 234,50"]) == [1234.5]


@pytest.mark.parametrize(
    ("role", "values", "message", "setting", "expected"),
    [
        ("amount", ["1,234"], "'1,234' is one number or another.*decimal", {"decimal": ","}, 1.234),
        (
            "loss_date",
            ["01/02/2024"],
            "fits both day first and month first.*date_order",
            {"date_order": "month_first"},
            pd.Timestamp("2024-01-02"),
        ),
    ],
)
def test_an_ambiguity_names_the_column_and_the_setting(tmp_path, role, values, message, setting, expected):
    with pytest.raises(DataError, match=f"column 'x', row 2: .*{message}"):
        column(tmp_path, role, values)
    assert column(tmp_path, role, values, **setting) == [expected]


def test_every_faulty_column_is_named_at_once_with_its_row(tmp_path):
    with pytest.raises(
        DataError,
        match=r"'Loss Date', row 2: 'soon' is not a date(.|\n)*'Amount', row 3: 'ten' is not a number",
    ):
        read(tmp_path, "Claim No,Loss Date,Amount\n1,soon,5\n2,later,ten\n")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "Is the file empty"),
        (b"Claim No,Loss Date,Amount\n", "column names but no rows"),
        (b"Claim No,Loss Date,Amount\n1,2024-01-01,1,200\n", "row 2: it has 4 fields where the header has 3"),
        (b"Claim No,Loss Date,Amount\n1,2024-01-01,5\n2,2024-0", "row 3: it has 2 fields"),
        (gzip.compress(b"Claim No,Loss Date,Amount\n" + b"1,2024-01-01,5\n" * 99)[:-12], "cannot be read"),
        (as_workbook([["a"]]), "it has the sheets Sheet, Data. Say which one with sheet"),
    ],
    ids=["empty", "no rows", "stray comma", "cut short", "damaged gzip", "two sheets"],
)
def test_a_damaged_file_is_refused_and_never_read_in_part(tmp_path, content, message):
    with pytest.raises(DataError, match=message):
        read(tmp_path, content)


@pytest.mark.parametrize(
    ("last", "rows"),
    [
        ("4,2024-01-01,,Total loss", 4),
        ("Somme,2024-01-01,9,", 4),
        ("CL 4,,,", 4),
        (",,15,41.5", 3),
        ("Run on: 5 May,,,", 3),
    ],
)
def test_only_a_true_total_or_remark_is_taken_off_the_foot(tmp_path, last, rows):
    body = "".join(f"CL {n},2024-01-01,5,4{n}\n" for n in range(3))
    assert len(read(tmp_path, f"Claim No,Loss Date,Amount,Other\n{body}{last}\n").frame) == rows


def test_subtotals_and_a_quote_that_swallows_rows_are_refused(tmp_path):
    header, row = "Claim No,Loss Date,Amount,Cause\n", "1,2024-01-01,5,Total\n"
    with pytest.raises(DataError, match="row 4: subtotals stand among the data"):
        read(tmp_path, header + "1,2024-01-01,5,a\n2,2024-01-01,6,a\nA Total,,11,\n3,2024-01-01,7,b\n")
    with pytest.raises(DataError, match="column 'Cause', row 4: a quote opens here and swallows 3 rows"):
        read(tmp_path, header + 2 * row + '1,2024-01-01,5,"Burst pipe\n' + 3 * row)
    assert len(read(tmp_path, header + 5 * row).frame) == 5


def test_one_slip_does_not_overturn_a_stated_date_order(tmp_path):
    found = column(tmp_path, "loss_date", ["01/03/2020", "01/07/2020", "01/13/2020"], date_order="day_first")
    assert found[:2] == [pd.Timestamp("2020-03-01"), pd.Timestamp("2020-07-01")]


def test_each_column_of_dates_has_its_own_format(tmp_path):
    frame = read(
        tmp_path, "a,b\n2008-01-22,4/19/2010\n", columns={"loss_date": "a", "report_date": "b"}
    ).frame
    assert frame.loc[0, ["loss_date", "report_date"]].tolist() == [
        pd.Timestamp("2008-01-22"),
        pd.Timestamp("2010-04-19"),
    ]


def test_a_long_file_is_typed_as_a_whole(tmp_path):
    """The odd value, the accent and the total all lie beyond the first block that is read."""
    start = date(2020, 1, 1)
    lines = [f"{i},{start + timedelta(i % 999)},2,{i % 9}" for i in range(250_000)]
    text = "\n".join(["Claim No,Loss Date,Amount,Years", *lines, "x,2020-01-01,2,9+", ",,500002,"])
    for content in (text.encode(), text.replace("x,", "é,").encode("cp1252")):
        frame = read(tmp_path, content).frame
        assert (len(frame), frame["Years"].nunique(), frame["amount"].sum()) == (250_001, 10, 500_002)


def test_years_licensed_in_the_textbook_data_has_ten_levels(tmp_path):
    content = shared("data/book_ch1/sim-modeling-dataset.csv").read_bytes()
    frame = read(tmp_path, content, columns={"claim_id": "row.id"}).frame
    assert len(Term.learn("years", Factor(column="yrs.lic"), frame).levels) == 10


def test_keys_join_as_excel_leaves_them_and_leading_zeros_stay(tmp_path):
    cleaned = clean(
        tmp_path,
        policies="policy_id,exposure,Postcode,Region\n1001,1,01234,NA\n01001,1,1234,EU\n",
        claims='policy_id,amount\n1001.0,2\n"1,001",3\n',
    )
    assert cleaned.tables["policies"][["amount", "Postcode", "Region"]].values.tolist() == [
        [5, "01234", "NA"],
        [0, "1234", "EU"],
    ]


def test_a_lookup_never_drops_or_multiplies_a_row(tmp_path):
    options = {"policies": {"lookups": [{"path": "zones.csv", "key": "Zip"}]}}
    cleaned = clean(
        tmp_path, None, options, policies="exposure,Zip\n1,a\n1,b\n", zones="Zip,Zone\na,north\na,north\n"
    )
    assert cleaned.tables["policies"]["Zone"].isna().tolist() == [False, True]
    assert "1 row found no match" in cleaned.notes[0].message
    with pytest.raises(DataError, match="row 3: 'a' is listed again with other values"):
        clean(tmp_path, None, options, policies="exposure,Zip\n1,a\n", zones="Zip,Zone\na,north\na,south\n")
