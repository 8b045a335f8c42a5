"""A table of references and readings in place of steps, and several files as a sheet's log."""

import openpyxl
import pytest

from spanzero import InputError
from tests.sheets import figure, judged, says

HEADING = "Reference [ppm],Reading [ppm]"


def tabled(folder, text, procedure="accuracy", **keys):
    (folder / "points.csv").write_text(text + "\n", encoding="utf-8")
    return judged(folder, procedure, table="points.csv", **keys)


def pairs(result):
    return [(point.reference, point.reading) for point in result.points]


def test_linearity_from_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Step", "Reference [%]", "NO [ppm]"])
    for n in range(11):
        book.active.append([n + 1, n / 100, 100.5 * n + 1])
    book.save(tmp_path / "points.xlsx")
    result = judged(tmp_path, "linearity", table="points.xlsx")
    assert (result.verdict, figure(result, "slope")) == ("pass", pytest.approx(1.005))


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (f"{HEADING}\n400,401.5\n800,803", {}),
        ("Messwert [ppm];Sollwert [ppm]\n401,5;400\n803;800", {}),
        (f"Gas,{HEADING}\nmid,400,401.5\nspan,800,803", {}),
        ("Reference,Reading\n400,401.5\n800,803", {"unit": "ppm"}),
        (
            "A [ppm],B [ppm]\n400,401.5\n800,803",
            {"reference_column": "A [ppm]", "column": "B [ppm]"},
        ),
    ],
)
def test_layouts(tmp_path, text, keys):
    assert pairs(tabled(tmp_path, text, **keys)) == [(400, 401.5), (800, 803)]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("A [ppm],B [ppm]\n400,401", "reference_column"),
        ("Reference [ppm],CO [ppm]\n400,401", "which column is the reading"),
        ("Reference,Reading\n400,401", "Give unit"),
        (f"{HEADING}\n400,401\n800,", "line 3: the row has no valid reading"),
        (f"{HEADING}\n400,401\n800,-9999", "line 3: the row has no valid reading"),
        (f"{HEADING}\n-5,401", "negative"),
        (HEADING + "\n400,401" * 1001, "1 to 1000"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        tabled(tmp_path, text)


def test_a_reference_of_another_gas_is_reported(tmp_path):
    assert says(tabled(tmp_path, "CO reference [ppm],NO [ppm]\n800,803"), "not headed NO")


def test_a_window_may_span_two_files(tmp_path):
    for name, seconds, value in (("a.csv", range(30), 801), ("b.csv", range(30, 60), 803)):
        rows = "".join(f"2025-03-18 10:00:{second:02},{value}\n" for second in seconds)
        (tmp_path / name).write_text(f"Time,NO [ppm]\n{rows}", encoding="utf-8")
    step = [{"reference": "800 ppm", "from": "10:00:10", "to": "10:00:50"}]
    result = judged(tmp_path, "accuracy", log=["a.csv", "b.csv"], step=step)
    assert pairs(result) == [(800, pytest.approx(802, abs=0.03))]
