"""Reading a page and sending its form, as a browser without scripts would."""

from urllib.parse import urljoin

import tomli_w
from lxml import html

from tests.laboratory import SHEETS, days_ago

ORIGIN = "http://127.0.0.1:8049"
PASSWORD = "ten letters or more"


def tree(answer):
    return html.fromstring(answer.text)


def words(answer, where="//main"):
    return " ".join(" ".join(part.text_content() for part in tree(answer).xpath(where)).split())


def codes(answer):
    """The codes of the errors and findings in a page, or of the errors in an API response."""
    if answer.headers["content-type"] == "application/json":
        return {error["code"] for error in answer.json()["errors"]}
    return set(tree(answer).xpath("//@data-code"))


def codes_beside(answer, path):
    return tree(answer).xpath(f"//*[@id='{path}:error']//@data-code")


def shows(answer, id):
    return bool(tree(answer).xpath(f"//*[@id='{id}'][not(@hidden)]"))


def verdict(answer):
    return words(answer, "//*[contains(@class, 'big')]")[2:]


def fields(answer):
    """What the page's inputs contain."""
    found = {}
    for element in tree(answer).xpath("//main//input[@name][not(@type='file')] | //main//select"):
        if element.get("type") == "checkbox" and element.get("checked") is None:
            continue
        chosen = element.xpath("option[@selected]/@value") or [element.get("value", "")]
        found[element.get("name")] = str(chosen[0])
    return found


def press(client, answer, action, typed=None, files=()):
    form = tree(answer).xpath("//main//form[@method='post']")[0]
    return client.post(
        urljoin(str(answer.url), form.get("action", "")),
        data=fields(answer) | (typed or {}) | {"do": action},
        files=[("files", file) for file in files],
    )


def sheet(procedure="linearity", **keys):
    table = {"procedure": procedure, "analyser": "A1", "component": "NO", "date": days_ago(3)}
    return tomli_w.dumps(table | SHEETS[procedure] | keys).encode()


def open_sheet(client, content, *files):
    return client.post("/check", files=[("files", f) for f in [("run.toml", content), *files]])


def sign_in(client, name, password=PASSWORD):
    client.cookies.clear()
    return client.post("/sign-in", data={"name": name, "password": password})


def start_run(client, what="accuracy", **typed):
    form = client.get("/runs/new", params={"analyser": "A1", "what": what})
    return press(client, press(client, form, "plan", typed), "start")


def await_run(client, started):
    """The run's page, once it asks something or has stopped."""
    while True:
        now = client.get(started.url)
        if "prompt" in fields(now) or not tree(now).xpath("//*[@data-running='yes']"):
            return now


def manual_bench(folder):
    path = folder / "by-hand.toml"
    table = {
        "analyser": {"driver": "manual"},
        "valves": {"driver": "manual"},
        "cylinder": [{"name": "Span", "contains": {"NO": "900 ppm"}}],
    }
    path.write_text(tomli_w.dumps(table), encoding="utf-8")
    return path
