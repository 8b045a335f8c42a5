"""The register's pages and forms, the calendar and the JSON API."""

import datetime as dt
import zipfile
from dataclasses import asdict
from io import BytesIO
from urllib.parse import urlsplit

import pytest
from icalendar import Calendar

import spanzero
from calib.messages import Place
from records.register.register import Register
from spanzero.web.remedies import PAGE_REMEDIES
from tests.laboratory import SHEETS, TODAY, Laboratory, days_ago, linearity
from tests.records.methods import OLD, change_method, refusing, stored_by
from tests.spanzero.web.pages import (
    PASSWORD,
    await_run,
    codes,
    fields,
    open_sheet,
    press,
    sheet,
    shows,
    sign_in,
    start_run,
    tree,
    verdict,
    words,
)

MARKUP = """<x-y a='1'>"&</x-y>"""
CYLINDER = {
    "id": "C1",
    "kind": "cylinder",
    "certificate": "17",
    "issuer": "Issuer",
    "expires": str(TODAY + dt.timedelta(20)),
    "contains.0._name": "NO",
    "contains.0.value": "796 ppm",
    "contains.0.uncertainty": "0.5 % of value",
}


def save(client, path, typed):
    answer = press(client, client.get(path), "save", typed)
    assert answer.status_code == 200, words(answer, "//*[@role='alert']")
    return answer


def test_names_with_markup_are_text_on_every_page(tmp_path, open_workbench, staff):
    one = {"id": MARKUP, "serial": MARKUP, "firmware": MARKUP, "test_cell": MARKUP}
    lab = Laboratory(
        tmp_path, name=MARKUP, maker=MARKUP, analyser=[one, {"id": "A1", "serial": "2"}]
    )
    client = open_workbench()
    staff.add(MARKUP, "approver", PASSWORD)
    sign_in(client, MARKUP)
    save(
        client, "/reference/edit", CYLINDER | dict.fromkeys(["id", "certificate", "issuer"], MARKUP)
    )
    save(client, "/laboratory", {"name": MARKUP})
    lab.store("accuracy", analyser=MARKUP, operator=MARKUP, note=MARKUP, cylinder=MARKUP)
    for days in (20, 10):
        lab.store_linearity(days_ago(days), 1 + days / 1000, analyser=MARKUP)
    spanzero.record_service(MARKUP, MARKUP, date=days_ago(30), by=MARKUP)
    save(client, "/report?result=1", {"customer": MARKUP})
    save(client, "/results/3/void", {"reason": MARKUP})
    log = ("<x-y>.csv", (tmp_path / "log.csv").read_bytes())
    form = open_sheet(client, sheet("noise", analyser=MARKUP, note=MARKUP, log=log[0]), log)
    evaluated = press(client, form, "evaluate")
    pages = [
        evaluated,
        press(client, evaluated, "store"),
        press(client, form, "evaluate", {"full_scale": MARKUP, "column": MARKUP}),
        open_sheet(client, MARKUP.encode()),
        client.get("/analyser", params={"id": MARKUP * 2}),
        await_run(client, start_run(client, analyser=MARKUP)),
    ]
    waiting, met = ["/"], {"/"}
    while waiting:  # every link of every page, but of each path only the first few
        answer = client.get(waiting.pop())
        assert answer.status_code == 200, answer.url
        if answer.headers["content-type"].startswith("text/html"):
            pages.append(answer)
            for href in tree(answer).xpath("//a[starts-with(@href, '/')]/@href"):
                alike = [other for other in met if urlsplit(other).path == urlsplit(href).path]
                if href not in met and len(alike) < 2:
                    met.add(href)
                    waiting.append(href)
    assert {"/analyser/charts", "/reference", "/declaration"} <= {page.url.path for page in pages}
    for page in pages:
        assert MARKUP in tree(page).text_content(), page.url
    pages.append(sign_in(client, MARKUP, "wrong"))
    assert fields(pages[-1])["name"] == MARKUP
    assert [page.url for page in pages if "<x-y" in page.text] == []


def test_the_fleet_says_what_may_be_used_and_what_is_next(client, lab):
    def row():
        return words(client.get("/"), "//section")

    assert "do not use" in row()
    lab.examine()
    assert "may be used" in row()
    lab.store_linearity(days_ago(5), 1.05)
    assert [part in row() for part in ("do not use", "✕ failed", "Next check: linearity")] == [
        True
    ] * 3
    voided = save(client, f"/results/{len(SHEETS) + 1}/void", {"reason": "Wrong cylinder"})
    assert (verdict(voided), "may be used" in row()) == ("void", True)
    assert "do not use" in words(save(client, "/analyser/service?id=A1", {"description": "Laser"}))


