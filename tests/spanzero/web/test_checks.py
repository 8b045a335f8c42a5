"""A check's form: what it judges, what it stores, and what it refuses."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pytest

import spanzero
from calib.errors import InputError
from procedures.catalogue import all_procedures, procedure_of
from records.register.register import Register
from spanzero.app.checking import check_content
from spanzero.web.pages import checks
from tests.laboratory import TODAY, linearity
from tests.spanzero.web.pages import fields, open_sheet, press, sheet, tree, verdict, words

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
def test_a_sheet_is_judged_the_same_through_its_form(shared, open_workbench, monkeypatch, path):
    judged = []

    def overheard(*arguments, **options):
        judged.append(check_content(*arguments, **options))
        return judged[-1]

    monkeypatch.setattr(checks, "check_content", overheard)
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
        answer = press(client, answer, "judge")
    try:
        wanted = spanzero.check(path).result
    except InputError:
        assert (answer.status_code, verdict(answer)) == (422, "")
    else:
        assert verdict(answer) == wanted.verdict, words(answer, "//*[@role='alert']")
        assert judged[0].result.model_dump_json() == wanted.model_dump_json()


def test_an_error_stands_beside_its_field_and_nothing_typed_is_lost(client):
    form = open_sheet(client, sheet())
    typed = {"step.3.reading": "300", "note": 'a "b" <c>', "ambient.temperature": "warm"}
    answer = press(client, form, "judge", typed)
    assert answer.status_code == 422
    assert fields(answer) == fields(form) | typed
    assert set(tree(answer).xpath("//*[@aria-invalid]/@name")) == typed.keys() - {"note"}
    assert "unit" in words(answer, "//*[@id='step.3.reading:error']")


def test_an_error_keeps_its_row_when_a_blank_row_stands_above(client):
    typed = {"step.1.reading": "", "step.1.reference": "", "step.3.reading": "300"}
    answer = press(client, open_sheet(client, sheet()), "judge", typed)
    assert tree(answer).xpath("//*[@aria-invalid]/@value") == ["300"]


def test_judging_stores_nothing_and_storing_twice_stores_once(client):
    judged = press(client, open_sheet(client, sheet()), "judge")
    assert (verdict(judged), spanzero.history("A1")) == ("pass", [])
    first, second = (press(client, judged, "store") for _ in range(2))
    assert (verdict(first), len(spanzero.history("A1"))) == ("pass", 1)
    assert ["held this run already" in words(page) for page in (first, second)] == [False, True]


@pytest.mark.parametrize(
    "change", [{"step.5.reading": "400 ppm"}, {"date": str(TODAY)}, {"seen": ""}]
)
def test_only_the_verdict_that_was_seen_is_stored(client, change):
    again = press(client, press(client, open_sheet(client, sheet()), "judge"), "store", change)
    assert "Nothing was stored" in words(again)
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
    judged = press(client, open_sheet(client, content), "judge")
    certify("2", 800)
    again = press(client, judged, "store")
    assert (verdict(judged), verdict(again), spanzero.history("A1")) == ("fail", "pass", [])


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
        for answer in (press(client, open_sheet(client, content, log), "judge"), by_api):
            assert answer.status_code == 422
            assert "was not sent with the sheet" in answer.text
            assert "private words" not in answer.text


def test_a_held_file_is_found_by_its_hash_alone(client, lab):
    form = open_sheet(client, sheet("noise"))
    answer = press(client, form, "judge", {"held:log.csv": str(lab.folder / "log.csv")})
    assert "log.csv was not sent" in words(answer)


def test_two_files_of_one_name_are_never_taken_for_each_other(client, lab):
    log = (lab.folder / "log.csv").read_bytes()
    twice = [("log.csv", log), ("log.csv", log + b"\n")]
    assert "Two of the files" in words(open_sheet(client, sheet("noise"), *twice))
    dropped = press(client, client.get("/check/noise"), "", files=twice)
    assert (dropped.status_code, fields(dropped)["log"]) == (422, "")
    form = open_sheet(client, sheet("noise", log=["a/log.csv", "b/log.csv"]), twice[0])
    assert "cannot be told apart" in words(press(client, form, "judge"))


def test_a_second_log_is_said_to_be_unused(client, lab):
    log = (lab.folder / "log.csv").read_bytes()
    first = press(client, client.get("/check/noise?analyser=A1"), "", files=[("wrong.csv", log)])
    second = press(client, first, "", files=[("right.csv", log)])
    assert words(first, "//*[@id='unused']") == ""
    assert "right.csv" in words(press(client, second, "judge"), "//*[@id='unused']")


def test_a_log_of_several_gases_shows_its_trace_once_one_is_chosen(client):
    rows = [f"{t},{800 * (t > 60) + t % 2},{t % 3}" for t in range(120)]
    log = "\n".join(["t (s),NO (ppm),CO (ppm)", *rows]).encode()
    dropped = press(client, client.get("/check/noise"), "", files=[("two.csv", log)])
    assert "Show the trace" in words(dropped)
    shown = press(client, dropped, "trace", {"component": "NO"})
    assert words(shown, "//output") == "0.5 ppm 800.5 ppm"


def test_repeats_are_left_for_the_procedure_to_find(client):
    rows = [f"{t},{800 * (t // 60 % 2) + t * 7 % 5 / 5}" for t in range(1260)]
    log = "\n".join(["t (s),NO (ppm)", *rows]).encode()
    form = press(client, client.get("/check/repeatability?analyser=A1"), "", files=[("r.csv", log)])
    assert verdict(press(client, form, "judge", {"reference": "800 ppm"})) == "pass"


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
    stored = press(client, press(client, open_sheet(client, content, rules), "judge"), "store")
    assert verdict(stored) == "fail"
    assert "By the legal limits the verdict is fail" in words(stored)
    result = client.get("/api/v1/results/1").json()
    assert (result["verdict"], result["counts_as"]) == ("pass", "fail")


def test_the_workbench_s_own_rules_hold_for_a_sheet_that_names_none(lab, open_workbench):
    (path := lab.folder / "ours.toml").write_text(own_rules(0.001), encoding="utf-8")
    client = open_workbench(rules=str(path))
    form = open_sheet(client, sheet(), ("ours.toml", own_rules(0.05).encode()))
    assert verdict(press(client, form, "judge")) == "fail"
    assert verdict(press(client, form, "judge", {"rules": ""})) == "fail"
    by_api = client.post("/api/v1/runs", files={"sheet": ("run.toml", sheet())})
    assert by_api.json()["counts_as"] == "fail"


def test_a_sheet_dropped_on_a_check_s_own_page_opens_too(client, lab):
    page = client.post("/check/noise", files=[("files", ("run.toml", sheet()))])
    assert fields(page) == fields(open_sheet(client, sheet()))
