import datetime as dt
from importlib.util import find_spec
from pathlib import Path

import pytest
import tomli_w
from PIL import Image
from pypdf import PdfReader

import spanzero
from records.register.register import Register
from spanzero import Issue
from spanzero.app.laboratory import set_laboratory
from spanzero.app.trending import trends_of
from spanzero.cli.main import run
from tests.laboratory import TODAY, Laboratory, days_ago, linearity, pages_of
from tests.messages import refused

LOOSER = """
name = "ours"
title = "Our limits"
based_on = "un-r49"
[limits.linearity]
slope = [{ at_least = 0.98, at_most = 1.02, unit = "1" }]
"""


@pytest.fixture
def lab(tmp_path):
    return Laboratory(tmp_path)


def certified_accuracy(lab, reading, **keys):
    """800 ppm with u = 2 ppm, read with u = 1.5 ppm: U is 5 ppm, and the limit about 16 ppm."""
    cylinder = {
        "id": "NO-17",
        "kind": "cylinder",
        "certificate": "C-114",
        "issuer": "Gas Institute",
        "expires": TODAY + dt.timedelta(99),
        "contains": {"NO": {"value": "800 ppm", "uncertainty": "4 ppm"}},
    }
    path = lab.folder / "references.toml"
    if not path.exists():
        path.write_text(tomli_w.dumps({"reference": [cylinder]}), encoding="utf-8")
        spanzero.add_references(path)
    step = {"cylinder": "NO-17", "reading": f"{reading} ppm", "reading_uncertainty": "1.5 ppm"}
    return lab.store("accuracy", step=[step], **keys).number


def calibration(lab):
    """Of a channel that reads 1.25 times the truth."""
    known = {"reference_uncertainty": "1 ppm", "reading_uncertainty": "1 ppm"}
    steps = [step | known for step in linearity(1.25, top=800, levels=5)["step"][1:]]
    sheet = lab.sheet("linearity", step=steps)
    text = sheet.read_text(encoding="utf-8").replace('"linearity"', '"calibration"')
    sheet.write_text(text, encoding="utf-8")
    return spanzero.check(sheet).number


def text_of(lab, *results, **options):
    spanzero.report(lab.folder / "r.pdf", results, **options)
    return " ".join(pages_of(lab.folder / "r.pdf"))


def test_a_report_contains_what_iso_17025_asks(lab):
    set_laboratory({"name": "Test Laboratory", "address": "1 Example Road"})
    room = {"temperature": "22 C", "pressure": "100.4 kPa", "humidity": "45 %"}
    found = certified_accuracy(lab, 830, adjustment="as-found", ambient=room, operator="Operator")
    left = certified_accuracy(lab, 805, adjustment="as-left", date=days_ago(9), note="Lid open.")
    issue = Issue("Author", "Approver", customer="Cell 4, ext. 12", place="Hall 2")
    head = Register().issued.head()
    text, number = text_of(lab, found, left, issue=issue), f"SZ-{TODAY.year}-0001"
    asked = {
        "7.8.2.1 a": ["Verification report"],
        "7.8.2.1 b": ["Test Laboratory, 1 Example Road"],
        "7.8.2.1 c": ["Place of work Hall 2"],
        "7.8.2.1 d": [f"Report number {number}", "Page 1 of", f"End of report {number}"],
        "7.8.2.1 e": ["Customer Cell 4, ext. 12"],
        "7.8.2.1 f": ["Methods and limits UN R49", 'Procedure "accuracy"'],
        "7.8.2.1 g": ["A1: Maker T1 (FTIR) serial number 001"],
        "7.8.2.1 i": [f"Dates of measurement {days_ago(10).date()} to {days_ago(9).date()}"],
        "7.8.2.1 j": [f"Date of issue {TODAY}"],
        "7.8.2.1 l": ["results apply only to the listed analysers"],
        "7.8.2.1 m": ["30.0 ppm", "Reading (ppm)", "830.00"],
        "7.8.2.1 n": ["Note Lid open.", "typed in, not taken from a log"],
        "7.8.2.1 o": ["Approved by Approver", "Prepared by Author", "Reviewed and authorised by"],
        "7.8.4.1 a": [
            "30.0 ppm ±5.0 ppm",
            "coverage probability of about 95 %",
            "Coverage factor, k 2.00",
        ],
        "its budget": ["NO-17 2.0", "reading 1.5", "Combined standard uncertainty 2.5"],
        "7.8.4.1 b": ["Ambient 22 °C, 100.4 kPa, 45 % RH", "Ambient not recorded"],
        "7.8.4.1 c": ["NO-17 cylinder NO 800 ppm, U = 4 ppm (k = 2) C-114 Gas Institute"],
        "7.8.4.1 d": ["Accuracy, as found", "Accuracy, as left"],
        "7.8.6.2": ["1 fail and 1 pass", "9.3.1.2", "±16.6 ppm", "simple acceptance (ILAC-G8"],
    }
    lacking = {clause: [w for w in words if w not in text] for clause, words in asked.items()}
    assert {clause: words for clause, words in lacking.items() if words} == {}
    assert f"Audit trail {head}" in text
    assert "is not shown" not in text and "12 months" not in text


