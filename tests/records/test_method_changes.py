"""Results of another version, which this version evaluates differently."""

import json

import pytest

import spanzero
from procedures.rulebook import packaged
from procedures.rules.ruleset import RuleSet
from records.register.register import Register
from spanzero.app import checking, method_changes
from spanzero.app.running import prepare_run
from spanzero.cli.main import run
from tests.laboratory import Laboratory, codes, days_ago, pages_of
from tests.messages import refused
from tests.records.methods import (
    OLD,
    change_method,
    later_windows,
    passing,
    refusing,
    stored_by,
    unusable,
    with_present_limits,
)
from tests.records.test_archive import OWN_RULES, Opened

LATER = "Spanzero 99.0.0"


@pytest.fixture
def lab(tmp_path, monkeypatch):
    """Result 1 is an earlier version's pass of the noise check."""
    with_present_limits(monkeypatch)
    lab = Laboratory(tmp_path)
    with stored_by(OLD):
        lab.store("noise")
    return lab


@pytest.fixture
def pack(lab, tmp_path):
    def packed():
        spanzero.archive(spanzero.report(tmp_path / "report.pdf", [1]), tmp_path / "data.zip")
        return tmp_path / "data.zip"

    return packed


def answer(capsys, *arguments, status=0):
    assert run([*map(str, arguments), "--json"]) == status
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize(
    ("method", "code", "verdict", "reasons"),
    [
        (refusing("noise"), "method.pass-refused", "invalid", ["test.clipped"]),
        (unusable, "method.pass-refused", "invalid", ["test.no-zero"]),
        (later_windows, "method.figures-changed", "pass", []),
    ],
)
def test_each_command_reports_the_change_and_succeeds(
    pack, monkeypatch, capsys, new_place, method, code, verdict, reasons
):
    path, other, stored = pack(), new_place(), Register().results.record(1).result
    change_method(monkeypatch, method)
    commands = (["rejudge", 1], ["show", 1], ["verify", path], ["import", path, "--db", other])
    for command in commands:
        found = answer(capsys, *command)
        [change] = found.get("method_changes") or [found["method_change"]]
        verdicts = (change["stored_verdict"], change["current_verdict"])
        assert (change["code"], verdicts) == (code, ("pass", verdict))
        assert [reason["code"] for reason in change["reasons"]] == reasons
        assert run(list(map(str, command))) == 0
        assert OLD in capsys.readouterr().out
    assert spanzero.re_evaluate(1).finding_details[-1].code == code
    imported = Register(other).results.record(1)
    assert (imported.result, imported.entry.software) == (stored, OLD)
    assert spanzero.method_change(1, db=other) == spanzero.method_change(1)


def test_the_same_evaluation_is_no_change(pack):
    verified = spanzero.verify(pack())
    assert (verified.faults, verified.method_changes, spanzero.method_change(1)) == ([], [], None)


def test_the_installed_limits_and_the_laboratory_s_own_apply(lab, tmp_path, monkeypatch):
    (tmp_path / "ours.toml").write_text(OWN_RULES, encoding="utf-8")
    with stored_by(OLD):
        lab.store_linearity(days_ago(4), slope=1.008, rules="ours.toml")
        loose = packaged("un-r49").model_dump_json().replace('"at_most":1.01', '"at_most":1.21')
        monkeypatch.setattr(checking, "rule_set", lambda *_: RuleSet.model_validate_json(loose))
        lab.store_linearity(days_ago(3), slope=1.1)
    assert (spanzero.re_evaluate(2).verdict, spanzero.method_change(2)) == ("fail", None)
    change = spanzero.method_change(3)
    assert (change.current_verdict, codes(change.reasons)) == ("fail", ["method.criterion-not-met"])


def test_status_warns_once_evaluated_and_leaves_the_register_alone(lab, monkeypatch, capsys):
    lab.store("accuracy")
    head, evaluated = spanzero.verify().checked, change_method(monkeypatch, refusing("noise"))
    status = lab.status("noise")
    assert (status.state, status.usable, status.entry.verdict) == ("valid", True, "pass")
    assert codes(status.messages) == ["method.pass-refused"]
    checks = answer(capsys, "status", "A1", status=1)["analysers"][0]["checks"]
    [warned] = [check["refused_pass"] for check in checks if check["refused_pass"]]
    assert (warned["result"], warned["reasons"][0]["code"]) == (1, "test.clipped")
    for command in (["status"], ["status", "A1"]):
        run(command)
        assert "REPEAT the noise check" in capsys.readouterr().out
    assert (evaluated, spanzero.verify().checked) == (["noise"], head)


