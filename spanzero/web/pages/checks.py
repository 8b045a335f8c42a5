"""Checking a log: one form for any procedure, made from its sheet's model."""

import tomllib
from collections.abc import Iterator, Mapping, Sequence
from hashlib import sha256
from typing import Any

import tomli_w
from fastapi import APIRouter, Response

from calib.emissions.fuels import FUELS
from calib.errors import InputError
from calib.gases import COMPONENTS
from calib.sensors import QUANTITIES
from calib.units import concentration_text
from devices.config.model import tidied
from devices.config.toml import toml_table
from devices.logs.options import JOINT
from procedures.catalogue import FAMILIES, all_procedures, procedure_named, procedure_of
from procedures.procedure import Procedure
from procedures.rulebook import names_a_file, packaged_names
from procedures.sheets.references import ROLES
from procedures.sheets.steps import Step
from procedures.subject import TECHNOLOGIES
from spanzero.app.checking import Checked, check_content
from spanzero.app.overview import references_in
from spanzero.web.forms.fields import Field
from spanzero.web.forms.form import Form, Typed, is_blank
from spanzero.web.forms.values import text_of
from spanzero.web.rendering import download, see
from spanzero.web.traces import Tracing
from spanzero.web.uploads import bare_name, reader_of, with_rules
from spanzero.web.visit import GET_AND_POST, Operator, RequestContext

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
    needed = {s.need.check for s in visit.overview(analyser).standings} if analyser else set()
    groups: dict[str, list[Procedure[Any, Any]]] = {"What this analyser needs": []}
    for family, heading in FAMILIES.items():
        for procedure in sorted(all_procedures(family), key=lambda one: one.title.lower()):
            own = "What this analyser needs" if procedure.name in needed else heading
            groups.setdefault(own, []).append(procedure)
    status = 422 if error else 200
    return visit.page("choose.html", status, groups=groups, analyser=analyser, error=error)


def _opened(visit: RequestContext, analyser: str) -> Response:
    _refuse_namesakes(visit)
    sheets = _sheets_among(visit)
    if len(sheets) != 1:
        raise InputError("Send one run sheet (.toml) with its logs, or choose a check for a log.")
    [(name, table)] = sheets.items()
    check = Check(visit, procedure_of(table, name), leave_out=name)
    try:
        check.form.fill({"analyser": analyser} | check.usual_rules | tidied(table))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    check.hold_new_files()
    return check.page()


def _sheets_among(visit: RequestContext) -> dict[str, dict[str, Any]]:
    tables = {name: toml_table(data, name) for _, name, data in visit.files if names_a_file(name)}
    return {name: table for name, table in tables.items() if "based_on" not in table}


def _refuse_namesakes(visit: RequestContext) -> None:
    names = [name for _, name, _ in visit.files]
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise InputError(f"Two of the files are called {twice}. Rename one, and send them again.")


def _blank_rows(fields: Sequence[Field], example: Mapping[str, Any]) -> Typed:
    """A blank for each row of a procedure's example, with its choices made."""
    typed: Typed = {}
    has_levels = any(found.key == "references" for found in fields)
    for found in fields:
        if found.kind == "rows" and (found.required or found.key == "step"):
            chosen = {inner.key for inner in found.fields if inner.choices}
            typed[found.key] = [
                {key: text_of(row[key]) for key in chosen & row.keys()}
                | _blank_rows(found.fields, row)
                for row in example.get(found.key, [{}] * (found.required or has_levels))
            ]
    return typed


def _files_named(fields: Sequence[Field], typed: Typed) -> Iterator[str]:
    for found in fields:
        if found.kind == "file":
            yield from map(bare_name, typed.get(found.key, "").split(JOINT))
        elif found.kind == "rows":
            for row in typed.get(found.key, []):
                yield from _files_named(found.fields, row)


@router.api_route("/check/{name}", methods=GET_AND_POST)
def check_log(visit: Operator, name: str) -> Response:
    check = Check(visit, procedure_named(name))
    form, action = check.form, visit.action
    if not visit.posted:
        check.begin()
        return check.page()
    form.read(visit.fields)
    try:
        # A file that has just come is looked at first; nobody has seen its verdict.
        if _sheets_among(visit):
            return _opened(visit, form.typed.get("analyser", ""))
        if visit.files:
            check.take_new_files()
        elif action in ("judge", "store", "download"):
            return check.act(action)
        elif not form.edit_rows(action):
            form.focus = "trace"
            if action in ("trace", "plateaus"):
                check.tracing().suggest_windows(afresh=action == "plateaus")
    except InputError as error:
        form.blame(error, check.sheet_name)
    return check.page()


