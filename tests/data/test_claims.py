"""Nil claims, recoveries, expenses and reopened claims are treated as the study says."""

import pytest

from claimflow import DataError
from support import clean

CLAIMS = "claim_id,policy_id,loss_date\n1,A,2020-01-01\n"
POLICY = "policy_id,exposure\nA,1\n"
SHAPES = {
    "columns of the claims": ({"claims": "policy_id,amount,recovery,expense\nA,100,30,5\n"}, {}),
    "signed recoveries": ({"claims": "policy_id,amount,recovery,expense\nA,100,-30,5\n"}, {}),
    "columns of the transactions": (
        {
            "claims": CLAIMS,
            "transactions": "claim_id,date,paid,recovery,expense\n1,2020-02-01,100,,5\n1,2020-03-01,,30,\n",
        },
        {},
    ),
    "types": (
        {
            "claims": CLAIMS,
            "transactions": (
                "claim_id,date,paid,type\n1,2020-02-01,100,Loss\n1,2020-02-01,5,Fee\n"
                "1,2020-03-01,30,Salvage\n"
            ),
        },
        {"transactions": {"recovery_types": "Salvage", "expense_types": ["Fee"]}},
    ),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    ("cleaning", "cost"), [({}, 75), ({"recoveries": "gross"}, 105), ({"expenses": "exclude"}, 70)]
)
def test_recoveries_and_expenses(tmp_path, shape, cleaning, cost):
    files, options = SHAPES[shape]
    cleaned = clean(tmp_path, {"cleaning": cleaning}, options, policies=POLICY, **files)
    assert cleaned.tables["policies"]["amount"].tolist() == [cost]


@pytest.mark.parametrize(
    ("cleaning", "expected"),
    [
        ({}, [4, 1, 60]),
        ({"nil_claims": "exclude"}, [3, 1, 60]),
        ({"nil_claims": "exclude", "negative_claims": "nil"}, [2, 1, 100]),
    ],
)
def test_nil_and_negative_claims(tmp_path, cleaning, expected):
    """The claim that is still open may yet cost something, so it is not nil."""
    claims = "policy_id,close_date,amount\nA,2020-01-01,100\nA,2020-01-01,0\nA,,0\nA,2020-01-01,-40\n"
    for policies in (POLICY, "policy_id,exposure,claim_count\nA,1,4\n"):
        rows = clean(tmp_path, {"cleaning": cleaning}, policies=policies, claims=claims).tables["policies"]
        assert rows.loc[0, ["claim_count", "claims_with_amount", "amount"]].tolist() == expected


@pytest.mark.parametrize(
    "files",
    [
        {
            "claims": (
                "loss_date,close_date,reopen_date,reclose_date\n2020-01-01,2020-06-01,2021-06-01,2022-06-01\n"
            )
        },
        {
            "claims": "claim_id,loss_date,close_date\n1,2020-01-01,2020-06-01\n",
            "transactions": (
                "claim_id,date,paid,case_reserve\n1,2020-06-01,5,0\n1,2021-06-01,0,9\n1,2022-06-01,9,0\n"
            ),
        },
    ],
    ids=["by dates", "by a case reserve"],
)
def test_a_reopened_claim_is_open_until_it_closes_again(tmp_path, files):
    def is_open(year, **cleaning):
        return clean(tmp_path, {"valuation_date": f"{year}-12-31", "cleaning": cleaning}, **files).tables[
            "claims"
        ]["open"][0]

    assert [is_open(year) for year in (2020, 2021, 2022)] == [False, True, False]
    assert not is_open(2021, reopened="stay_closed")


def test_rows_outside_a_stated_range_are_reported_and_kept(tmp_path):
    options = {"claims": {"expect": {"amount": {"min": "Deductible", "max": 500}}}}
    cleaned = clean(tmp_path, None, options, claims="amount,Deductible\n50,100\n900,100\n")
    assert len(cleaned.tables["claims"]) == 2
    assert [note.message.partition(", the first")[0] for note in cleaned.notes] == [
        "Claims: amount is below Deductible on 1 row",
        "Claims: amount is above 500 on 1 row",
    ]


def test_a_file_from_newest_to_oldest_gives_the_same_balance(tmp_path):
    rows = ["1,2020-02-01,0,500", "1,2020-03-01,0,1000", "1,2020-03-01,1000,0"]
    for order in (rows, rows[::-1]):
        transactions = "\n".join(["claim_id,date,paid,case_reserve", *order])
        assert clean(tmp_path, claims=CLAIMS, transactions=transactions).tables["claims"]["amount"][0] == 1000


def test_a_ledger_with_case_reserves_among_its_types(tmp_path):
    rows = [
        "1,2020-02-01,100,Reserve",
        "1,2020-03-01,30,Loss",
        "1,2020-03-01,-40,Reserve",
        "1,2020-04-01,5,Fee",
    ]
    files = {"claims": CLAIMS, "transactions": "\n".join(["claim_id,date,paid,type", *rows])}
    options = {"case_reserve_types": "Reserve", "case_reserve_as": "movement"}
    cleaned = clean(tmp_path, None, {"transactions": options}, **files)
    assert cleaned.tables["claims"].loc[0, ["paid", "case_reserve"]].tolist() == [35, 60]
    assert "all taken as payments of loss: Fee, Loss" in cleaned.notes[0].message
    with pytest.raises(DataError, match="no list has the type Fee"):
        clean(tmp_path, None, {"transactions": options | {"paid_types": "Loss"}}, **files)