def test_a_run_of_the_due_checks_repeats_a_refused_pass(lab, monkeypatch):
    def planned():
        return {
            draft.keys["procedure"] for draft in prepare_run("due", "A1", None).request.plan.drafts
        }

    assert "noise" not in planned()
    change_method(monkeypatch, refusing("noise"))
    assert "noise" in planned()


def test_the_cache_is_disposable_and_never_stale(lab, tmp_path, monkeypatch):
    assert lab.status("noise").refused_pass is None
    evaluated = change_method(monkeypatch, refusing("noise"))
    assert lab.status("noise").refused_pass
    for path in (tmp_path / ".cache/spanzero").iterdir():
        path.write_text("{", encoding="utf-8")
    assert lab.status("noise").refused_pass and len(evaluated) == 2
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "log.csv"))  # no folder can be made there
    assert lab.status("noise").refused_pass and lab.status("noise").refused_pass
    assert len(evaluated) == 3


def test_a_damaged_file_does_not_hide_the_status(lab, tamper):
    tamper("DELETE FROM evidence WHERE sha256 IN (SELECT content FROM result_file)")
    assert codes(lab.status("noise").messages) == ["register.file-damaged"]


def test_new_documents_disclose_a_refused_pass(lab, tmp_path, monkeypatch):
    lab.examine(without=["noise"])
    change_method(monkeypatch, refusing("noise"))
    spanzero.report(tmp_path / "r.pdf", [1])
    declared = spanzero.declare("T1", tmp_path / "d.pdf")
    assert declared.number and [change.result for change in declared.refused_passes] == [1]
    for name in ("r.pdf", "d.pdf"):
        assert "Result 1 passed under another version" in pages_of(tmp_path / name)[0]
    assert "The signal is clipped." in " ".join(pages_of(tmp_path / "d.pdf"))


def test_a_stored_run_is_not_stored_again_and_renews_nothing(lab, tmp_path, monkeypatch):
    spanzero.add_analyser("A2", type="T1", serial="002")
    change_method(monkeypatch, later_windows)
    again = lab.store("noise", date=days_ago(1), note="again")
    assert (again.number, again.new, again.method_change.result) == (1, False, 1)
    with refused("result.log-reused"):
        lab.store("noise", analyser="A2")
    (tmp_path / "saved.csv").write_bytes((tmp_path / "log.csv").read_bytes() + b"\n")
    with refused("result.readings-reused"):
        lab.store("noise", log="saved.csv", date=days_ago(1))
    spanzero.void(1, "evaluated again")
    with refused("result.run-voided"):
        lab.store("noise")
    assert lab.store("noise", replaces=1).new


def test_check_does_not_exit_with_a_pass_that_it_would_refuse(lab, monkeypatch, capsys):
    change_method(monkeypatch, refusing("noise"))
    found = answer(capsys, "check", lab.sheet("noise"), status=3)
    assert (found["number"], found["method_change"]["pass_refused"]) == (1, True)


def test_later_windows_in_the_same_log_do_not_clear_its_fail(lab, tmp_path, monkeypatch):
    day = days_ago(5).date()
    rows = (f"{day} 10:00:{n / 10:04.1f},{800 + n * 7 % 11 / 10}" for n in range(600))
    (tmp_path / "timed.csv").write_text("\n".join(["Time,NO (ppm)", *rows]), encoding="utf-8")
    (tmp_path / "ours.toml").write_text(OWN_RULES, encoding="utf-8")
    step = {"reference": "700 ppm", "from": 15, "to": 55}
    keys = {"log": "timed.csv", "date": None, "step": [step]}
    with stored_by(OLD):
        assert lab.store("accuracy", **keys).result.verdict == "fail"
    change_method(monkeypatch, passing)
    assert run(["check", str(lab.sheet("accuracy", **keys))]) == run(["rejudge", "2"]) == 1
    assert spanzero.evaluate_under(2, str(tmp_path / "ours.toml")).new
    assert lab.status("accuracy").state == "failed"
    spanzero.void(3, "only a trial")
    assert lab.store("accuracy", **keys, rules="ours.toml", replaces=3).new
    assert lab.status("accuracy").state == "failed"


