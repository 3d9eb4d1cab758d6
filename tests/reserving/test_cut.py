from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from claimflow import DataError, StudyError, load_study, reserve
from claimflow.data.records import Records
from claimflow.reserving.cut import cut_triangles
from claimflow.reserving.triangle import from_cells
from claimflow.study.reserving import BornhuetterFergusonSettings, MackSettings, Reinsurance
from claimflow.study.tables import Periods
from claimflow.validate.outcomes import chosen_triangles, write_reserves
from support import clean, result, table_of, write_study


@pytest.fixture
def cut(tmp_path_factory):
    def run(valuation, periods=None, net_of=None, without_nil=False, **files):
        """The saved cells, read back."""
        folder, periods = tmp_path_factory.mktemp("cut"), Periods(**periods or {})
        clean(folder, {"valuation_date": valuation}, **files).save(folder, "records")
        found = cut_triangles(
            Records.read(folder), periods, date.fromisoformat(valuation), None, net_of, without_nil
        )
        found.save(run.__dict__.setdefault("folder", folder))
        return from_cells(
            result(run.folder, "triangles.csv"), periods.origin_months, periods.development_months
        )

    return run


def payments(*rows):
    """Files from (loss date, payment date, amount, segment), a claim for each."""
    frame = pd.DataFrame(
        [(*row, "all")[:4] for row in rows], columns=["loss_date", "date", "paid", "segment"]
    ).assign(claim_id=range(len(rows)))
    return {
        "claims": frame[["claim_id", "loss_date", "segment"]],
        "transactions": frame[["claim_id", "date", "paid"]],
    }


def rows_of(triangle, measure="paid"):
    return [[value for value in row if not np.isnan(value)] for row in triangle.values[measure]]


def test_a_segment_that_starts_later_has_no_earlier_origin_and_its_zero_is_kept(cut):
    found = cut(
        "2021-12-31", **payments(("2020-01-05", "2020-02-01", 5, "A"), ("2021-01-05", "2021-02-01", 0, "B"))
    )
    assert (found["B"].origins, rows_of(found["B"])) == (("2021",), [[0]])
    assert rows_of(found["A"]) == [[5, 5], [0]]


def test_a_year_end_in_november(cut):
    found = cut(
        "2021-11-30",
        {"year_end": 11},
        **payments(("2020-11-30", "2020-11-30", 1), ("2020-12-01", "2021-11-30", 2)),
    )["all"]
    assert (found.origins, rows_of(found)) == (("2020", "2021"), [[1, 1], [2]])


def test_a_valuation_in_mid_year_moves_every_diagonal(cut):
    found = cut(
        "2023-08-31",
        **payments(
            ("2018-01-01", "2018-08-31", 1), ("2018-01-01", "2018-09-01", 10), ("2023-08-01", "2023-08-31", 3)
        ),
    )["all"]
    assert len(found.origins) == 6 and found.ages.tolist() == [8, 20, 32, 44, 56, 68]
    assert rows_of(found)[0][:2] == [1, 11] and rows_of(found)[-1] == [3]
    assert "claims that have not yet occurred" in reserve(found, method="chain_ladder").total["note"]


def test_annual_origins_with_quarterly_development(cut, tmp_path):
    quarters = pd.date_range("2000-01-01", periods=8, freq="QE").date
    rows = [("2000-01-01", day, 1) for day in quarters] + [("2001-01-01", day, 1) for day in quarters[4:]]
    found = cut("2001-12-31", {"development": "quarter"}, **payments(*rows))["all"]
    assert reserve(found, method="chain_ladder").by_origin["ultimate"].tolist() == approx([8, 8])
    data = {name: table_of(name, list(frame)) for name, frame in payments(*rows).items()}
    study = {
        "data": data,
        "periods": {"development": "quarter"},
        "reserves": {"r": {"method": "csr", "measure": "paid"}},
    }
    with pytest.raises(StudyError, match="csr needs origin and development periods of one length"):
        load_study(write_study(tmp_path, study))


def test_empty_months_stay(cut):
    found = cut(
        "2020-04-30",
        {"origin": "month"},
        **payments(("2020-01-10", "2020-01-20", 1), ("2020-04-10", "2020-04-20", 2)),
    )["all"]
    assert rows_of(found) == [[1, 1, 1, 1], [0, 0, 0], [0, 0], [2]]


BOOK = {
    "policies": (
        "policy_id,start_date,end_date,premium\nA,2019-07-01,2020-06-30,366\nB,2020-01-01,2020-12-31,100\n"
    ),
    "claims": """claim_id,policy_id,loss_date,report_date,close_date
1,A,2019-12-01,2020-01-10,2021-05-01
2,A,2020-02-01,2020-02-02,2020-03-01
3,B,2020-12-30,2021-01-05,
""",
    "transactions": """claim_id,date,paid,case_reserve
1,2020-01-10,60,90
1,2021-05-01,140,0
2,2020-02-02,0,20
2,2020-03-01,0,0
3,2021-12-31,10,30
""",
}


