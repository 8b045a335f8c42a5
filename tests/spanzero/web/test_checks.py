"""A check's form: what it evaluates, what it stores, and what it refuses."""

import json
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import spanzero
from calib.errors import InputError
from procedures.catalogue import all_procedures, procedure_of
from records.register.register import Register
from spanzero.app.checking import check_content
from spanzero.web.pages import check_page
from tests.laboratory import TODAY, linearity
from tests.spanzero.web.pages import (
    codes,
    codes_beside,
    fields,
    open_sheet,
    press,
    sheet,
    shows,
    tree,
    verdict,
    words,
)

CASES = Path(__file__).parents[4] / "shared" / "cases"
STEEP = linearity(1.02)["step"]


def own_rules(off):
    slope = f'{{ at_least = {1 - off}, at_most = {1 + off}, unit = "1" }}'
    return f'name = "ours"\nbased_on = "un-r49"\nlimits.linearity.slope = [{slope}]\n'


@pytest.mark.parametrize("procedure", all_procedures(), ids=lambda procedure: procedure.name)
def test_each_procedure_has_a_form_with_every_key_and_no_verdict_when_blank(client, procedure):
    form = client.get(f"/check/{procedure.name}?analyser=A1")
    assert set(procedure.sheet.by_key()) - set(tree(form).xpath("//@id")) == {"procedure"}
    assert procedure.title in words(client.get("/check"))
    for path in tree(form).xpath("//button[starts-with(@value, 'add:')]/@value"):
        assert len(fields(press(client, form, path))) > len(fields(form))
    blank = press(client, form, "store")
    assert blank.status_code == 422 or verdict(blank) == "invalid"
    for page in (form, blank):
        assert [sign for sign in ("[[", "`", " --") if sign in words(page)] == []


def shared_sheets():
    found = [
        pytest.param(listing.parent / case["file"], id=f"{listing.parent.name}/{case['file']}")
        for listing in sorted(CASES.glob("*/expected.json"))
        for case in json.loads(listing.read_text(encoding="utf-8"))
        if case["command"] == "check"
    ]
    return found or [pytest.param(None, id="absent")]


@pytest.mark.parametrize("path", shared_sheets())
def test_a_sheet_is_evaluated_the_same_through_its_form(shared, open_workbench, monkeypatch, path):
    evaluated = []

    def recording(*arguments, **options):
        evaluated.append(check_content(*arguments, **options))
        return evaluated[-1]

    monkeypatch.setattr(check_page, "check_content", recording)
    try:
        table = tomllib.loads(path.read_text(encoding="utf-8-sig"))
        names = procedure_of(table, "").sheet.from_table(table, "").file_names()
    except ValueError:
        names = []
    files = [
        (name, (path.parent / name).read_bytes())
        for name in set(names)
        if (path.parent / name).is_file()
    ]
    client = open_workbench()
    answer = open_sheet(client, path.read_bytes(), *files)
    if tree(answer).xpath("//form[@id='sheet']"):
        answer = press(client, answer, "evaluate")
    try:
        wanted = spanzero.check(path).result
    except InputError:
        assert (answer.status_code, verdict(answer)) == (422, "")
    else:
        assert verdict(answer) == wanted.verdict, words(answer, "//*[@role='alert']")
        assert evaluated[0].result.model_dump_json() == wanted.model_dump_json()


def test_an_error_is_beside_its_field_and_nothing_typed_is_lost(client):
    form = open_sheet(client, sheet())
    typed = {"step.3.reading": "300", "note": 'a "b" <c>', "ambient.temperature": "warm"}
    answer = press(client, form, "evaluate", typed)
    assert answer.status_code == 422
    assert fields(answer) == fields(form) | typed
    assert set(tree(answer).xpath("//*[@aria-invalid]/@name")) == typed.keys() - {"note"}
    assert codes_beside(answer, "step.3.reading") == ["quantity.no-unit"]


def test_an_error_keeps_its_row_when_a_blank_row_is_above(client):
    typed = {"step.1.reading": "", "step.1.reference": "", "step.3.reading": "300"}
    answer = press(client, open_sheet(client, sheet()), "evaluate", typed)
    assert tree(answer).xpath("//*[@aria-invalid]/@value") == ["300"]


