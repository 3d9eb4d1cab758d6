import csv

import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from claimflow.data.store import read_csv, write_csv


def test_a_formula_is_written_as_text_and_a_negative_number_is_left_alone(tmp_path):
    write_csv(pd.DataFrame({"level": ["=SUM(A1)", "@x", "+1+1", "-5"], "value": -1.5}), tmp_path / "t.csv")
    rows = list(csv.reader((tmp_path / "t.csv").read_text().splitlines()))[1:]
    assert rows == [["'=SUM(A1)", "-1.5"], ["'@x", "-1.5"], ["'+1+1", "-1.5"], ["-5", "-1.5"]]


@given(
    st.lists(st.text("='+-@01NA ,\"é\n", min_size=1) | st.sampled_from(["NA", "01234", "nan"]), min_size=1)
)
def test_any_text_comes_back_as_it_was(tmp_path, levels):
    write_csv(pd.DataFrame({"level": levels, "value": 1}), tmp_path / "t.csv")
    assert read_csv(tmp_path / "t.csv")["level"].tolist() == levels
