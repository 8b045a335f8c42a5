import inspect
import json
import re
import subprocess
import sys
import tomllib

import pytest

import spanzero
from spanzero.app import checking
from spanzero.cli.main import run
from tests.laboratory import SHEETS, Laboratory, linearity, pages_of


def printed(capsys, *arguments, status=0):
    assert run([str(argument) for argument in arguments]) == status
    return capsys.readouterr().out


def test_the_demo_declares_one_analyser_and_refuses_another(tmp_path, capsys):
    out = tmp_path / "demo"
    assert "declaration is refused" in printed(capsys, "demo", "--out", out)
    for name in ("declaration.pdf", "report.pdf", "report-faulty.pdf"):
        assert all("SIMULATED DATA" in page for page in pages_of(out / name))
    assert "Traceability is not shown" not in " ".join(pages_of(out / "declaration.pdf"))
    assert not (out / "declaration-faulty.pdf").exists()
    db = ("--db", out / "register.db")
    fleet = json.loads(printed(capsys, "status", "--json", *db, status=1))["analysers"]
    assert {each["id"]: each["usable"] for each in fleet} == {"FTIR-1": True, "FTIR-2": False}
    sheet = out / "FTIR-1" / "linearity-NO-1000ppm.toml"
    assert not spanzero.check(sheet, db=out / "register.db").new
    assert "already" in printed(capsys, "check", sheet, *db)
    for command in ("re-evaluate", "rejudge"):
        assert json.loads(printed(capsys, command, 3, "--json", *db))["agrees"]


def test_a_register_is_created_with_flags_and_edited_as_toml(tmp_path, capsys):
    channels = ["--channel", "no=100 ppm", "--channel", "NO=0.1 %"]
    printed(capsys, "type", "add", "--name", "Q", "--maker", "M", "--principle", "qcl", *channels)
    printed(capsys, "analyzer", "add", "Q-1", "--type", "q", "--serial", "007")
    printed(capsys, "analyser", "update", "Q-1", "--firmware", "2")
    [analyser] = json.loads(printed(capsys, "analyser", "list", "--json"))["analysers"]
    assert (analyser["type"], analyser["serial"], analyser["firmware"]) == ("Q", "007", "2")
    text = printed(capsys, "type", "show", "Q")
    assert tomllib.loads(text)["channel"] == [{"component": "NO", "ranges": ["100 ppm", "0.1 %"]}]
    (tmp_path / "q.toml").write_text(text.replace('"M"', '"Other"'), encoding="utf-8")
    printed(capsys, "type", "update", tmp_path / "q.toml")
    assert "Other" in printed(capsys, "type", "list")


def test_flags_give_a_channel_its_own_technology_and_a_sensor(capsys):
    flags = ["type", "add", "--name", "B", "--maker", "M", "--principle", "CLD"]
    flags += ["--channel", "NOx=1000 ppm", "--channel", "torque", "--channel"]
    assert run([*flags, "THC=500 ppm"]) == 2
    error = capsys.readouterr().err
    assert "CLD" in error and "THC" in error
    assert "NOx by CLD, torque and THC by FID" in printed(capsys, *flags, "THC by FID=500 ppm")


@pytest.mark.parametrize(
    ("keys", "code", "key"),
    [
        ({"guard_factor": 1}, "sheet.unused-guard-factor", "guard_factor"),
        ({"ambient": {"pressure": "1004 kPa"}}, "sheet.implausible-ambient", "ambient.pressure"),
        ({"ambient": {"temperature": "220 C"}}, "sheet.implausible-ambient", "ambient.temperature"),
    ],
)
def test_a_mistake_in_a_sheet_is_refused(tmp_path, capsys, keys, code, key):
    sheet = Laboratory(tmp_path).sheet("linearity", **keys)
    [error] = json.loads(printed(capsys, "check", sheet, "--json", status=2))["errors"]
    assert (error["code"], error["place"]["key"]) == (code, key)


