"""Checking a log: one form for any procedure, made from its sheet's model."""

import tomllib
from typing import Any

import tomli_w
from fastapi import APIRouter, Response

from calib.emissions.fuels import FUELS
from calib.errors import InputError
from calib.gases import COMPONENTS
from calib.units import concentration_text
from devices.keys.fields import TECHNOLOGIES
from devices.keys.model import toml_table
from devices.logs.options import JOINT
from procedures.evaluation import procedure_of
from procedures.metrology.references import ROLES
from procedures.procedure import Procedure, all_procedures, procedure_named
from procedures.rules.ruleset import names_a_file, packaged_names
from procedures.steps.sheet import Step
from spanzero.app.checking import Checked, check_content
from spanzero.app.files import beside
from spanzero.app.overview import references_in
from spanzero.web.forms.form import Form, is_blank
from spanzero.web.rendering import download, see
from spanzero.web.traces import Tracing
from spanzero.web.uploads import reader_of
from spanzero.web.visit import GET_AND_POST, Operator, Visit

router = APIRouter()
_HELD = "held:"


@router.api_route("/check", methods=GET_AND_POST)
def choose(visit: Operator, analyser: str = "") -> Response:
    """The procedures. A sheet that is dropped here opens in its procedure's form."""
    error = ""
    if visit.posted:
        try:
            return _opened(visit, analyser)
        except InputError as refusal:
            error = str(refusal)
    found = all_procedures()
    return visit.page(
        "choose.html", 422 if error else 200, procedures=found, analyser=analyser, error=error
    )


def _opened(visit: Visit, analyser: str) -> Response:
    tables = {name: toml_table(data, name) for _, name, data in visit.files if names_a_file(name)}
    sheets = [name for name, table in tables.items() if "based_on" not in table]
    if len(sheets) != 1:
        raise InputError("Send one run sheet (.toml) with its logs, or choose a check for a log.")
    name, table = sheets[0], tables[sheets[0]]
    check = Check(visit, procedure_of(table, name), leave_out=name)
    try:
        check.form.fill({"analyser": analyser} | table)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    return check.page()


@router.api_route("/check/{name}", methods=GET_AND_POST)
def check_log(visit: Operator, name: str) -> Response:
    check = Check(visit, procedure_named(name))
    form, action = check.form, visit.action
    if not visit.posted:
        check.begin()
        return check.page()
    form.read(visit.fields)
    # A file that has just come is looked at first; nobody has seen its verdict.
    if visit.files:
        check.take_new_files()
    elif action == "plateaus":
        check.tracing().suggest_windows(afresh=True)
    elif action in ("judge", "store", "download"):
        try:
            return check.act(action)
        except InputError as error:
            form.blame(error, check.sheet_name)
    else:
        form.edit_rows(action)
    return check.page()