def test_an_import_recognises_a_run_that_this_version_stored(lab, pack, monkeypatch, new_place):
    path, other = pack(), new_place()
    monkeypatch.setenv("SPANZERO_DB", str(other))
    change_method(monkeypatch, later_windows)
    Laboratory(lab.folder).store("noise")
    assert spanzero.import_archive(path) == 0


def claim_pass(result):
    result |= {"verdict": "pass", "legal_verdict": "pass"}


def pass_criteria(result):
    claim_pass(result)
    for criterion in result["criteria"]:
        criterion |= {"verdict": "pass", "holds": True}


def widen_criteria(result):
    pass_criteria(result)
    for criterion in result["criteria"]:
        criterion["upper"] = criterion["upper"] and 100


def change_value(result):
    pass_criteria(result)
    next(one for one in result["criteria"] if one["name"] == "slope")["value"] = 1.0


def change_figure(result):
    change_value(result)
    result["figures"]["slope"]["value"] = 1.0


def change_reading(result):
    change_figure(result)
    result["points"][-1]["reading"] = 1000


def redate(result):
    moment = days_ago(1)
    result |= {"date": str(moment.date()), "started": str(moment), "ended": str(moment)}


def relabelled(lab, pack, edit, software=OLD):
    """An archive with a fail of this version, which is edited and ascribed to another version."""
    lab.store_linearity(days_ago(3), slope=1.1)
    opened = Opened(pack())
    result = json.loads(opened.files[opened.last["outcome"]])
    edit(result)
    opened.files[opened.last["outcome"]] = json.dumps(result).encode()
    opened.last["software"] = software
    return opened


@pytest.mark.parametrize(
    ("edit", "software", "code"),
    [
        (claim_pass, OLD, "archive.result-inconsistent"),
        (claim_pass, LATER, "archive.result-inconsistent"),
        (pass_criteria, OLD, "archive.result-inconsistent"),
        (widen_criteria, OLD, "archive.result-inconsistent"),
        (change_value, OLD, "archive.result-inconsistent"),
        (change_reading, OLD, "archive.result-not-of-run"),
        (redate, OLD, "archive.result-not-of-run"),
        (change_figure, "Spanzero 0.1.7", "archive.verdict-differs"),
    ],
)
def test_another_version_s_name_does_not_hide_a_modification(lab, pack, edit, software, code):
    assert codes(relabelled(lab, pack, edit, software).faults(rehashed=True)) == [code]


@pytest.mark.parametrize(
    ("software", "code"), [(OLD, "archive.limits-not-of-version"), (LATER, "archive.limits-differ")]
)
def test_another_version_s_name_does_not_hide_loosened_limits(
    lab, pack, monkeypatch, software, code
):
    loose = packaged("un-r49").model_dump_json().replace('"at_most":1.01', '"at_most":1.21')
    monkeypatch.setattr(checking, "rule_set", lambda *_: RuleSet.model_validate_json(loose))
    assert codes(relabelled(lab, pack, claim_pass, software).faults(rehashed=True)) == [code]


@pytest.mark.parametrize(
    ("software", "code"), [(OLD, "method.pass-refused"), (LATER, "method.later-version")]
)
def test_a_consistent_false_pass_is_never_silent(lab, pack, new_place, monkeypatch, software, code):
    opened, other = relabelled(lab, pack, change_figure, software), new_place()
    assert opened.faults(rehashed=True) == []
    assert (LATER in spanzero.verify(opened.path).checked) == (software == LATER)
    [change] = spanzero.import_archive(opened.path, db=other).method_changes
    assert (change.code, change.current_verdict) == (code, "fail")
    monkeypatch.setattr(method_changes, "SOFTWARE", LATER)  # also after an upgrade
    assert lab.status("linearity", db=other).refused_pass.current_verdict == "fail"