def test_each_measure_by_accident_year(cut):
    found = cut("2021-12-31", **BOOK)["all"]
    assert rows_of(found) == [[0, 60, 200], [0, 10], [0]]
    assert rows_of(found, "incurred") == [[0, 150, 200], [0, 40], [0]]
    assert rows_of(found, "reported_count") == [[0, 1, 1], [1, 2], [0]]
    assert rows_of(found, "closed_count") == [[0, 0, 1], [1, 1], [0]]
    assert found.premium[:2].tolist() == approx([184, 282])
    counts = reserve(found, method="chain_ladder", measure="closed_count").by_origin
    assert counts["reserve"].isna().all() and counts["ibnr"][0] == 0


def test_a_nil_claim_leaves_the_counts_when_it_closes(cut):
    found = cut("2021-12-31", without_nil=True, **BOOK)["all"]
    assert (rows_of(found, "reported_count")[1], rows_of(found, "closed_count")[1]) == ([0, 1], [0, 0])


def test_by_underwriting_and_by_report_year(cut):
    written, reported = (
        cut("2021-12-31", {"basis": basis}, **BOOK)["all"] for basis in ("underwriting", "report")
    )
    assert rows_of(written, "reported_count") == [[0, 2, 2], [0, 1], [0]]
    assert written.premium[:2].tolist() == approx([366, 100])
    assert (reported.origins, rows_of(reported)) == (("2020", "2021"), [[60, 200], [10]])


def test_premium_is_for_the_whole_origin_as_its_ultimate_is(cut):
    assert cut("2020-06-30", {"basis": "underwriting", "year_end": 6}, **BOOK)[
        "all"
    ].premium.tolist() == approx([466])
    assert cut("2020-03-31", **BOOK)["all"].premium.tolist() == approx([184, 466])


def test_net_of_a_retention_and_then_a_quota_share(cut):
    found = cut("2021-12-31", net_of=Reinsurance(retention=100, quota_share=0.25), **BOOK)["all"]
    assert rows_of(found) == [[0, 45, 75], [0, 7.5], [0]]
    assert rows_of(found, "incurred")[0] == [0, 75, 75]


def test_a_first_origin_that_the_data_only_partly_covers_is_flagged(cut):
    days = pd.date_range("2018-01-01", "2021-03-31", freq="3D").date
    files = payments(*((day, day, 1) for day in days))
    assert (
        "Leave that origin out with from_origin"
        in cut("2021-03-31", {"year_end": 3}, **files)["all"].caveats[0]
    )
    settings = MackSettings(method="mack", measure="paid", from_origin="2019")
    later = chosen_triangles(result(cut.folder, "triangles.csv"), Periods(year_end=3), settings)["all"]
    assert (later.origins[0], later.caveats) == ("2019", ())
    assert cut("2020-12-31", **files)["all"].caveats == ()


def test_one_expected_ultimate_is_not_given_to_several_segments(cut):
    cut(
        "2021-12-31", **payments(("2020-01-05", "2020-02-01", 5, "A"), ("2020-01-05", "2020-02-01", 500, "B"))
    )
    settings = BornhuetterFergusonSettings(method="bornhuetter_ferguson", measure="paid", expected_ultimate=6)
    with pytest.raises(DataError, match="an amount for one segment, and there are A, B"):
        write_reserves(cut.folder, Periods(), settings, 0, cut.folder)


@given(
    st.lists(
        st.tuples(
            st.dates(date(2019, 1, 1), date(2021, 12, 31)),
            st.integers(0, 900),
            st.integers(-5, 99),
            st.sampled_from("AB"),
        ),
        max_size=10,
    ),
    st.dates(date(2020, 1, 1), date(2022, 6, 1)).map(lambda day: day.replace(day=1) - timedelta(1)),
    st.sampled_from([("year", "year"), ("year", "quarter"), ("quarter", "month")]),
    st.integers(1, 12),
)
def test_every_cell_is_the_sum_of_its_payments_to_its_date(cut, claims, valuation, grains, year_end):
    rows = [
        (loss, loss + timedelta(delay), paid, name)
        for loss, delay, paid, name in [(date(2019, 1, 1), 0, 1, "A"), *claims]
    ]
    periods = {"origin": grains[0], "development": grains[1], "year_end": year_end}
    found = cut(valuation.isoformat(), periods, **payments(*rows))
    length = Periods(**periods).origin_months
    for cell in pd.concat(
        [result(cut.folder, f"{name}.csv") for name in ("triangles", "later")]
    ).itertuples():
        months = [
            (
                12 * loss.year + loss.month - 1 - cell.origin_month,
                12 * day.year + day.month - 1 - cell.origin_month,
            )
            for loss, day, *_ in rows
        ]
        assert cell.paid == sum(
            row[2]
            for row, (loss, day) in zip(rows, months, strict=True)
            if row[3] == cell.segment and 0 <= loss < length and day < cell.age_months
        )
    assert sum(each.latest("paid").sum() for each in found.values()) == sum(
        row[2] for row in rows if row[1] <= valuation
    )