def test_what_is_not_known_is_said(lab):
    typed = lab.store("accuracy").number
    text = text_of(lab, typed)
    for words in ("name not recorded", "traceability is not shown", "No U is given"):
        assert words in text
    assert "uncertainty budget" not in text
    assert "not shown for section 2" in text_of(lab, certified_accuracy(lab, 805), typed)


@pytest.mark.parametrize(
    ("rule", "reading", "words"),
    [
        ("four-way", 814, "CONDITIONAL-PASS: every value is within its limit, but"),
        ("four-way", 818, "CONDITIONAL-FAIL: at least one value is outside its limit"),
        ("guard-band", 814, "FAIL: every value is within its limit, but"),
    ],
)
def test_a_value_in_the_guard_band_is_no_plain_pass(lab, rule, reading, words):
    text = text_of(lab, certified_accuracy(lab, reading, decision_rule=rule, guard_factor=0.83))
    assert words in text and "w = 0.83 U" in text
    assert "PASS" not in text.split() and "1 pass" not in text


def test_a_pass_by_looser_limits_than_the_laws_is_stated_as_a_fail(lab):
    (lab.folder / "ours.toml").write_text(LOOSER, encoding="utf-8")
    stored = lab.store("linearity", step=linearity(1.015)["step"], rules="ours.toml")
    text = text_of(lab, stored.number)
    assert (
        "1 check: 1 fail" in text
        and "FAIL: this verdict follows from the regulation's limits" in text
    )


def test_a_withdrawn_reference_is_named_on_the_first_page(lab):
    numbers = [lab.store("noise").number, certified_accuracy(lab, 805)]
    Register().references.withdraw("NO-17", "It was 3 % low.")
    assert "withdrawn" not in text_of(lab, numbers[0])
    text_of(lab, *numbers)
    words = "Result 2 is based on NO-17, which was withdrawn: It was 3 % low."
    assert words in pages_of(lab.folder / "r.pdf")[0]


def test_an_analysers_report_says_which_checks_are_not_valid(lab):
    lab.examine(without=["linearity", "noise"])
    lab.store_linearity(days_ago(400))
    text = text_of(lab, analyser="A1")
    assert "overdue: linearity" in text and "missing: noise" in text


def test_a_calibration_prints_its_function(lab):
    text = text_of(lab, calibration(lab))
    assert "true = b0 + b1 y" in text and "b1 0.8 " in text


def test_the_history_chart_gives_the_day_on_which_the_limit_is_reached(lab, capsys):
    out = str(lab.folder / "t.pdf")
    assert run(["trend", "A1", "--out", out]) == 0 and "no result" in capsys.readouterr().out
    for days, slope in ((300, 1.001), (200, 1.003), (100, 1.005)):
        lab.store_linearity(days_ago(days), slope)
    lab.store_linearity(days_ago(50), 1.0, simulated=True)
    lab.store("accuracy")
    day = TODAY + dt.timedelta(150)  # 0.005 to go, at 0.002 in 100 days
    assert [trend.reaches_limit for trend in trends_of("A1") if trend.line] == [day]
    assert run(["trend", "A1", "--out", out]) == 0
    for text in (capsys.readouterr().out, " ".join(pages_of(out))):
        assert str(day) in text and "too few results" in text and "no significant trend" in text


