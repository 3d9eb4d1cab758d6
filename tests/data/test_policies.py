"""Dated terms. Each expected figure is a count of days."""

from datetime import date, timedelta

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from claimflow import DataError
from claimflow.data.earning import earned_by_period
from claimflow.study.tables import Periods
from support import clean


def policies(folder, text, study=None, claims=None, **options):
    files = {"policies": text} | ({"claims": claims} if claims else {})
    return clean(folder, study, {"policies": options}, **files).tables["policies"]


def test_a_whole_year_is_one_and_a_leap_year_has_366_days(tmp_path):
    text = (
        "start_date,end_date\n2023-07-01,2024-06-30\n2024-02-29,2025-02-28\n2024-01-01,2024-02-29\n"
        "2023-01-01,2023-02-28\n"
    )
    assert policies(tmp_path, text)["exposure"].tolist() == approx([1, 1, 60 / 366, 59 / 365])
    assert (
        policies(tmp_path, "start_date,end_date\n2023-07-01,2024-07-01\n", end_date_covered=False)[
            "exposure"
        ][0]
        == 1
    )


@pytest.mark.parametrize(
    ("premium_for", "earned"), [("term", 730 * 31 / 181), ("year", 62), ("time_on_risk", 730)]
)
def test_a_cancellation_ends_exposure_and_premium(tmp_path, premium_for, earned):
    text = "start_date,end_date,cancel_date,premium\n2023-01-01,2023-06-30,2023-01-31,730\n"
    assert policies(tmp_path, text, premium_for=premium_for).loc[
        0, ["exposure", "premium"]
    ].tolist() == approx([31 / 365, earned])


def test_mid_term_changes_share_the_term_and_each_claim_finds_its_row(tmp_path):
    text = """policy_id,start_date,end_date,change_date,cancel_date,premium,Car
A,2023-01-01,2023-12-31,2023-04-01,,730,new
A,2023-01-01,2023-12-31,,2023-10-31,365,old
"""
    claims = (
        "policy_id,loss_date,amount\nA,2023-03-31,1\nA,2023-04-01,10\nA,2023-10-31,100\nA,2023-11-01,1000\n"
    )
    rows = policies(tmp_path, text, claims=claims).set_index("Car")[["exposure", "premium", "amount"]]
    assert rows.loc["old"].tolist() == approx([90 / 365, 90, 1])
    assert rows.loc["new"].tolist() == approx([214 / 365, 428, 110])


def test_each_cover_takes_its_own_claims(tmp_path):
    text = (
        "policy_id,cover,start_date,end_date\nA,fire,2023-01-01,2023-12-31\nA,theft,2023-01-01,2023-12-31\n"
    )
    assert policies(tmp_path, text, claims="policy_id,cover,loss_date,amount\nA,theft,2023-05-01,7\n")[
        "amount"
    ].tolist() == [0, 7]


def test_overlaps_are_reported_also_inside_a_longer_term(tmp_path):
    text = (
        "policy_id,start_date,end_date\nA,2023-01-01,2023-12-31\nA,2023-02-01,2023-02-10\n"
        "A,2023-06-01,2023-06-05\n"
    )
    (warning,) = [note.message for note in clean(tmp_path, policies=text).notes if note.level == "warning"]
    assert "2 terms started before" in warning and "row 3" in warning and "15 shared days" in warning


def test_exposure_and_premium_are_earned_by_period_up_to_the_valuation_date(tmp_path):
    rows = policies(
        tmp_path, "start_date,end_date,premium\n2023-07-01,2024-06-30,366\n", {"valuation_date": "2024-03-31"}
    )

    def earned(**periods):
        return earned_by_period(rows, Periods(**periods), []).set_index("origin")["premium"].to_dict()

    assert earned() == approx({"2023": 184, "2024": 91})
    assert earned(origin="quarter") == approx({"2023Q3": 92, "2023Q4": 92, "2024Q1": 91})
    assert earned(year_end=9) == approx({"2023": 92, "2024": 183})
    assert earned(basis="underwriting") == approx({"2023": 275})


