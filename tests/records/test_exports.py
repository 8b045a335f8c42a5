import csv
from io import BytesIO, StringIO

import openpyxl
import pytest

import spanzero
from records.exports import as_csv, as_workbook
from tests.laboratory import Laboratory
from tests.messages import refused

FORMULAS = ["=1+1", "+1+1", "-1+1", "@SUM(A1)", " =1+1", "\t=1+1"]


def csv_rows(content, delimiter=","):
    return list(csv.reader(StringIO(content.decode("utf-8-sig")), delimiter=delimiter))


def test_text_is_no_formula_in_csv_and_numbers_stay_numbers():
    [row] = csv_rows(as_csv([[*FORMULAS, -1.5, 'a,"b"', None]], decimal_comma=False))
    assert row == [*(f"'{text}" for text in FORMULAS), "-1.5", 'a,"b"', ""]


def test_a_decimal_comma_leaves_text_alone():
    assert csv_rows(as_csv([[1.5, "9.3.1"]], decimal_comma=True), ";") == [["1,5", "9.3.1"]]


def test_text_is_no_formula_in_a_workbook():
    content = as_workbook({"one": [[*FORMULAS, "#N/A", "a\x07\uffff", -1.5]]})
    cells = openpyxl.load_workbook(BytesIO(content))["one"][1]
    assert [cell.value for cell in cells] == [*FORMULAS, "#N/A", "a\ufffd\ufffd", -1.5]
    assert [cell.data_type for cell in cells] == ["s"] * 8 + ["n"]


def test_a_register_is_exported(tmp_path):
    lab = Laboratory(tmp_path)
    lab.store("accuracy", operator="=1+1")
    spanzero.void(lab.store("resolution").number, "@wrong gas")

    assert spanzero.export(tmp_path / "all.xlsx") == 2
    book = openpyxl.load_workbook(tmp_path / "all.xlsx")
    heading, *rows = book["history"].values
    history = {row[3]: dict(zip(heading, row, strict=True)) for row in rows}
    assert (history["accuracy"]["verdict"], history["accuracy"]["operator"]) == ("pass", "=1+1")
    assert history["resolution"]["verdict"] == "void"

    spanzero.export(tmp_path / "points.csv", analyser="A1", table="points")
    point = dict(zip(*csv_rows((tmp_path / "points.csv").read_bytes()), strict=True))
    assert (float(point["reference"]), float(point["reading"]), point["unit"]) == (796, 800, "ppm")


@pytest.mark.parametrize(
    ("name", "table", "code"),
    [("a.ods", None, "file.wrong-extension"), ("a.csv", "point", "export.unknown-table")],
)
def test_refusals(tmp_path, name, table, code):
    Laboratory(tmp_path)
    with refused(code):
        spanzero.export(tmp_path / name, table=table)
    assert not (tmp_path / name).exists()