def test_pages_are_counted_the_end_is_marked_and_plots_are_vectors(lab, tmp_path):
    lab.examine()
    number = spanzero.report(tmp_path / "r.pdf", analyser="A1")
    pages = pages_of(tmp_path / "r.pdf")
    for index, page in enumerate(pages, 1):
        assert f"Page {index} of {len(pages)}" in page and number in page
    assert f"End of report {number}" in pages[-1] and "not every check" not in pages[0]
    for words in ("its windows", "Residuals", "Step response", "Interference by gas", "0.5 cm⁻¹"):
        assert words in " ".join(pages)
    assert not any(page.images for page in PdfReader(tmp_path / "r.pdf").pages)


@pytest.mark.parametrize("name", ["Główny µ", "Ελληνικό", "Лаборатория", "R&D <b>x</b> &amp; <a"])
def test_users_text_prints_as_typed(lab, tmp_path, name):
    assert run(["laboratory", "--name", name]) == 0
    spanzero.report(tmp_path / "r.pdf", [lab.store("linearity", note=f"N {name}").number])
    text = " ".join(pages_of(tmp_path / "r.pdf"))
    assert f"N {name}" in text and text.count(name) > 1


@pytest.mark.parametrize(
    ("name", "code", "character"),
    [("計量", "document.missing-glyph", "U+8A08"), ("מעבדה", "document.right-to-left", "U+05DE")],
)
def test_text_that_cannot_be_drawn_is_an_error_and_takes_no_number(
    lab, tmp_path, name, code, character
):
    with refused(code, mentions=character):
        spanzero.report(tmp_path / "r.pdf", [lab.store("linearity", operator=name).number])
    assert not (tmp_path / "r.pdf").exists() and Register().issued.documents() == []


def test_a_fallback_font_draws_what_the_default_font_lacks(lab, tmp_path):
    number = lab.store("linearity", note="Cell Ⓐ").number
    with refused("document.missing-glyph", mentions="U+24B6"):
        spanzero.report(tmp_path / "r.pdf", [number])
    font = Path(find_spec("matplotlib").origin).parent / "mpl-data/fonts/ttf/STIXGeneral.ttf"
    assert run(["laboratory", "--fallback-font", str(font)]) == 0
    spanzero.report(tmp_path / "r.pdf", [number])
    assert "Ⓐ" in " ".join(pages_of(tmp_path / "r.pdf"))


def test_the_logo_is_on_each_page(lab, tmp_path):
    Image.new("RGBA", (90, 30), "navy").save(tmp_path / "logo.png")
    assert run(["laboratory", "--logo", str(tmp_path / "log.csv")]) == 2
    assert run(["laboratory", "--logo", str(tmp_path / "logo.png")]) == 0
    spanzero.report(tmp_path / "r.pdf", [lab.store("linearity").number])
    assert all(page.images for page in PdfReader(tmp_path / "r.pdf").pages)


def test_an_invalid_run_shows_no_pass_and_a_voided_one_says_so(lab, tmp_path):
    number = lab.store("linearity", step=linearity(levels=5)["step"]).number
    issued = spanzero.report(tmp_path / "r.pdf", [number])
    text = " ".join(pages_of(tmp_path / "r.pdf"))
    assert "INVALID" in text and "PASS" not in text
    assert [document.number for document in spanzero.void(number, "a leak")] == [issued]
    spanzero.report(tmp_path / "v.pdf", [number])
    assert all("VOID" in page for page in pages_of(tmp_path / "v.pdf"))


def test_an_issued_document_comes_back_byte_for_byte(lab, tmp_path):
    number = spanzero.report(tmp_path / "r.pdf", [lab.store("noise").number])
    assert run(["documents", number, "--out", str(tmp_path / "again.pdf")]) == 0
    assert (tmp_path / "again.pdf").read_bytes() == (tmp_path / "r.pdf").read_bytes()


def test_a_very_long_note_runs_over_pages(lab, tmp_path):
    number = lab.store("linearity", note="word " * 4000 + "last").number
    spanzero.report(tmp_path / "r.pdf", [number])
    assert "word last" in " ".join(pages_of(tmp_path / "r.pdf"))


def test_a_document_never_replaces_the_register(lab, tmp_path):
    with refused("file.wrong-extension", mentions=".pdf"):
        spanzero.report(tmp_path / "register.db", [lab.store("noise").number])