def test_a_type_comes_back_from_its_form_unchanged(client):
    before = Register(None).fleet.type("T1")
    save(client, "/type?name=T1", {})
    assert Register(None).fleet.type("T1") == before


def test_a_sensor_can_be_a_channel_and_its_check_is_linked(client):
    form = press(client, client.get("/type?name=T1"), "add:channel")
    assert "torque" in tree(form).xpath("//*[@id='channel.1.component']/option/@value")
    press(client, form, "save", {"channel.1.component": "torque"})
    run, log = tree(client.get("/analyser?id=A1")).xpath("//a[contains(@href, 'torque')]/@href")
    assert fields(client.get(log))["quantity"] == "torque"
    assert "Start the run" in words(press(client, client.get(run), "plan"))


def test_an_analyser_s_form_cannot_change_what_it_is(client):
    save(client, "/analyser/edit?id=A1", {"firmware": "2", "serial": "9", "simulated": "yes"})
    now = Register(None).fleet.analyser("A1")
    assert (now.firmware, now.serial, now.simulated) == ("2", "001", False)


def test_a_reference_is_entered_warned_of_and_withdrawn(client, lab):
    save(client, "/reference/edit", CYLINDER)
    assert f"C1 expires on {CYLINDER['expires']}" in words(client.get("/"))
    lab.store("accuracy", cylinder="C1")
    assert not shows(client.get("/results/1"), "in-doubt")
    twice = press(client, client.get("/reference/edit"), "save", CYLINDER | {"issuer": "Other"})
    assert codes(twice) == {"reference.exists"}
    assert PAGE_REMEDIES["reference.exists"] in words(twice)
    assert "withdrawn: Leak" in words(save(client, "/reference/withdraw?id=C1", {"reason": "Leak"}))
    doubt = words(client.get("/results/1"), "//*[@id='in-doubt']")
    assert "C1" in doubt
    assert "Leak" in doubt
    assert press(client, client.get("/reference/edit?id=C1"), "save").status_code == 422
    assert "withdrawn" not in words(save(client, "/reference/edit?id=C1", {"certificate": "18"}))


def test_the_calendar_contains_due_dates_and_expiries(client, lab):
    lab.examine(without=["noise"])
    save(client, "/reference/edit", CYLINDER)
    answer = client.get("/calendar.ics")
    events = Calendar.from_ical(answer.content).walk("VEVENT")
    days = {str(event["summary"]): event["dtstart"].dt for event in events}
    assert answer.headers["content-type"].startswith("text/calendar")
    assert days["A1: noise is due"] == TODAY
    assert days["A1: linearity is due"] == lab.status("linearity").valid_until
    assert str(days["The cylinder C1 expires"]) == CYLINDER["expires"]
    assert len({event["uid"] for event in events}) == len(events)


def test_a_trend_is_drawn_with_the_day_that_it_reaches_its_limit(client, lab):
    for days, slope in ((90, 1.002), (60, 1.004), (30, 1.006)):
        lab.store_linearity(days_ago(days), slope)
    said = words(client.get("/analyser/charts?id=A1"))
    assert any(
        f"reaches the limit on {TODAY + dt.timedelta(days)}" in said for days in (29, 30, 31)
    )


def issue_link(client):
    checklist = client.get("/declaration?type=T1")
    return next(iter(tree(checklist).xpath("//a[.='Approve and issue']/@href")), None)


def test_the_checklist_leads_to_the_check_that_is_missing(client, lab):
    lab.examine(without=["interference"])
    [href] = tree(client.get("/declaration?type=T1")).xpath("//a[.='From a log']/@href")
    form = client.get(href)
    assert (form.url.path, fields(form)["fuels"]) == ("/check/interference", "diesel-B7")
    assert codes(client.get("/declaration?type=T1")) == {"declaration.check-missing"}
    assert issue_link(client) is None
    assert client.post("/declaration/issue?type=T1").status_code == 422


def test_a_declaration_is_issued_only_as_it_was_previewed(client, lab):
    lab.examine()
    form = client.get(issue_link(client))
    lab.store_linearity(days_ago(2), 1.001)
    assert codes(press(client, form, "save")) == {"declaration.changed-since-preview"}
    assert Register(None).issued.documents() == []
    save(client, issue_link(client), {"by": "Preparer"})
    [document] = Register(None).issued.documents()
    assert zipfile.ZipFile(
        BytesIO(client.get(f"/documents/{document.number}/archive").content)
    ).namelist()
    withdrawn = save(client, f"/documents/{document.number}/withdraw", {"reason": "Wrong type"})
    assert "No longer valid" in words(withdrawn)


