"""A table of references and readings in place of steps, and several files as a sheet's log."""

import openpyxl
import pytest

from tests.messages import refused
from tests.sheets import evaluated, figure, has_finding

HEADING = "Reference [ppm],Reading [ppm]"


def from_table(folder, text, procedure="accuracy", **keys):
    (folder / "points.csv").write_text(text + "\n", encoding="utf-8")
    return evaluated(folder, procedure, table="points.csv", **keys)


def pairs(result):
    return [(point.reference, point.reading) for point in result.points]


def test_linearity_from_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Step", "Reference [%]", "NO [ppm]"])
    for n in range(11):
        book.active.append([n + 1, n / 100, 100.5 * n + 1])
    book.save(tmp_path / "points.xlsx")
    result = evaluated(tmp_path, "linearity", table="points.xlsx")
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
    assert pairs(from_table(tmp_path, text, **keys)) == [(400, 401.5), (800, 803)]


@pytest.mark.parametrize(
    ("text", "code", "expected"),
    [
        ("A [ppm],B [ppm]\n400,401", "table.ambiguous-column", {"key": "reference_column"}),
        ("Reference [ppm],CO [ppm]\n400,401", "table.ambiguous-column", {"key": "column"}),
        ("Reference,Reading\n400,401", "column.unit-missing", {"key": "unit"}),
        (f"{HEADING}\n400,401\n800,", "table.incomplete-row", {"line": 3, "mentions": "reading"}),
        (
            f"{HEADING}\n400,401\n800,-9999",
            "table.incomplete-row",
            {"line": 3, "mentions": "reading"},
        ),
        (f"{HEADING}\n-5,401", "table.impossible-reference", {"line": 2}),
        (HEADING + "\n400,401" * 1001, "table.row-count", {"mentions": ["1001", "1 to 1000"]}),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_refusals(tmp_path, text, code, expected):
    with refused(code, **expected):
        from_table(tmp_path, text)


def test_a_reference_of_another_gas_is_reported(tmp_path):
    result = from_table(tmp_path, "CO reference [ppm],NO [ppm]\n800,803")
    assert has_finding(result, "table.reference-of-other-gas", ["CO reference", "NO"])


def test_a_window_may_span_two_files(tmp_path):
    for name, seconds, value in (("a.csv", range(30), 801), ("b.csv", range(30, 60), 803)):
        rows = "".join(f"2025-03-18 10:00:{second:02},{value}\n" for second in seconds)
        (tmp_path / name).write_text(f"Time,NO [ppm]\n{rows}", encoding="utf-8")
    step = [{"reference": "800 ppm", "from": "10:00:10", "to": "10:00:50"}]
    result = evaluated(tmp_path, "accuracy", log=["a.csv", "b.csv"], step=step)
    assert pairs(result) == [(800, pytest.approx(802, abs=0.03))]
