import datetime as dt
import json

import pytest

import spanzero
from records.register import issued
from records.register.register import Register
from spanzero import Issue
from spanzero.app.laboratory import set_laboratory
from spanzero.cli.main import run
from tests.laboratory import TODAY, Laboratory, pages_of
from tests.messages import refused


@pytest.fixture
def lab(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lab = Laboratory(tmp_path)
    lab.store("accuracy", operator="Renée Operator")
    return lab


def report(out="r.pdf", results=(1,), **details):
    return spanzero.report(out, results, issue=Issue(**details))


def test_all_kinds_share_one_series_which_starts_again_each_year(lab, monkeypatch):
    set_laboratory({"name": "Lab", "country": "DE", "prefix": "EM"})
    numbers = [report(), report("r.xml")]
    numbers.append(spanzero.withdraw(numbers[0], "A leak.", "w.pdf"))
    assert numbers == [f"EM-{TODAY.year}-000{n}" for n in (1, 2, 3)]
    monkeypatch.setattr(issued, "now", lambda: dt.datetime(TODAY.year + 1, 1, 1))
    assert report() == f"EM-{TODAY.year + 1}-0001"


def test_a_file_that_cannot_be_written_uses_up_no_number(lab):
    with refused("file.unwritable"):
        report("log.csv/r.pdf")
    assert report().endswith("-0001")


def test_no_file_keeps_a_number_that_was_not_stored(lab, tmp_path, monkeypatch):
    monkeypatch.setattr(issued, "store_file", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        report()
    assert not (tmp_path / "r.pdf").exists() and Register().issued.documents() == []


def test_later_changes_leave_a_document_as_it_was_issued(lab, tmp_path, capsys):
    number = report()
    set_laboratory({"name": "Renamed"})
    spanzero.void(1, "a leak")
    notice = spanzero.withdraw(number, "A leak.", "w.pdf")
    assert run(["documents", number]) == 0
    assert (tmp_path / f"{number}.pdf").read_bytes() == (tmp_path / "r.pdf").read_bytes()
    said = capsys.readouterr().out
    assert notice in said and "voided: 1" in said


@pytest.mark.parametrize("name", ["Renée Operator", " operator,  RENEE "])
def test_the_operator_cannot_approve(lab, name):
    other = lab.store("linearity", operator="Second Operator").number
    with refused("approval.by-operator", mentions="result 1"):
        report(results=[other, 1], approved_by=name)
    assert report(results=[other], approved_by=name).endswith("-0001")


def test_where_approval_is_required_every_kind_needs_it(lab):
    set_laboratory({"name": "Lab", "country": "DE", "approval": "required"})
    number = report(approved_by="Quality Manager")
    assert "Approved by Quality Manager" in pages_of("r.pdf")[0]
    assert Register().issued.document(number).approved_by == "Quality Manager"
    for name in (None, "", "  ", "-"):
        code = "approval.not-a-name" if name == "-" else "approval.required"
        for out in ("r.pdf", "r.xml"):
            with refused(code):
                report(out, approved_by=name)
        with refused(code):
            spanzero.withdraw(number, "A leak.", "w.pdf", issue=Issue(approved_by=name))


def test_a_declaration_is_approved_and_amended_like_a_report(tmp_path):
    Laboratory(tmp_path).examine()
    set_laboratory({"approval": "required"})
    out, approver = tmp_path / "d.pdf", "Quality Manager"
    with refused("approval.required"):
        spanzero.declare("T1", out)
    first = spanzero.declare("T1", out, issue=Issue(approved_by=approver)).number
    issue = Issue(approved_by=approver, amends=first, reason="The place.", place="Hall 2")
    spanzero.declare("T1", out, issue=issue)
    for words in (f"replaces {first}", "amendment: The place.", "Hall 2", approver):
        assert words in pages_of(out)[0]


def test_a_chain_of_amendments_ends_in_a_withdrawal(lab, capsys):
    first = report()
    second = report(amends=first, reason="The customer was wrong.")
    for words in (f"Report number {second}", f"replaces {first}", "The customer was wrong."):
        assert words in pages_of("r.pdf")[0]
    with refused("document.already-replaced", mentions=second):
        report(amends=first, reason="Again.")
    with refused("document.already-replaced", mentions=second):
        spanzero.withdraw(first, "A leak.", "w.pdf")

    notice = spanzero.withdraw(second, "A leak.", "w.pdf")
    (page,) = pages_of("w.pdf")
    assert (
        f"Number {notice}" in page and f"{second} is no longer valid" in page and "A leak." in page
    )
    for number, code in ((second, "document.already-replaced"), (notice, "document.other-kind")):
        with refused(code):
            report(amends=number, reason="Again.")
        with refused(code):
            spanzero.withdraw(number, "Again.", "w.pdf")
    assert run(["documents", "--json"]) == 0
    listed = json.loads(capsys.readouterr().out)["documents"]
    assert [each["replaced_by"] for each in listed] == [second, notice, None]


def test_an_amendment_needs_a_reason_and_the_same_kind_and_analyser(lab):
    set_laboratory({"name": "Lab", "country": "DE"})
    spanzero.add_analyser("A2", type="T1", serial="002")
    other, first = lab.store("linearity", analyser="A2").number, report()
    for details, code in (
        ({"amends": first}, "document.incomplete-amendment"),
        ({"amends": first, "reason": " "}, "document.incomplete-amendment"),
        ({"reason": "Why."}, "document.incomplete-amendment"),
        ({"amends": first + "0", "reason": "Why."}, "document.unknown"),
        ({"amends": first, "reason": "Why.", "out": "r.xml"}, "document.other-kind"),
        ({"amends": first, "reason": "Why.", "results": [other]}, "document.amends-other-subject"),
    ):
        with refused(code):
            report(**details)
    with refused("document.no-reason"):
        spanzero.withdraw(first, " ", "w.pdf")
    assert len(Register().issued.documents()) == 1


def test_the_withdrawal_of_simulated_results_is_marked(lab):
    number = report(results=[lab.store("linearity", simulated=True).number])
    spanzero.withdraw(number, "A trial.", "w.pdf")
    assert "SIMULATED DATA" in pages_of("w.pdf")[0]


def test_one_bad_setting_stores_none():
    set_laboratory({"name": "Old"})
    for name, bad, code in (
        ("prefix", "../up", "laboratory.invalid-setting"),
        ("country", "Germany", "laboratory.invalid-setting"),
        ("approval", "yes", "laboratory.invalid-setting"),
        ("logo", b"no picture", "document.unreadable-logo"),
        ("logo", "logo.png", "value.wrong-type"),
        ("fallback_font", b"no font", "document.unreadable-font"),
        ("address", b"bytes", "value.wrong-type"),
        ("adress", "1 Road", "key.unknown"),
    ):
        with refused(code, key=name):
            set_laboratory({"name": "New", name: bad})
    assert set_laboratory({}).name == "Old"


def test_settings_are_one_line_and_can_be_cleared():
    assert set_laboratory({"name": " A\n Lab ", "prefix": "EM"}).name == "A Lab"
    now = set_laboratory({"prefix": "", "logo": ""})
    assert (now.name, now.prefix, now.logo) == ("A Lab", "SZ", None)
