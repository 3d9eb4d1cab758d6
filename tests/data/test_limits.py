import gzip

import openpyxl
import pandas as pd
import pytest

from claimflow import DataError, StudyError, load_study
from claimflow.data.factors import Term
from claimflow.data.layout import inspect
from claimflow.study.pricing import Factor
from claimflow.study.tables import Source
from support import clean, write_study


def test_a_factor_with_too_many_levels():
    with pytest.raises(DataError, match="5,001 levels, and the limit is 5,000"):
        Term.learn("f", Factor(column="x"), pd.DataFrame({"x": range(5001)}))


def test_a_triangle_with_too_many_periods(tmp_path):
    with pytest.raises(DataError, match=r"row 3: .* is over 1,200 periods"):
        clean(
            tmp_path,
            None,
            {"triangles": {"cumulative": True}},
            triangles="origin,lag,paid\n2020,1,5\n2020,1e12,6\n",
        )


def test_a_compressed_file_that_expands_too_far(tmp_path):
    with gzip.open(tmp_path / "a.gz", "wb", 6) as file:
        for _ in range(17):
            file.write(b"1,1\n" * 2**22)
    with pytest.raises(DataError, match="expands to more than 200 times its size"):
        inspect(tmp_path / "a.gz", Source(path="x"))


def test_a_sheet_with_a_stray_value_in_its_far_corner(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "a", 1
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(DataError, match="Delete any stray value"):
        inspect(tmp_path / "a.xlsx", Source(path="x"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("#" * 2_000_001, "too large for a study file"),
        (
            "a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(40)),
            "aliases expand too far",
        ),
        ("a: &a [*a]", "aliases expand too far"),
    ],
    ids=["size", "aliases", "alias of itself"],
)
def test_a_study_file_past_its_limits(tmp_path, text, message):
    with pytest.raises(StudyError, match=message):
        load_study(write_study(tmp_path, text))