def test_findings_have_their_codes_in_the_page_and_in_the_api(client):
    content = sheet(step=linearity(levels=5)["step"])
    page = press(client, open_sheet(client, content), "evaluate")
    result = client.post("/api/v1/runs", files={"sheet": ("run.toml", content)}).json()
    assert any(finding["invalidates"] for finding in result["finding_details"])
    assert codes(page) == {finding["code"] for finding in result["finding_details"]}


def test_a_result_without_finding_details_shows_its_findings_as_text(client, monkeypatch):
    def as_stored_by_0_1_0(*arguments, **options):
        checked = check_content(*arguments, **options)
        return replace(checked, result=checked.result.model_copy(update={"finding_details": ()}))

    form = open_sheet(client, sheet(step=linearity(levels=5)["step"]))
    findings = words(press(client, form, "evaluate"), "//*[@id='verdict']//li")
    monkeypatch.setattr(check_page, "check_content", as_stored_by_0_1_0)
    assert words(press(client, form, "evaluate"), "//*[@id='verdict']//li") == findings != ""


def test_evaluating_stores_nothing_and_storing_twice_stores_once(client):
    evaluated = press(client, open_sheet(client, sheet()), "evaluate")
    assert (verdict(evaluated), spanzero.history("A1")) == ("pass", [])
    first, second = (press(client, evaluated, "store") for _ in range(2))
    assert (verdict(first), len(spanzero.history("A1"))) == ("pass", 1)
    assert [shows(page, "already-stored") for page in (first, second)] == [False, True]


@pytest.mark.parametrize(
    "change", [{"step.5.reading": "400 ppm"}, {"date": str(TODAY)}, {"seen": ""}]
)
def test_only_the_verdict_that_was_seen_is_stored(client, change):
    again = press(client, press(client, open_sheet(client, sheet()), "evaluate"), "store", change)
    assert shows(again, "not-stored")
    assert spanzero.history("A1") == []
    assert (
        verdict(press(client, again, "store"))
        == verdict(again)
        == spanzero.history("A1")[0].verdict
    )


def test_a_certificate_that_changes_under_a_verdict_stops_its_storing(client):
    def certify(number, ppm):
        table = {"id": "C1", "kind": "cylinder", "certificate": number, "issuer": "Issuer"}
        table |= {"expires": "2099-01-01", "contains": {"NO": {"value": f"{ppm} ppm"}}}
        Register(None).references.enter([table], "test", update=True)

    certify("1", 700)
    content = sheet("accuracy", step=[{"cylinder": "C1", "reading": "800 ppm"}])
    evaluated = press(client, open_sheet(client, content), "evaluate")
    certify("2", 800)
    again = press(client, evaluated, "store")
    assert (verdict(evaluated), verdict(again), spanzero.history("A1")) == ("fail", "pass", [])


def test_the_downloaded_sheet_gives_the_same_result(client, lab):
    (path := lab.folder / "down.toml").write_bytes(
        press(client, open_sheet(client, sheet("interference")), "download").content
    )
    assert spanzero.check(path).result.figures == lab.store("interference").result.figures


@pytest.mark.parametrize("key", ["log", "rules", "spectrum", "table"])
def test_a_sheet_cannot_name_a_file_on_the_server(client, lab, monkeypatch, key):
    path = lab.folder / ("kept.toml" if key == "rules" else "kept.csv")
    path.write_text("private words", encoding="utf-8")
    monkeypatch.chdir(lab.folder)
    procedure = {"spectrum": "resolution", "table": "linearity"}.get(key, "noise")
    log = ("log.csv", (lab.folder / "log.csv").read_bytes())
    for name in (str(path), path.name, f"../{lab.folder.name}/{path.name}"):
        content = sheet(procedure, **{key: name}, **({"step": []} if key == "table" else {}))
        by_api = client.post("/api/v1/runs", files={"sheet": ("run.toml", content), "files": log})
        for answer in (press(client, open_sheet(client, content, log), "evaluate"), by_api):
            assert answer.status_code == 422
            assert "upload.missing" in codes(answer)
            assert "private words" not in answer.text


def test_an_uploaded_file_is_found_by_its_hash_alone(client, lab):
    form = open_sheet(client, sheet("noise"))
    answer = press(client, form, "evaluate", {"uploaded:log.csv": str(lab.folder / "log.csv")})
    assert "log.csv" in words(answer, "//*[@data-code='upload.missing']")


