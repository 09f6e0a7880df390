import csv

import numpy as np
import pytest
from openpyxl import load_workbook

from tablo_py import TabloError, read_har
from tablo_py.files.header import Dimension
from tablo_py.files.sl4 import SolutionRecord, VariableResult, write_sl4
from tablo_py.report.exporting import export

MODEL = """
Set COM (food, fuel); Set REG (north, south);
Variable (all,c,COM) a(c) # =1+1 #; (all,r,REG)(all,s,REG) b(r,s) # سلیقه #;
  (all,c,COM) x(c) # Output #; (change) (orig_level=10) total # Sum #;
Equation E_x (all,c,COM) x(c) = 2*a(c); E_total total = sum{c,COM, x(c)} + b("north","south");
"""
COMMANDS = """exogenous a b; rest endogenous; method = johansen;
shock a = 1.05 3; shock b = 1 2 3 4; subtotal a = tastes; subtotal b = trade;"""


@pytest.fixture
def sl4(simulate):
    return simulate(MODEL, COMMANDS).paths[0]


def saved(path, **arrays):
    """A solution file of variables, each given as its values and its sets."""
    variables = tuple(
        VariableResult(name, "", False, tuple(sets), np.array(v), np.zeros(np.shape(v), bool))
        for name, (v, *sets) in arrays.items()
    )
    write_sl4(path, SolutionRecord(variables))
    return path


def table(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))


def test_csv_has_a_row_for_each_cell_and_a_column_for_each_set(sl4, tmp_path):
    export(sl4, tmp_path / "out.csv")
    rows = table(tmp_path / "out.csv")
    found = {(r["variable"], r["COM"], r["REG"], r["REG_2"]): r["result"] for r in rows}
    assert len(rows) == len(found) == 9
    assert found["x", "food", "", ""] == "2.1"
    assert found["b", "", "north", "south"] == "3"
    total = rows[-1]
    expected = {"result": 11.1, "before": 10, "after": 21.1, "tastes": 8.1, "trade": 3}
    assert {name: float(total[name]) for name in expected} == pytest.approx(expected)
    assert (total["unit"], total["exogenous"], rows[0]["exogenous"]) == ("change", "0", "1")
    assert {row["label"] for row in rows} == {"'=1+1", "سلیقه", "Output", "Sum"}


def test_a_slice_keeps_its_element_and_solutions_their_own_order(tmp_path):
    first = saved(tmp_path / "one.sl4", x=([1.0, 2], Dimension("COM", ("food", "fuel"))))
    second = saved(tmp_path / "two.sl4", x=([5.0, 7], Dimension("COM", ("fuel", "food"))))
    export([first, second], tmp_path / "out.csv", 'x("fuel")')
    rows = [(row["solution"], row["COM"], row["result"]) for row in table(tmp_path / "out.csv")]
    assert rows == [("one", "fuel", "2"), ("two", "fuel", "5")]


def test_errors_are_exported(simulate, tmp_path):
    solution = simulate(MODEL, COMMANDS.replace("johansen", "euler; steps = 1 2 4"))
    export(solution, tmp_path / "out.csv", "x")
    errors = [float(row["error"]) for row in table(tmp_path / "out.csv")]
    assert errors == pytest.approx(solution.frame("x")["error"].tolist())
    assert max(errors) > 0


def test_a_workbook_has_contents_and_keeps_text_as_text(sl4, tmp_path):
    export(sl4, tmp_path / "out.xlsx")
    book = load_workbook(tmp_path / "out.xlsx")
    assert book.sheetnames == ["contents", "a", "b", "x", "total"]
    assert (book["contents"]["F2"].value, book["contents"]["F2"].data_type) == ("=1+1", "s")
    assert book["contents"]["F3"].value == "سلیقه"
    assert list(book["x"].values) == [
        ("COM", "result", "exogenous", "tastes", "trade"),
        ("food", 2.1, 0, 2.1, 0),
        ("fuel", 6, 0, 6, 0),
    ]


def test_sheets_get_names_of_their_own(tmp_path):
    names = ["contents", "v" * 31 + "a", "v" * 31 + "b"]
    export(saved(tmp_path / "s.sl4", **dict.fromkeys(names, (1.0,))), tmp_path / "out.xlsx")
    sheets = load_workbook(tmp_path / "out.xlsx").sheetnames
    assert sheets == ["contents", "contents_2", "v" * 31, "v" * 29 + "_2"]


def test_har_has_a_header_for_each_result_and_subtotal(sl4, tmp_path):
    export(sl4, tmp_path / "out.har", ["x", 'b(REG,"south")'])
    file = read_har(tmp_path / "out.har")
    assert file["LIST"].array.tolist()[1:4:2] == [
        "0002 x [tastes] Output",
        '0004 b(REG,"south") (%) سلیقه',
    ]
    assert file["0001"].to_pandas().to_dict() == pytest.approx({"food": 2.1, "fuel": 6})
    assert file["0004"].to_pandas().to_dict() == {"north": 3, "south": 4}


def test_elements_too_long_for_har_labels_are_listed_whole(tmp_path):
    names = ("آذربایجان شرقی", "آذربایجان غربی")
    export(saved(tmp_path / "s.sl4", x=([1.0, 2], Dimension("REG", names))), tmp_path / "out.har")
    file = read_har(tmp_path / "out.har")
    assert (file["0001"].array.tolist(), tuple(file["0002"].array)) == ([1, 2], names)


def test_what_a_worksheet_cannot_hold_is_refused(tmp_path):
    axis = Dimension("S", tuple(f"e{n}" for n in range(1024)))
    sl4 = saved(tmp_path / "s.sl4", x=(np.ones((1024, 1024)), axis, axis))
    with pytest.raises(TabloError, match="x needs 1,048,576 rows"):
        export(sl4, tmp_path / "out.xlsx")
    assert list(tmp_path.iterdir()) == [sl4]


@pytest.mark.parametrize(
    ("name", "variable", "message"),
    [("out.txt", "x", "ends in .csv, .xlsx or .har"), ("out.csv", "totl", "Did you mean total")],
)
def test_a_refusal_leaves_the_old_file(sl4, tmp_path, name, variable, message):
    (tmp_path / name).write_text("old")
    with pytest.raises(TabloError, match=message):
        export(sl4, tmp_path / name, variable)
    assert (tmp_path / name).read_text() == "old"


def test_an_input_is_never_replaced(sl4):
    path = sl4.rename(sl4.with_suffix(".har"))
    with pytest.raises(TabloError, match="would overwrite the input"):
        export(path, path)
