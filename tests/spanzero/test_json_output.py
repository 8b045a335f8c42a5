"""Errors, findings, reasons and faults as data in the JSON of the commands."""

import json

import pytest

from spanzero.cli.main import run
from tests.laboratory import Laboratory


def answer(capsys, *arguments, status=0):
    assert run([*map(str, arguments), "--json"]) == status
    return json.loads(capsys.readouterr().out)


def test_an_input_error_is_printed_as_text_and_as_data(tmp_path, capsys):
    steps = [{"reference": "796 ppm", "reading": "800 ppm"}, {"reference": "1 ppm", "reading": "8"}]
    sheet = Laboratory(tmp_path).sheet("accuracy", step=steps, nte="x")
    assert run(["check", str(sheet), "--json"]) == 2
    out, err = capsys.readouterr()
    errors = json.loads(out)["errors"]
    assert all(list(error) == ["code", "cause", "remedy", "place", "text"] for error in errors)
    assert [error["text"] for error in errors] == err.splitlines()
    places = {
        e["code"]: (e["place"]["file"], e["place"]["step"], e["place"]["key"]) for e in errors
    }
    assert places == {
        "key.unknown": (sheet.name, None, "nte"),
        "quantity.no-unit": (sheet.name, 2, "reading"),
    }


def test_without_the_flag_an_input_error_prints_nothing_on_standard_output(capsys):
    assert run(["check", "absent.toml"]) == 2
    out, err = capsys.readouterr()
    assert not out and "absent.toml" in err


@pytest.mark.parametrize(
    ("command", "code"),
    [
        ("check absent.toml", "file.not-found"),
        ("check a.toml b.toml", "command.conflicting-options"),
        ("check a.toml --report r.doc", "file.wrong-extension"),
        ("check", "command.usage"),
        ("show one", "command.usage"),
        ("trace", "command.incomplete-options"),
        ("re-evaluate 1 --add x=1", "command.incomplete-options"),
        ("bench test", "command.no-bench-file"),
    ],
)
def test_each_kind_of_input_error_has_a_code(tmp_path, monkeypatch, capsys, command, code):
    monkeypatch.chdir(tmp_path)
    [error] = answer(capsys, *command.split(), status=2)["errors"]
    assert error["code"] == code and error["cause"] and error["remedy"]


def test_inspect_gives_its_findings_as_data(tmp_path, capsys):
    log = tmp_path / "log.csv"
    log.write_text("t (s),NO (ppm)\n0,5\n1,-9999\n2,6\n3,7\n", encoding="utf-8")
    found = answer(capsys, "inspect", log)
    [finding] = found["finding_details"]
    assert (finding["code"], finding["place"]["file"]) == ("column.placeholders", "log.csv")
    assert len(found["findings"]) == 1 and finding["cause"] in found["findings"][0]


@pytest.mark.parametrize(("options", "status"), [([], 1), (["--draft"], 0)])
def test_a_declaration_gives_its_reasons_as_data(tmp_path, capsys, options, status):
    Laboratory(tmp_path).examine(without=["drift"])
    found = answer(capsys, "declare", "T1", "--out", tmp_path / "d.pdf", *options, status=status)
    [reason], [sentence] = found["reason_details"], found["reasons"]
    assert (reason["code"], reason["check"]) == ("declaration.check-missing", "drift")
    assert reason["channel"] == "NO, 0–1000 ppm" and reason["cause"] in sentence


def test_status_and_verify_give_their_remarks_and_faults_as_data(tmp_path, capsys, tamper):
    Laboratory(tmp_path).store("linearity")
    assert run(["void", "1", "--reason", "a leak"]) == 0
    capsys.readouterr()
    checks = answer(capsys, "status", "A1", status=1)["analysers"][0]["checks"]
    [linearity] = [check for check in checks if check["procedure"] == "linearity"]
    assert [remark["code"] for remark in linearity["remark_details"]] == ["status.voided"]
    tamper("UPDATE result SET operator = 'someone else'")
    verified = answer(capsys, "verify", status=1)
    [fault], [sentence] = verified["fault_details"], verified["faults"]
    assert (fault["table"], fault["row"]) == ("result", "1") and fault["cause"] in sentence