def test_the_terminal_shows_value_limit_margin_and_clause(tmp_path, capsys):
    sheet = Laboratory(tmp_path).sheet("linearity", step=linearity(1.012)["step"])
    line = next(l for l in printed(capsys, "check", sheet, status=1).splitlines() if "Slope" in l)  # noqa: E741
    assert " ".join(line.split()) == "Slope 1.012 0.99 to 1.01 -0.002 Annex 4, Table 7 FAIL"


@pytest.mark.parametrize(
    ("command", "stem"),
    [
        ("report 1", "report"),
        ("declare T1", "declaration"),
        ("declare T1 --draft", "declaration-draft"),
    ],
)
def test_a_document_without_a_name_writes_over_no_file(
    command, stem, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    Laboratory(tmp_path).examine()
    (tmp_path / f"{stem}.pdf").write_bytes(b"signed and scanned")
    assert f"{stem}-2.pdf" in printed(capsys, *command.split())
    assert (tmp_path / f"{stem}.pdf").read_bytes() == b"signed and scanned"
    assert pages_of(tmp_path / f"{stem}-2.pdf")


def test_a_sheet_without_an_analyser_writes_nothing(tmp_path, capsys):
    sheet = tmp_path / "run.toml"
    text = 'procedure = "resolution"\ncomponent = "NO"\ntechnology = "FTIR"\nnominal = "0.5 cm-1"'
    sheet.write_text(text, encoding="utf-8")
    assert json.loads(printed(capsys, "check", sheet, "--json"))["verdict"] == "pass"
    assert list(tmp_path.iterdir()) == [sheet]


def test_history_shows_services_and_voidings_and_text_stays_text(tmp_path, capsys):
    Laboratory(tmp_path).examine()
    assert "linearity" in printed(capsys, "service", "A1", "[red]new \x1b[2Jcell")
    printed(capsys, "void", 3, "--reason", "a [/b] leak")
    text = printed(capsys, "history", "A1")
    assert "[red]new" in text and "a [/b] leak" in text and "\x1b" not in text
    assert len(json.loads(printed(capsys, "history", "A1", "--json"))["results"]) == len(SHEETS)
    assert "major service" in printed(capsys, "status", "A1", status=1)


def test_the_raw_log_of_a_result_is_written_unchanged(tmp_path, capsys):
    Laboratory(tmp_path).store("noise")
    printed(capsys, "show", 1, "--files", tmp_path / "out")
    assert (tmp_path / "out" / "log.csv").read_bytes() == (tmp_path / "log.csv").read_bytes()


def test_procedures_are_listed_by_name(capsys):
    listed = json.loads(printed(capsys, "procedures", "--json"))["procedures"]
    assert {procedure["name"] for procedure in listed} >= set(SHEETS)


@pytest.mark.parametrize(("error", "status"), [(ZeroDivisionError, 70), (KeyboardInterrupt, 130)])
def test_no_internal_error_looks_like_a_verdict(monkeypatch, error, status):
    def broken(*_, **__):
        raise error

    monkeypatch.setattr(checking, "check", broken)
    assert run(["check", "run.toml"]) == status


def test_it_prints_into_a_pipe_with_a_windows_code_page(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    command = [sys.executable, "-m", "spanzero", "check", Laboratory(tmp_path).sheet("linearity")]
    assert "≤ 0.5" in subprocess.run(command, capture_output=True, check=True).stdout.decode()


def test_an_input_error_in_one_sheet_does_not_stop_the_others(tmp_path, capsys):
    sheet = Laboratory(tmp_path).sheet("linearity")
    assert sheet.name in printed(capsys, "check", tmp_path / "absent.toml", sheet, status=2)
    assert [entry.verdict for entry in spanzero.history("A1")] == ["pass"]


def test_each_public_name_is_there():
    assert all(getattr(spanzero, name) for name in spanzero.__all__)
    assert spanzero.rejudge is spanzero.re_evaluate
    assert spanzero.judge_under is spanzero.evaluate_under


def test_each_public_function_documents_its_arguments():
    public = [getattr(spanzero, name) for name in spanzero.__all__]
    for function in filter(inspect.isfunction, public):
        documented = re.findall(
            r"(?m)^    \**(\w+): ", inspect.getdoc(function).partition("Returns:")[0]
        )
        assert documented == list(inspect.signature(function).parameters), function.__name__