def test_two_files_of_one_name_are_never_taken_for_each_other(client, lab):
    log = (lab.folder / "log.csv").read_bytes()
    twice = [("log.csv", log), ("log.csv", log + b"\n")]
    assert codes(open_sheet(client, sheet("noise"), *twice)) == {"upload.duplicate-name"}
    dropped = press(client, client.get("/check/noise"), "", files=twice)
    assert (dropped.status_code, fields(dropped)["log"]) == (422, "")
    form = open_sheet(client, sheet("noise", log=["a/log.csv", "b/log.csv"]), twice[0])
    assert codes(press(client, form, "evaluate")) == {"upload.ambiguous-name"}


def test_a_second_log_is_said_to_be_unused(client, lab):
    log = (lab.folder / "log.csv").read_bytes()
    first = press(client, client.get("/check/noise?analyser=A1"), "", files=[("wrong.csv", log)])
    second = press(client, first, "", files=[("right.csv", log)])
    assert words(first, "//*[@id='unused']") == ""
    assert "right.csv" in words(press(client, second, "evaluate"), "//*[@id='unused']")


def test_a_log_of_several_gases_shows_its_trace_once_one_is_chosen(client):
    rows = [f"{t},{800 * (t > 60) + t % 2},{t % 3}" for t in range(120)]
    log = "\n".join(["t (s),NO (ppm),CO (ppm)", *rows]).encode()
    dropped = press(client, client.get("/check/noise"), "", files=[("two.csv", log)])
    assert codes_beside(dropped, "component") == ["form.no-component"]
    assert tree(dropped).xpath("//button[@value='trace']")
    shown = press(client, dropped, "trace", {"component": "NO"})
    assert words(shown, "//output") == "0.5 ppm 800.5 ppm"


def test_repeats_are_left_for_the_procedure_to_find(client):
    rows = [f"{t},{800 * (t // 60 % 2) + t * 7 % 5 / 5}" for t in range(1260)]
    log = "\n".join(["t (s),NO (ppm)", *rows]).encode()
    form = press(client, client.get("/check/repeatability?analyser=A1"), "", files=[("r.csv", log)])
    assert verdict(press(client, form, "evaluate", {"reference": "800 ppm"})) == "pass"


def test_a_long_trace_is_thinned_and_keeps_its_spikes(client):
    values = np.full(30_000, 500)
    values[[12_345, 23_456]] = 900, 100
    log = "\n".join(["t (s),NO (ppm)", *(f"{t},{v}" for t, v in enumerate(values))]).encode()
    page = press(client, client.get("/check/noise?analyser=A1"), "", files=[("long.csv", log)])
    points = tree(page).xpath("//*[@id='trace']//polyline/@points")[0].split()
    assert len(points) < 5000
    assert len({point.split(",")[1] for point in points}) == 3


def test_looser_rules_of_the_laboratory_show_no_pass(client):
    rules = ("ours.toml", own_rules(0.05).encode())
    content = sheet(step=STEEP, rules="ours.toml")
    stored = press(client, press(client, open_sheet(client, content, rules), "evaluate"), "store")
    assert verdict(stored) == "fail"
    assert words(stored, "//*[@id='legal-verdict']/strong") == "fail"
    result = client.get("/api/v1/results/1").json()
    assert (result["verdict"], result["counts_as"]) == ("pass", "fail")


def test_the_workbench_s_own_rules_apply_to_a_sheet_that_names_none(lab, open_workbench):
    (path := lab.folder / "ours.toml").write_text(own_rules(0.001), encoding="utf-8")
    client = open_workbench(rules=str(path))
    form = open_sheet(client, sheet(), ("ours.toml", own_rules(0.05).encode()))
    assert verdict(press(client, form, "evaluate")) == "fail"
    assert verdict(press(client, form, "evaluate", {"rules": ""})) == "fail"
    by_api = client.post("/api/v1/runs", files={"sheet": ("run.toml", sheet())})
    assert by_api.json()["counts_as"] == "fail"


def test_a_sheet_dropped_on_a_check_s_own_page_opens_too(client, lab):
    page = client.post("/check/noise", files=[("files", ("run.toml", sheet()))])
    assert fields(page) == fields(open_sheet(client, sheet()))
