import json
import re
import shlex
from pathlib import Path

import pytest
import tomli_w

import spanzero
from spanzero import Refused
from spanzero.cli.main import run
from tests.laboratory import Laboratory, codes, days_ago, pages_of
from tests.messages import refused
from tests.procedures.evidence.certificates import blends, cylinder, divider


@pytest.fixture
def lab(tmp_path):
    laboratory = Laboratory(tmp_path)
    enter(tmp_path, cylinder(), divider())
    return laboratory


def enter(folder, *references, update=False):
    path = folder / "references.toml"
    path.write_text(tomli_w.dumps({"reference": references}), encoding="utf-8")
    spanzero.add_references(path, update=update)


def traced(lab, days, slope=1.0, **keys):
    """The slope has U = 0.008, and the limits 0.99 and 1.01."""
    step = blends([100 * n * slope for n in range(11)])
    named = {"cylinder": "NO-17", "divider": "DIV-1", "reading_uncertainty": "0.1 ppm"}
    return lab.store("linearity", date=days_ago(days), step=step, **named, **keys)


def answer(capsys, *arguments):
    assert run([*map(str, arguments), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_a_bad_cylinder_leads_to_its_results_and_documents(lab, tmp_path, capsys):
    lab.examine(without=["linearity", "repeatability"])
    numbers = [traced(lab, 5).number]
    numbers.append(lab.store("repeatability", cylinder="no-17").number)
    declaration = spanzero.declare("T1", tmp_path / "d.pdf")
    found = answer(capsys, "trace", "--reference", "no-17")
    assert found == {"results": numbers, "documents": [declaration.number]}

    assert run(["reference", "withdraw", "NO-17", "--reason", "It leaked"]) == 0
    with refused("declaration.no-valid-pass", error=Refused, mentions="It leaked"):
        spanzero.declare("T1", tmp_path / "again.pdf")
    assert traced(lab, 1).result.verdict == "invalid"
    assert traced(lab, 1, source=[cylinder()]).result.verdict == "invalid"


def test_a_new_certificate_leaves_stored_results_as_they_were(lab, tmp_path):
    stored = traced(lab, 5)
    enter(tmp_path, cylinder(value="950 ppm", certificate="C-2"), update=True)
    assert spanzero.rejudge(stored.number).agrees_with(stored.result)
    assert traced(lab, 1).result.verdict == "fail"


def test_of_several_certificates_those_that_are_named_are_withdrawn(lab, tmp_path, capsys):
    old = traced(lab, 5).number
    enter(tmp_path, cylinder(certificate="C-2"), update=True)
    withdraw = ["reference", "withdraw", "NO-17", "--reason", "It was 3 % low"]
    assert run(withdraw) == run([*withdraw, "--certificate", "C-3"]) == 2
    assert "C-NO-17 and C-2" in capsys.readouterr().err
    assert lab.status("linearity").usable
    assert run([*withdraw, "--certificate", "c-no-17"]) == 0
    assert not lab.status("linearity").usable
    new = traced(lab, 1).number
    counts = {entry.number: entry.counts_as for entry in spanzero.history("A1")}
    assert counts == {old: "in-doubt", new: "pass"}
    with refused("reference.certificate-withdrawn"):
        enter(tmp_path, cylinder(certificate="c-no-17"), update=True)


def test_a_pass_in_doubt_is_marked_wherever_it_is_listed(lab, tmp_path, capsys):
    failed, passed = traced(lab, 9, 1.02).number, traced(lab, 5).number
    spanzero.report(tmp_path / "r.pdf", [passed])
    assert run(["reference", "withdraw", "NO-17", "--reason", "It leaked"]) == 0
    capsys.readouterr()
    assert answer(capsys, "show", passed)["counts_as"] == "in-doubt"
    assert [r["counts_as"] for r in answer(capsys, "history", "A1")["results"]] == [
        "fail",
        "in-doubt",
    ]
    assert answer(capsys, "documents")["documents"][0]["results_in_doubt"] == [passed]
    assert answer(capsys, "trace", "--result", failed)["until"] is None
    spanzero.export(tmp_path / "all.csv", [passed], table="history")
    assert '"in-doubt"' in (tmp_path / "all.csv").read_text(encoding="utf-8")


def test_a_mistyped_certificate_is_corrected_only_once_its_false_passes_are_void(lab, tmp_path):
    number = traced(lab, 5).number
    enter(tmp_path, cylinder(value="1002 ppm"), update=True)  # the slope is then 0.998
    with refused("reference.changes-verdict", mentions=f"result {number}"):
        enter(tmp_path, cylinder(value="1030 ppm"), update=True)
    spanzero.void(number, "The cylinder was mistyped.")
    enter(tmp_path, cylinder(value="1030 ppm"), update=True)
    assert traced(lab, 5).result.verdict == "fail"


def test_a_certificate_that_only_a_sheet_described_is_held_against_the_register_s(tmp_path):
    traced(Laboratory(tmp_path), 5, source=[cylinder(), divider()])
    with refused("reference.changes-verdict", mentions="result 1"):
        enter(tmp_path, cylinder(value="1030 ppm"))


@pytest.mark.parametrize("spoil", ["void", "withdraw"])
def test_an_end_to_end_check_is_as_sound_as_the_results_that_it_took(lab, tmp_path, spoil):
    others, number = lab.examine(without=["linearity"]), traced(lab, 5).number
    sheet = {
        "procedure": "end-to-end",
        "analyser": "A1",
        "date": days_ago(1),
        "synthetic": "diesel",
    }
    (tmp_path / "e.toml").write_text(tomli_w.dumps(sheet), encoding="utf-8")
    spanzero.check(tmp_path / "e.toml")
    spanzero.void(others["resolution"], "It takes nothing from this.")
    assert spanzero.history("A1")[-1].doubt is None
    if spoil == "void":
        spanzero.void(number, "It leaked")
    else:
        assert run(["reference", "withdraw", "NO-17", "--reason", "It leaked"]) == 0
    assert spanzero.history("A1")[-1].doubt.endswith("It leaked")
    with refused(
        "re-evaluation.of-voided" if spoil == "void" else "re-evaluation.in-doubt",
        mentions="It leaked",
    ):
        spanzero.judge_under(number, "40cfr1065")


def test_a_report_says_which_checks_have_no_certificate_behind_them(lab, tmp_path):
    spanzero.report(tmp_path / "r.pdf", [traced(lab, 5).number, lab.store("repeatability").number])
    assert "Traceability is not shown for section 2:" in " ".join(pages_of(tmp_path / "r.pdf"))


def test_a_fail_puts_the_time_since_the_last_pass_in_doubt(lab, capsys):
    last = traced(lab, 30)
    traced(lab, 20, 1.005, decision_rule="four-way")
    failed = traced(lab, 10, 1.02)
    traced(lab, 5)
    found = answer(capsys, "trace", "--result", failed.number)
    assert found["last_pass"] == last.number
    assert [found[key][:10] for key in ("from", "failed", "until")] == [
        str(days_ago(days).date()) for days in (30, 10, 5)
    ]


@pytest.mark.parametrize(
    ("slope", "verdict", "state", "reason"),
    [
        (1.005, "conditional-pass", "missing", "declaration.no-valid-pass"),
        (1.012, "conditional-fail", "failed", "declaration.check-failed"),
    ],
)
def test_a_conditional_result_earns_no_status_or_declaration(
    lab, tmp_path, slope, verdict, state, reason
):
    lab.examine(without=["linearity"])
    assert traced(lab, 5, slope, decision_rule="four-way").result.verdict == verdict
    assert (lab.status("linearity").state, lab.status("linearity").usable) == (state, False)
    with refused(reason, error=Refused, mentions="linearity"):
        spanzero.declare("T1", tmp_path / "d.pdf")


def test_an_as_found_pass_waits_for_the_as_left(lab):
    lab.store_linearity(days_ago(30))
    lab.store_linearity(days_ago(5, hour=9), adjustment="as-found")
    assert not lab.status("linearity").usable
    assert codes(lab.status("linearity").messages) == ["status.as-left-missing"]
    lab.store_linearity(days_ago(5, hour=11), adjustment="as-left")
    assert lab.status("linearity").usable


@pytest.mark.parametrize("keys", [{"decision_rule": "four-way"}, {"highest_expected": "1 %"}])
def test_a_pass_from_before_an_adjustment_does_not_replace_the_as_left(lab, keys):
    traced(lab, 30)
    traced(lab, 5, 1.005, adjustment="as-left", **keys)
    assert (lab.status("linearity").state, lab.status("linearity").usable) == ("due", False)


def test_the_manual_works_as_written(tmp_path, monkeypatch):
    Laboratory(tmp_path)
    text = (Path(__file__).parents[2] / "docs/how-to/use-references.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```(\w*)\n(.*?)```", text, re.S)
    files = [body for language, body in blocks if language == "toml"]
    for name, body in zip(("references.toml", "accuracy.toml"), files, strict=True):
        Path(name).write_text(body, encoding="utf-8")
    for line in "".join(body for language, body in blocks if not language).splitlines():
        assert run(shlex.split(line)[1:]) == 0, line
    report = " ".join(pages_of("accuracy.pdf"))
    for words in ("Cylinder NO-17 1.8", "C-2026-114", "22 °C, 100.4 kPa, 45 % RH", "4.2.3"):
        assert words in report