def test_rows_can_be_split_into_accident_years(tmp_path):
    text = "policy_id,start_date,end_date\nA,2023-07-01,2024-06-30\nB,2024-01-01,2024-12-31\n"
    claims = "policy_id,loss_date,amount\nB,2024-01-01,1\nA,2024-01-01,10\nA,2023-12-31,100\n"
    rows = policies(tmp_path, text, claims=claims, split_by="year")
    assert rows[["period", "amount"]].values.tolist() == [["2023", 100], ["2024", 10], ["2024", 1]]
    assert rows["exposure"].tolist() == approx([184 / 366, 182 / 366, 1])


@pytest.mark.parametrize("stated", [1, 0.504])
def test_a_stated_exposure_is_earned_once(tmp_path, stated):
    text = f"start_date,end_date,exposure\n2021-07-01,2022-06-30,{stated}\n"
    assert policies(tmp_path, text, {"valuation_date": "2021-12-31"})["exposure"][0] == approx(
        0.504, abs=0.001
    )


def test_an_exposure_that_fits_no_dates_and_a_premium_for_no_term_are_refused(tmp_path):
    study = {"valuation_date": "2021-12-31"}
    with pytest.raises(DataError, match="with exposure_earned"):
        policies(tmp_path, "start_date,end_date,exposure\n2021-07-01,2022-06-30,0.75\n", study)
    with pytest.raises(DataError, match="Set premium_for to year or earned"):
        policies(tmp_path, text := "start_date,end_date,premium\n2021-01-01,9999-12-31,500\n", study)
    assert policies(tmp_path, text, study, premium_for="year")["premium"][0] == approx(500)


def test_a_term_that_loses_one_of_its_changes_is_set_aside_whole(tmp_path):
    rows = ["A,2023-01-01,2023-12-31,,1", *(f"A,2023-01-01,2023-12-31,2023-02-01,{n}" for n in (2, 3))]
    rows += ["B,2023-01-01,2023-12-31,,1"] * 2
    text = "\n".join(["policy_id,start_date,end_date,change_date,Zone", *rows])
    assert policies(tmp_path, text)["policy_id"].tolist() == ["B"]


def test_a_stand_in_for_no_cancellation_is_blank(tmp_path):
    assert (
        policies(tmp_path, "start_date,end_date,cancel_date\n2023-01-01,2023-12-31,1900-01-01\n")["exposure"][
            0
        ]
        == 1
    )


def test_an_open_ended_term_needs_a_valuation_date(tmp_path):
    text = "start_date,end_date\n2023-01-01,9999-12-31\n"
    with pytest.raises(DataError, match="give the study a valuation_date"):
        policies(tmp_path, text)
    assert policies(tmp_path, text, {"valuation_date": "2024-12-31"})["exposure"][0] == approx(2)


def test_a_claims_date_can_name_the_year_of_an_undated_policy(tmp_path):
    rows = policies(
        tmp_path,
        "policy_id,period\nA,2003\nA,2004\n",
        claims="policy_id,period,amount\nA,2004-05-06,5\n",
        row_exposure=1,
    )
    assert rows[["exposure", "amount"]].values.tolist() == [[1, 0], [1, 5]]


@given(
    st.lists(
        st.tuples(st.dates(date(2019, 1, 1), date(2021, 1, 1)), st.integers(0, 800)), min_size=1, max_size=5
    ),
    st.integers(1, 12),
)
def test_what_is_earned_in_each_period_adds_up_to_the_days_on_risk(tmp_path, terms, year_end):
    rows = [(start, start + timedelta(days), days + 1) for start, days in terms]
    cleaned = policies(tmp_path, pd.DataFrame(rows, columns=["start_date", "end_date", "premium"]))
    earned = earned_by_period(cleaned, Periods(origin="quarter", year_end=year_end), [])
    assert earned["premium"].sum() == approx(sum(days + 1 for _, days in terms))
    assert earned["exposure"].sum() == approx(earned["premium"].sum() / 365.5, rel=0.0015)
