from decimal import Decimal

import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from pytest import approx

from claimflow import DataError
from support import clean

POLICIES = """policy_id,start_date,end_date
A,2020-01-01,2020-12-31
A,2021-01-01,2021-12-31
B,2021-07-01,2022-06-30
"""


def reasons(cleaned, table):
    rows = cleaned.quarantine[cleaned.quarantine["table"] == table]
    return dict(zip(rows["row"], rows["reason"], strict=True))


def assert_adds_up(cleaned):
    for _, lines in cleaned.reconciliation.groupby("table"):
        for column in ("rows", "exposure", "claim_count", "amount", "capped_amount"):
            figures = [Decimal(value) for value in lines[column].dropna()]
            assert sum(figures[:-1]) == sum(figures[-1:])


def test_each_faulty_claim_is_set_aside_with_its_row_and_reason(tmp_path):
    claims = """claim_id,policy_id,loss_date,report_date,amount
1,A,2020-03-01,2020-03-05,100
2,Z,2020-03-01,2020-03-05,200
3,A,2020-03-01,2020-02-01,300
4,A,2021-02-30,2021-03-05,400
5,B,2021-01-01,2021-01-05,500
1,A,2020-03-01,2020-03-05,100
6,A,2021-03-01,2021-03-05,600
6,A,2021-03-01,2021-03-05,601
7,A,2021-12-31,2022-01-05,700.01
"""
    cleaned = clean(tmp_path, policies=POLICIES, claims=claims)
    assert reasons(cleaned, "claims") == {
        3: "orphan: no such policy",
        4: "impossible dates: report date before loss date",
        5: "impossible loss date",
        6: "orphan: the policy had no such term or cover in force",
        7: "duplicate of an earlier row",
        8: "duplicate key with other values",
        9: "duplicate key with other values",
    }
    assert cleaned.tables["policies"]["amount"].tolist() == [100, 700.01, 0]
    assert "2021-02-30" in cleaned.quarantine["loss_date"].tolist()
    assert_adds_up(cleaned)


def test_a_policy_with_claims_and_no_exposure_is_quarantined_and_reconciled(tmp_path):
    cleaned = clean(tmp_path, policies="exposure,claim_count,amount\n1,0,0\n0,2,50.25\n0,0,0\n")
    assert reasons(cleaned, "policies") == {3: "claims without exposure"}
    line = cleaned.reconciliation.set_index("step").loc["quarantined: claims without exposure"]
    assert (line["rows"], line["claim_count"], line["amount"]) == ("-1", "-2", "-50.25")


def test_rows_without_a_key_are_never_taken_for_duplicates(tmp_path):
    cleaned = clean(
        tmp_path, policies="policy_id,exposure\n1,1\n", claims="policy_id,amount\n1,1204\n1,1204\n"
    )
    assert cleaned.tables["policies"]["amount"].tolist() == [2408]


def test_a_run_stops_when_too_much_is_set_aside(tmp_path):
    with pytest.raises(
        DataError, match=r"claims.csv: 1 of 2 rows \(50.0%\)(.|\n)*no such policy: 1 row, the first on row 3"
    ):
        clean(
            tmp_path,
            {"cleaning": {}},
            policies="policy_id,exposure\n1,1\n",
            claims="policy_id,amount\n1,5\n2,5\n",
        )


def test_caps_apply_only_as_stated_and_the_full_amount_stays(tmp_path):
    files = {
        "policies": "policy_id,exposure,claim_count\n1,2.5,7\n",
        "claims": "policy_id,amount\n1,900\n1,50\n",
    }
    caps = {"cleaning": {"max_exposure": 1, "max_claim_count": 4, "large_loss_cap": 100}}
    columns = ["exposure", "claim_count", "amount", "capped_amount"]
    assert clean(tmp_path, caps, **files).tables["policies"].loc[0, columns].tolist() == [1, 4, 950, 150]
    assert clean(tmp_path, **files).tables["policies"].loc[0, columns[:3]].tolist() == [2.5, 7, 950]


