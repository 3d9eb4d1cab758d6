import numpy as np
import pytest

from claimflow import DataError, reserve
from claimflow.reserving.triangle import from_cells
from support import clean, clean_study, long_form, square, upper, write_study

EXPECTED = [[0, 100, 110], [50, 100, np.nan], [40, np.nan, np.nan]]


def triangles(folder, text, columns, study=None, months=(12, 12), **table):
    table = {"path": "cells.csv", "cumulative": True, "columns": columns} | table
    cleaned = clean_study(write_study(folder, {"data": {"triangles": table}} | (study or {}), cells=text))
    return from_cells(cleaned.tables["triangles"], *months), [note.message for note in cleaned.notes]


def wide(across):
    return {"wide": {"across": across, "measure": "paid"}}


@pytest.mark.parametrize(
    ("text", "columns", "table"),
    [
        (
            "o,d,p\n2020,1,0\n2020,2,100\n2020,3,110\n2021,1,50\n2021,2,100\n2022,1,40\n",
            {"lag": "d", "paid": "p"},
            {},
        ),
        (
            "o,d,p\n2020,0,0\n2020,1,100\n2020,2,10\n2021,0,50\n2021,1,50\n2022,0,40\n",
            {"lag": "d", "paid": "p"},
            {"first_lag": 0, "cumulative": False},
        ),
        (
            "o,d,p\n2022,12,40\n2020,12,0\n2020,24,100\n2020,36,110\n2021,12,50\n2021,24,100\n",
            {"age": "d", "paid": "p"},
            {},
        ),
        (
            "o,d,p\n2020-01-01,31/12/2020,0\n2020-01-01,31/12/2021,100\n2020-01-01,31/12/2022,110\n2021-01-01,31/12/2021,50\n2021-01-01,31/12/2022,100\n2022-01-01,31/12/2022,40\n",
            {"valuation": "d", "paid": "p"},
            {},
        ),
        ("o,1,2,3\n2020,0,100,110\n2021,50,100,\n2022,40,,\n", {}, wide("lag")),
        (
            "Paid "
            "losses\n\no\t12m\t24m\t36m\n2020\t0\t100\t110\n2021\t50\t100\n2022\t40\nTotal\t90\t200\t110\n",
            {},
            wide("age"),
        ),
        ("o,2020,2021,2022\n2020,0,100,110\n2021,,50,100\n2022,,,40\n", {}, wide("valuation")),
        ("o,1,2,3\n2020,0,100,110\n2021,50,100,0\n2022,40,0,0\n", {}, wide("lag")),
        ("o,1,2,3\n2020,-,100,10\n2021,50,50,-\n2022,40,-,-\n", {}, wide("lag") | {"cumulative": False}),
        (
            ",Dev 0,Dev 1,Dev 2\n2020,0,100,110\n2021,50,100,\n2022,40,,\n",
            {"origin": "column 1"},
            wide("lag") | {"first_lag": 0},
        ),
    ],
    ids=[
        "lag",
        "increments from 0",
        "age",
        "dates",
        "wide",
        "pasted",
        "by calendar year",
        "zeros to come",
        "dashes",
        "blank corner",
    ],
)
def test_every_shape_gives_the_same_triangle(tmp_path, text, columns, table):
    found = triangles(tmp_path, text, {"origin": "o"} | columns, **table)[0]["all"]
    np.testing.assert_array_equal(found.values["paid"], EXPECTED)
    assert (found.origins, found.ages.tolist()) == (("2020", "2021", "2022"), [12, 24, 36])


def test_a_wide_file_may_hold_several_segments_and_measures(tmp_path):
    text = "s,m,o,Premium,1,2,Ultimate\na,Paid,2020,9,1,2,7\na,Incurred,2020,9,3,4,7\nb,paid,2020,8,5,6,7\n"
    found, notes = triangles(
        tmp_path,
        text,
        {"segment": "s", "measure": "m", "origin": "o", "premium": "Premium"},
        wide={"across": "lag"},
    )
    assert {name: cells.tolist() for name, cells in found["a"].values.items()} == {
        "paid": [[1, 2]],
        "incurred": [[3, 4]],
    }
    assert found["b"].premium.tolist() == [8]
    assert "left out: Ultimate" in notes[0]


def test_a_missing_first_cell_leaves_both_increments_unknown(tmp_path):
    found, notes = triangles(tmp_path, "o,1,2\n2020,,222\n2021,78,\n", {"origin": "o"}, **wide("lag"))
    np.testing.assert_array_equal(found["all"].values["paid"], [[np.nan, 222], [78, np.nan]])
    found, notes = triangles(
        tmp_path, "o,1,2\n2020,,222\n2021,78,\n", {"origin": "o"}, cumulative=False, **wide("lag")
    )
    assert np.isnan(found["all"].values["paid"][0]).all() and "an earlier increment is missing" in notes[0]


def test_a_trapezoid_and_a_triangle_with_more_lags_than_origins(tmp_path):
    columns = {name: name for name in ("origin", "lag", "paid")}
    exact = [[100 * (i + 1) * 2**k for k in range(6 - i)] for i in range(6)]
    for rows, ultimate in (([row[:3] for row in exact], 400 * 21), (exact[:3], 3200 * 6)):
        found = triangles(tmp_path, long_form(rows), columns)[0]["all"]
        assert reserve(found, method="chain_ladder").total["ultimate"] == ultimate


def test_a_segment_that_stops_early_or_skips_an_origin_is_flagged(tmp_path):
    cells = long_form(upper(square(5)))
    text = "".join(
        rows.assign(segment=name).to_csv(index=False, header=name == "whole")
        for name, rows in {
            "whole": cells,
            "early": cells.query("origin + lag < 2005"),
            "gap": cells.query("origin != 2003"),
        }.items()
    )
    found, notes = triangles(
        tmp_path,
        text,
        {name: name for name in ("segment", "origin", "lag", "paid")},
        {"valuation_date": "2006-08-31"},
    )
    totals = {name: reserve(each, method="chain_ladder").total for name, each in found.items()}
    assert totals["whole"]["status"] == "ok"
    assert "24 months older" in totals["early"]["note"] and "after 2002 are missing" in totals["gap"]["note"]
    assert "as at that day and not 2006-08-31" in notes[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("origin,lag,paid\n2020Q1,1,5\n", "row 2: '2020Q1' is not a year. State the grain"),
        ("origin,lag,paid\n2020,12,5\n2020,24,6\n", "check that lag counts periods and not months"),
        ("origin,lag,paid\n2020,0,5\n", "is not a lag counted from 1. See first_lag"),
    ],
)
def test_a_grain_is_never_guessed(tmp_path, text, message):
    with pytest.raises(DataError, match=message):
        clean(tmp_path, None, {"triangles": {"cumulative": True}}, triangles=text)


def test_totals_said_to_be_increments_are_questioned(tmp_path):
    _, notes = triangles(
        tmp_path,
        long_form(upper(square())),
        {name: name for name in ("origin", "lag", "paid")},
        cumulative=False,
    )
    assert notes == ["Triangles: paid falls in 0% of its steps. Check that cumulative: false is right."]