def test_a_result_gives_its_evidence_and_nothing_else(client, lab):
    lab.store("noise")
    assert (
        client.get("/results/1/file?name=log.csv").content == (lab.folder / "log.csv").read_bytes()
    )
    assert client.get("/results/1/file", params={"name": lab.folder / "log.csv"}).status_code == 404


@pytest.mark.parametrize(
    "path",
    [
        "/results/9",
        f"/results/{10**30}",
        "/analyser",
        "/report",
        "/check/none",
        "/none",
        "/documents/9",
    ],
)
def test_what_is_not_there_gets_a_page_in_plain_words(client, path):
    answer = client.get(path)
    assert answer.status_code in (404, 422)
    assert codes(answer) - {"input", "error"}
    assert "`" not in words(answer, "//*[@role='alert']") != ""


def test_a_test_cell_asks_and_submits_with_a_token(client, lab, staff):
    lab.examine()
    client.headers["Authorization"] = f"Bearer {staff.new_token('operator')}"
    assert [one["id"] for one in client.get("/api/v1/analysers").json()["analysers"]] == ["A1"]
    failing = {"sheet": ("run.toml", sheet(step=linearity(1.05)["step"]))}
    for store, usable in ((False, True), (True, False)):
        evaluated = client.post("/api/v1/runs", params={"store": store}, files=failing).json()
        status = client.get("/api/v1/analysers/A1/status").json()
        assert (evaluated["counts_as"], status["usable"]) == ("fail", usable)
    [failed] = [check for check in status["checks"] if not check["usable"]]
    assert (failed["state"], failed["result"]) == ("failed", evaluated["number"])
    assert spanzero.history("A1")[-1].operator == "operator"
    spanzero.void(evaluated["number"], "Wrong cylinder")
    assert client.get(f"/api/v1/results/{evaluated['number']}").json()["counts_as"] == "void"
    unknown = client.get("/api/v1/analysers/A2/status")
    assert (unknown.status_code, list(unknown.json())) == (404, ["error", "errors"])
    assert client.get("/").url.path == "/sign-in", "a token opens no page"


def test_the_api_names_its_rules_and_ignores_no_option(client, lab):
    lab.examine()
    path = "/api/v1/analysers/A1/status"
    for rules, usable in (("un-r49", True), ("40cfr1065", False)):
        status = client.get(path, params={"rules": rules}).json()
        assert (status["rules"], status["usable"], bool(status["omits"])) == (
            rules,
            usable,
            not usable,
        )
    for stray in ({"on": "2020-01-01"}, {"rules": "ours.toml"}):
        assert client.get(path, params=stray).status_code == 422
    before = spanzero.history("A1")
    files = {"sheet": ("run.toml", sheet(step=linearity(1.05)["step"]))}
    assert client.post("/api/v1/runs", data={"store": "false"}, files=files).status_code == 422
    assert spanzero.history("A1") == before


def test_the_api_gives_each_error_as_data_and_as_text(client):
    steps = [{"reference": "0 ppm", "raeding": "0 ppm"}]
    files = {"sheet": ("run.toml", sheet(step=steps, guard_factor="wide"))}
    answer = client.post("/api/v1/runs", files=files)
    errors = {error["code"]: error for error in answer.json()["errors"]}
    assert (answer.status_code, errors.keys()) == (422, {"key.unknown", "value.wrong-type"})
    unknown = errors["key.unknown"]
    assert unknown.keys() == {"code", "cause", "remedy", "place", "text"}
    assert unknown["place"] == asdict(Place("run.toml", step=1, key="raeding"))
    assert answer.json()["error"] == "\n".join(error["text"] for error in errors.values())


def test_openapi_describes_the_api_and_no_page(client):
    described = client.get("/api/v1/openapi.json").json()
    paths = {path.removeprefix("/api/v1") for path in described["paths"]}
    assert paths == {"/analysers", "/analysers/{id}/status", "/runs", "/results/{number}"}
    assert "usable" in described["components"]["schemas"]["Status"]["required"]
    assert described["components"]["securitySchemes"]["HTTPBearer"]["scheme"] == "bearer"


def test_the_pages_and_the_api_warn_of_a_pass_that_is_now_refused(client, lab, monkeypatch):
    lab.examine(without=["noise"])
    with stored_by(OLD):
        number = lab.store("noise").number
    change_method(monkeypatch, refusing("noise"))
    assert "refused-passes" in client.get("/").text
    for page in ("/analyser?id=A1", f"/results/{number}", "/declaration?type=T1"):
        assert "The signal is clipped." in client.get(page).text
    status = client.get("/api/v1/analysers/A1/status").json()
    [warned] = [check["refused_pass"] for check in status["checks"] if check["refused_pass"]]
    assert (status["usable"], warned["code"]) == (True, "method.pass-refused")
    assert client.get(f"/api/v1/results/{number}").json()["method_change"] == warned