def test_at_a_valuation_date_the_future_does_not_exist(tmp_path):
    claims = """claim_id,policy_id,loss_date,report_date,close_date
1,A,2021-03-01,2021-04-01,2022-03-01
2,A,2021-12-01,2022-01-15,2022-02-01
"""
    transactions = """claim_id,date,paid,case_reserve
1,2021-04-01,0,1000
1,2021-12-31,300,900
1,2022-03-01,5000,0
2,2022-02-01,70,0
"""
    cleaned = clean(
        tmp_path,
        {"valuation_date": "2021-12-31"},
        policies=POLICIES,
        claims=claims,
        transactions=transactions,
    )
    (claim,) = cleaned.tables["claims"].to_dict("records")
    assert (claim["paid"], claim["case_reserve"], claim["amount"]) == (300, 900, 1200)
    assert pd.isna(claim["close_date"])
    assert cleaned.tables["policies"]["exposure"].tolist() == approx([1, 1, 184 / 365])
    assert_adds_up(cleaned)


def test_an_amount_without_a_date_cannot_be_wound_back_and_says_so(tmp_path):
    claims = "loss_date,report_date,amount\n2020-01-01,2020-01-02,5\n"
    notes = clean(tmp_path, {"valuation_date": "2020-12-31"}, claims=claims).notes
    assert any(note.level == "warning" and "cannot be wound back" in note.message for note in notes)


def test_balances_and_movements_give_the_same_cost(tmp_path):
    claims, header = "claim_id,loss_date\n1,2020-01-01\n", "claim_id,date,paid,case_reserve\n"
    usual = clean(tmp_path, claims=claims, transactions=header + "1,2020-02-01,10,90\n1,2020-03-01,30,50\n")
    options = {"transactions": {"paid_as": "balance", "case_reserve_as": "movement"}}
    other = clean(
        tmp_path,
        None,
        options,
        claims=claims,
        transactions=header + "1,2020-03-01,40,-40\n1,2020-02-01,10,90\n",
    )
    for cleaned in (usual, other):
        assert cleaned.tables["claims"].loc[0, ["paid", "case_reserve", "amount"]].tolist() == [40, 50, 90]


def test_a_claim_is_never_guessed_onto_one_of_several_terms(tmp_path):
    with pytest.raises(DataError, match="claims, row 2: policy 'A' has several rows"):
        clean(tmp_path, policies=POLICIES, claims="policy_id,amount\nA,5\n")


cents = st.integers(-(10**4), 10**11).map(lambda value: Decimal(value) / 100)


@given(
    st.lists(
        st.tuples(st.integers(0, 8), st.sampled_from(["", "0", "-1", "0.25", "1", "1.7"])),
        min_size=1,
        max_size=12,
    ),
    st.lists(st.tuples(st.integers(0, 15), st.integers(0, 10), cents), min_size=1, max_size=15),
)
def test_the_reconciliation_always_adds_up_from_the_files_own_totals(tmp_path, policies, claims):
    study = {"cleaning": {"max_quarantine_share": 1, "max_exposure": 1, "large_loss_cap": 1234.56}}
    files = {
        "policies": pd.DataFrame(policies, columns=["policy_id", "exposure"]),
        "claims": pd.DataFrame(claims, columns=["claim_id", "policy_id", "amount"]),
    }
    try:
        cleaned = clean(tmp_path, study, **files)
    except DataError as error:
        assume("(100.0%) would be set aside" not in str(error))
        raise
    assert_adds_up(cleaned)
    raw = cleaned.reconciliation.set_index(["table", "step"]).loc["claims", "raw"]
    assert Decimal(raw["amount"]) == sum(amount for *_, amount in claims)
    for name, rows in files.items():
        assert len(cleaned.tables[name]) + len(reasons(cleaned, name)) == len(rows)