class Check:
    """One procedure's form, with the files that were sent for it."""

    def __init__(self, visit: Visit, procedure: Procedure[Any], leave_out: str = "") -> None:
        self._visit, self._procedure = visit, procedure
        self.sheet_name = f"{procedure.name}.toml"
        uploads = visit.workbench.uploads
        self._held = {
            key.removeprefix(_HELD): digest
            for key, digest in visit.fields.items()
            if key.startswith(_HELD) and digest in uploads
        }
        self._new = {name: uploads.keep(data) for _, name, data in visit.files if name != leave_out}
        self._held |= self._new
        self.form = Form(procedure.sheet, without=("procedure", *visit.own("operator")))

    def begin(self) -> None:
        """What the link gives, and a blank for each row of the procedure's example."""
        form, rules = self.form, self._visit.workbench.settings.rules
        form.read(self._visit.request.query_params)
        example = tomllib.loads(self._procedure.example)
        for found in form.fields:
            if found.kind == "rows" and (found.required or found.key == "step"):
                rows = example.get(found.key, [{}])
                chosen = {inner.key for inner in found.fields if inner.choices}
                form.typed[found.key] = [{k: row[k] for k in chosen & row.keys()} for row in rows]
        if rules != "un-r49":
            form.typed["rules"] = self._own_rules or rules

    @property
    def _own_rules(self) -> str:
        rules = self._visit.workbench.settings.rules
        return rules.replace("\\", "/").rpartition("/")[2] if names_a_file(rules) else ""

    def take_new_files(self) -> None:
        typed, logs = self.form.typed, [name for name in self._new if not names_a_file(name)]
        free = [f.key for f in self.form.fields if f.kind == "file" and f.key != "rules"]
        if logs and free and is_blank([typed.get(key) for key in free]):
            typed[free[0]] = JOINT.join(logs)
        for row in typed.get("test", []):
            if logs and is_blank(row.get("log")):
                row["log"] = logs.pop(0)
        self.tracing().suggest_windows()

    def tracing(self) -> Tracing:
        return Tracing(self.form, self._visit.workbench.uploads, self._held, self._visit.fields)

    def act(self, action: str) -> Response:
        visit = self._visit
        own = {"operator": visit.account.name} if visit.account else {}
        table = {"procedure": self._procedure.name} | self.form.table() | own
        content = tomli_w.dumps(table).encode()
        if action == "download":
            return download(self.sheet_name, content, "application/toml")
        files = {
            name: visit.workbench.uploads.content(digest) for name, digest in self._held.items()
        }
        if self._own_rules:
            files[self._own_rules] = beside()(visit.workbench.settings.rules)
        done = check_content(
            content, self.sheet_name, reader_of(files), {}, db=visit.db, store=action == "store"
        )
        return see(f"/results/{done.number}") if done.number else self.page(done)

    def page(self, judged: Checked | None = None) -> Response:
        self._offer()
        tracing = self.tracing()
        return self._visit.page(
            "check.html",
            422 if self.form.errors else 200,
            procedure=self._procedure,
            form=self.form,
            held={_HELD + name: digest for name, digest in self._held.items()},
            takes_files=any(
                f.kind == "file" and f.key != "rules"
                for top in self.form.fields
                for f in (top, *top.fields)
            ),
            tracing=tracing,
            judged=judged,
        )

    def _offer(self) -> None:
        """Which fields are in sight, and what they can be filled with."""
        form, register = self.form, self._visit.register
        typed, analysers = form.typed, {a.id: a for a in register.fleet.analysers()}
        logs = [name for name in self._held if not names_a_file(name)]
        files = [*logs, *[JOINT.join(logs)] * (len(logs) > 1)]
        own_rules = [self._own_rules, *filter(names_a_file, self._held)]
        form.options = {
            "analyser": list(analysers),
            "component": COMPONENTS,
            "files": files,
            "rules": [*packaged_names(), *filter(None, own_rules)],
        }
        references = references_in(register)
        suggestions = {
            role: [r.id for r in references if r.kind == role.replace("zero_gas", "cylinder")]
            for role in ROLES
        }
        suggestions |= {"technology": list(TECHNOLOGIES), "fuel": list(FUELS), "fuels": list(FUELS)}
        if analyser := analysers.get(typed.get("analyser", "")):
            channels = register.fleet.type(analyser.type).channel
            form.options["component"] = [channel.component for channel in channels]
            ranges = [
                r for c in channels if typed.get("component") in ("", c.component) for r in c.ranges
            ]
            suggestions["full_scale"] = [concentration_text(r, 15) for r in dict.fromkeys(ranges)]
            form.optional = ("technology", "full_scale")
        form.suggestions = suggestions
        water = ["step.dew_point", "step.pressure"] * (typed.get("component") == "H2O")
        steps = next((found.fields for found in form.fields if found.key == "step"), ())
        form.usual = {
            *("analyser", "date", "operator", "full_scale", "log", "step", "test.delay"),
            *(f"step.{key}" for key in ("reference", "from", "to")),
            *["step.reading"] * (not typed.get("log")),
            *(role for role in ("cylinder", "divider") if suggestions[role]),
            *(f"step.{found.key}" for found in steps if found.key not in Step.by_key()),
            *water,
            *self._procedure.usual_keys,
        } - {"references", *["full_scale"] * (not steps)}