class Check:
    """One procedure's form, with the files that were sent for it."""

    def __init__(
        self, visit: RequestContext, procedure: Procedure[Any, Any], leave_out: str = ""
    ) -> None:
        self._visit, self._procedure = visit, procedure
        self.sheet_name = f"{procedure.name}.toml"
        uploads = visit.workbench.uploads
        self._held = {
            key.removeprefix(_HELD): digest
            for key, digest in visit.fields.items()
            if key.startswith(_HELD) and digest in uploads
        }
        self._new = {name: uploads.keep(data) for _, name, data in visit.files if name != leave_out}
        self._rules = visit.workbench.settings.rules
        self.form = Form(procedure.sheet, without=("procedure", *visit.own("operator")))

    def begin(self) -> None:
        form = self.form
        form.read(self._visit.request.query_params)
        form.typed |= _blank_rows(form.fields, tomllib.loads(self._procedure.example))
        form.typed |= self.usual_rules

    @property
    def usual_rules(self) -> dict[str, str]:
        """The workbench's rules, where a sheet would not take them by itself."""
        is_default = self._rules == self._procedure.sheet.by_key()["rules"].default
        return {} if is_default else {"rules": bare_name(self._rules)}

    def hold_new_files(self) -> None:
        _refuse_namesakes(self._visit)
        self._held |= self._new

    def take_new_files(self) -> None:
        self.hold_new_files()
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
        table = {"procedure": self._procedure.name} | self.usual_rules | self.form.table() | own
        content = tomli_w.dumps(table).encode()
        if action == "download":
            return download(self.sheet_name, content, "application/toml")
        files = {
            name: visit.workbench.uploads.content(digest) for name, digest in self._held.items()
        }
        read = reader_of(with_rules(files, self._rules)[0])
        done = check_content(content, self.sheet_name, read, {}, db=visit.db, store=False)
        judged = (content, sorted(self._held.items()), done.result.model_dump_json())
        seen = sha256(repr(judged).encode()).hexdigest()
        # The form, a file or a certificate may have changed since the verdict was shown.
        if action == "store" and done.analyser and visit.fields.get("seen") == seen:
            done = check_content(content, self.sheet_name, read, {}, db=visit.db, store=True)
            return see(f"/results/{done.number}", again=not done.new)
        return self.page(done, seen)

    def page(self, judged: Checked | None = None, seen: str = "") -> Response:
        self._offer()
        tracing, named = self.tracing(), set(_files_named(self.form.fields, self.form.typed))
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
            seen=seen,
            changed=self._visit.action == "store",
            unused=[name for name in self._held if name not in named],
        )

    def _offer(self) -> None:
        """Which fields are in sight, and what they can be filled with."""
        form, register = self.form, self._visit.register
        typed, analysers = form.typed, {a.id: a for a in register.fleet.analysers()}
        logs = [name for name in self._held if not names_a_file(name)]
        files = [*logs, *[JOINT.join(logs)] * (len(logs) > 1)]
        own_rules = filter(names_a_file, dict.fromkeys([bare_name(self._rules), *self._held]))
        form.options = {
            "analyser": list(analysers),
            "component": COMPONENTS,
            "quantity": list(QUANTITIES),
            "files": files,
            "rules": [*packaged_names(), *own_rules],
        }
        references = references_in(register)
        suggestions = {
            role: [r.id for r in references if r.kind == role.replace("zero_gas", "cylinder")]
            for role in ROLES
        }
        suggestions |= {"technology": list(TECHNOLOGIES), "fuel": list(FUELS), "fuels": list(FUELS)}
        if analyser := analysers.get(typed.get("analyser", "")):
            channels = register.fleet.type(analyser.type).gas_channels
            form.options["component"] = [channel.component for channel in channels]
            ranges = [
                r for c in channels if typed.get("component") in ("", c.component) for r in c.ranges
            ]
            suggestions["full_scale"] = [concentration_text(r, 15) for r in dict.fromkeys(ranges)]
            form.optional = ("technology", "full_scale")
        form.suggestions = suggestions
        water = ["step.dew_point", "step.pressure"] * (typed.get("component") == "H2O")
        steps = next((found.fields for found in form.fields if found.key == "step"), ())
        on_a_range = any(found.key == "full_scale" and found.required for found in form.fields)
        form.usual = {
            *("analyser", "date", "operator", "full_scale", "log", "step", "test.delay"),
            *(f"step.{key}" for key in ("reference", "from", "to")),
            *["step.reading"] * (not typed.get("log")),
            *(role for role in ("cylinder", "divider") if suggestions[role]),
            *(f"step.{found.key}" for found in steps if found.key not in Step.by_key()),
            *water,
            *self._procedure.usual_keys,
        } - {"references", *["full_scale"] * (not on_a_range)}
