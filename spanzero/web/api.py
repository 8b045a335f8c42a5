"""The JSON API, for a test cell's own system."""

import datetime as dt
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Query
from fastapi.security import HTTPBearer
from pydantic import BaseModel, Field

from calib.errors import InputError
from calib.wording import listed
from devices.config.toml import toml_table
from procedures.result import Result
from procedures.rulebook import packaged
from records.entries import CountsAs, Entry
from records.status import State
from spanzero.app.checking import check_content
from spanzero.app.files import rule_set
from spanzero.web.uploads import reader_of, with_rules
from spanzero.web.visit import Operator, RequestContext, Viewer


class Error(BaseModel):
    error: str


class Check(BaseModel):
    procedure: str
    component: str
    full_scale: float | None
    fuel: str | None
    state: State
    usable: bool
    result: int | None
    measured: dt.date | None
    valid_until: dt.date | None
    remark: str


class Analyser(BaseModel):
    id: str
    type: str
    serial: str
    firmware: str | None
    test_cell: str | None
    simulated: bool


class Analysers(BaseModel):
    analysers: list[Analyser]


class Status(Analyser):
    on: dt.date
    rules: str
    omits: str = Field(description="The checks of these rules that `usable` says nothing of.")
    usable: bool
    checks: list[Check]


class Judged(Result):
    analyser: str | None
    number: int | None
    voided: bool = False
    counts_as: CountsAs = Field(
        description="The verdict to act on: never better than by the legal limits, and "
        "`in-doubt` for a pass that rests on a withdrawn reference or a void result."
    )


def _judged(result: Result, analyser: str | None, entry: Entry | None) -> Judged:
    return Judged(
        **dict(result),
        analyser=analyser,
        number=entry.number if entry else None,
        voided=bool(entry and entry.voided),
        counts_as=entry.counts_as if entry else result.standing,
    )


def _takes_only(visit: RequestContext, *names: str) -> None:
    """To pass over `rules` or `store` would answer another question than was asked."""
    if visit.fields:
        stray = next(iter(visit.fields))
        raise InputError(f'"{stray}" is no file. Send files in the form, and options in the URL.')
    if stray := next((name for name in visit.request.query_params if name not in names), ""):
        remedy = f"It takes {listed(names)}." if names else "It takes none."
        raise InputError(f'This request has no option "{stray}". {remedy}')


router = APIRouter(
    prefix="/api/v1",
    # This only describes the token to OpenAPI; the guard checks it.
    dependencies=[Depends(HTTPBearer(auto_error=False))],
    responses={status: {"model": Error} for status in (401, 403, 404, 413, 422)},
)
_FILE = {"type": "string", "format": "binary"}
_RUN = {
    "type": "object",
    "required": ["sheet"],
    "properties": {"sheet": _FILE, "files": {"type": "array", "items": _FILE}},
}


@router.get("/analysers")
def analysers(visit: Viewer) -> Analysers:
    """The register's analysers."""
    _takes_only(visit)
    found = visit.register.fleet.analysers()
    return Analysers(analysers=[Analyser(**analyser.model_dump()) for analyser in found])


@router.get("/analysers/{id:path}/status")
def status(
    visit: Viewer,
    id: str,
    rules: Annotated[
        str | None, Query(description="A packaged rule set; else the workbench's.")
    ] = None,
) -> Status:
    """May this analyser be used today? `usable` is true only if every needed check holds."""
    _takes_only(visit, "rules")
    own = visit.workbench.settings.rules
    used = rule_set(own)
    if rules and rules != used.name:
        used, own = packaged(rules), rules  # never a file, as a request names none on this computer
    try:
        visit.register.fleet.analyser(id)
    except InputError as error:
        raise HTTPException(404, str(error)) from None
    described = visit.overview(id, own).described()
    return Status(on=dt.date.today(), rules=used.name, omits=used.omits, **described)


@router.post(
    "/runs",
    openapi_extra={
        "requestBody": {"required": True, "content": {"multipart/form-data": {"schema": _RUN}}}
    },
)
def submit_run(
    visit: Operator,
    analyser: Annotated[str | None, Query(description="If the sheet names none.")] = None,
    store: bool = True,
) -> Judged:
    """Judge a run sheet with its files, and store it if an analyser is named.

    Status 200 means that it was judged. Whether it passed is in `counts_as`.
    """
    _takes_only(visit, "analyser", "store")
    sheets = [(name, content) for key, name, content in visit.files if key == "sheet"]
    files = {name: content for key, name, content in visit.files if key != "sheet"}
    if len(sheets) != 1 or len(files) != len(visit.files) - 1:
        raise InputError('Send one file as "sheet", and its logs as "files", each name once.')
    (name, content), account = sheets[0], visit.account
    operator = toml_table(content, name).get("operator")
    # Else an approver could measure under another name, and then approve their own work.
    if account and account.may("approver") and operator not in (None, account.name):
        raise InputError(f"{name}: an approver's runs bear their own name. Remove operator.")
    files, rules = with_rules(files, visit.workbench.settings.rules)
    given = {"analyser": analyser, "operator": account.name if account else None, "rules": rules}
    done = check_content(content, name, reader_of(files), given, db=visit.db, store=store)
    entry = visit.register.results.record(done.number).entry if done.number else None
    return _judged(done.result, done.analyser, entry)


@router.get("/results/{number}")
def result(visit: Viewer, number: int) -> Judged:
    """A stored result."""
    _takes_only(visit)
    try:
        record = visit.register.results.record(number)
    except InputError as error:
        raise HTTPException(404, str(error)) from None
    return _judged(record.result, record.entry.analyser, record.entry)
