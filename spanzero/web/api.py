"""The JSON API, for a test cell's automation system."""

import datetime as dt
from typing import Annotated

from fastapi import APIRouter, Depends, Query
from fastapi.security import HTTPBearer
from pydantic import BaseModel, Field

from calib.errors import InputError
from calib.messages import Place
from calib.wording import listed
from devices.config.toml import toml_table
from procedures.result import Result
from procedures.rulebook import packaged
from records.entries import CountsAs, Entry
from records.method_change import MethodChange
from records.status import State
from spanzero.app.checking import check_content
from spanzero.app.fleet import all_analysers, analyser_named
from spanzero.app.method_changes import method_change
from spanzero.app.results import stored_result
from spanzero.app.rules import rule_set
from spanzero.web.context import Operator, PostedFile, RequestContext, Viewer
from spanzero.web.errors import as_not_found
from spanzero.web.uploads import reader_of, with_rules


class ErrorDetail(BaseModel):
    """One error. Programs can rely on `code` and `place`; the sentences may change."""

    code: str = Field(description='A stable name for the problem, like "key.missing".')
    cause: str = Field(description="What is wrong.")
    remedy: str = Field(description="How to correct it.")
    place: Place = Field(description="The file, line, step and key, as far as they are known.")
    text: str = Field(description="The place, the cause and the remedy as one text.")


class Error(BaseModel):
    """Why a request was refused."""

    error: str = Field(description="The text of all errors.")
    errors: list[ErrorDetail]


class Check(BaseModel):
    """The status of one required check."""

    procedure: str
    component: str
    full_scale: float | None = Field(description="The range, in ppm.")
    fuel: str | None
    state: State
    usable: bool = Field(description="True if this check allows the analyser's use.")
    result: int | None = Field(description="The number of the result that decides the state.")
    measured: dt.date | None = Field(description="The date of that result's run.")
    valid_until: dt.date | None
    remark: str = Field(description="An explanation of the state, if there is one.")
    refused_pass: MethodChange | None = Field(
        description="Set if that result is another version's pass that this version would not "
        "give. It changes neither `state` nor `usable`."
    )


class Analyser(BaseModel):
    """One instrument in the register."""

    id: str
    type: str
    serial: str
    firmware: str | None
    test_cell: str | None
    simulated: bool


class Analysers(BaseModel):
    """All analysers, sorted by ID."""

    analysers: list[Analyser]


class Status(Analyser):
    """Whether an analyser may be used, with the status of each required check."""

    on: dt.date = Field(description="The date for which the status is given.")
    rules: str = Field(description="The name of the rule set.")
    omits: str = Field(description="The checks of the regulation that `usable` does not cover.")
    usable: bool = Field(description="True if every required check allows the analyser's use.")
    checks: list[Check]


class EvaluatedRun(Result):
    """A result, with its entry in the register if it is stored."""

    analyser: str | None
    number: int | None = Field(description="The result's number. Null if it is not stored.")
    voided: bool = False
    counts_as: CountsAs = Field(
        description="The verdict to act on. It is never better than the verdict under the legal "
        "limits. It is `in-doubt` for a pass that is based on a withdrawn reference or on a "
        "voided result."
    )
    method_change: MethodChange | None = Field(
        None, description="Set if another version stored the result, and this version differs."
    )


def _evaluated_run(
    result: Result, analyser: str | None, entry: Entry | None, change: MethodChange | None
) -> EvaluatedRun:
    return EvaluatedRun(
        **dict(result),
        analyser=analyser,
        number=entry.number if entry else None,
        voided=bool(entry and entry.voided),
        counts_as=entry.counts_as if entry else result.standing,
        method_change=change,
    )


def _accept_only(context: RequestContext, *options: str) -> None:
    """Ignoring a misplaced `rules` or `store` would give the answer to a different question."""
    if context.fields:
        raise InputError(
            "This part of the form is not a file.",
            "Send files in the form, and options in the URL.",
            code="api.option-in-form",
            key=next(iter(context.fields)),
        )
    for name in context.request.query_params:
        if name not in options:
            raise InputError(
                "This request has no such option.",
                f"Use only {listed(options)}." if options else "Send it without options.",
                code="api.unknown-option",
                key=name,
            )


router = APIRouter(
    prefix="/api/v1",
    # This only describes the token to OpenAPI. The guard checks it.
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
def analysers(context: Viewer) -> Analysers:
    """List the analysers in the register."""
    _accept_only(context)
    found = all_analysers(db=context.db)
    return Analysers(analysers=[Analyser(**analyser.model_dump()) for analyser in found])


@router.get("/analysers/{id:path}/status")
def status(
    context: Viewer,
    id: str,
    rules: Annotated[
        str | None,
        Query(description="The name of a packaged rule set. The default is the workbench's."),
    ] = None,
) -> Status:
    """Tell whether an analyser may be used today."""
    _accept_only(context, "rules")
    source = context.settings.rules
    applied = rule_set(source)
    if rules and rules != applied.name:
        # Only a packaged one: a request must not name a file on this computer.
        applied, source = packaged(rules), rules
    with as_not_found():
        analyser_named(id, db=context.db)
    described = context.overview(id, source).described()
    return Status(on=dt.date.today(), rules=applied.name, omits=applied.omits, **described)


@router.post(
    "/runs",
    openapi_extra={
        "requestBody": {"required": True, "content": {"multipart/form-data": {"schema": _RUN}}}
    },
)
def submit_run(
    context: Operator,
    analyser: Annotated[
        str | None, Query(description="The analyser's ID, if the sheet names none.")
    ] = None,
    store: Annotated[bool, Query(description="False evaluates without storing.")] = True,
) -> EvaluatedRun:
    """Evaluate a run sheet with its files. The result is stored if an analyser is named.

    The status 200 means that the run was evaluated. `counts_as` tells whether it passed.
    """
    _accept_only(context, "analyser", "store")
    sheet, files = _sheet_and_files(context)
    _check_operator(context, sheet)
    files, rules = with_rules(files, context.settings.rules)
    operator = context.account.name if context.account else None
    given = {"analyser": analyser, "operator": operator, "rules": rules}
    checked = check_content(
        sheet.content, sheet.name, reader_of(files), given, db=context.db, store=store
    )
    entry = stored_result(checked.number, db=context.db).entry if checked.number else None
    return _evaluated_run(checked.result, checked.analyser, entry, checked.method_change)


def _sheet_and_files(context: RequestContext) -> tuple[PostedFile, dict[str, bytes]]:
    sheets = [file for file in context.files if file.input_name == "sheet"]
    files = {file.name: file.content for file in context.files if file.input_name != "sheet"}
    if len(sheets) != 1 or len(files) != len(context.files) - 1:
        raise InputError(
            "The request must have exactly one sheet, and no two other files of the same name.",
            'Send the run sheet as "sheet", and its logs as "files".',
            code="api.wrong-files",
        )
    return sheets[0], files


def _check_operator(context: RequestContext, sheet: PostedFile) -> None:
    """Otherwise an approver could measure under another name, and then approve their own work."""
    account, operator = context.account, toml_table(sheet.content, sheet.name).get("operator")
    if account and account.may("approver") and operator not in (None, account.name):
        raise InputError(
            "An approver cannot submit a run under another operator's name.",
            "Remove operator from the sheet.",
            code="api.other-operator",
            file=sheet.name,
            key="operator",
        )


@router.get("/results/{number}")
def result(context: Viewer, number: int) -> EvaluatedRun:
    """Get a stored result by its number."""
    _accept_only(context)
    with as_not_found():
        record = stored_result(number, db=context.db)
    change = method_change(number, db=context.db)
    return _evaluated_run(record.result, record.entry.analyser, record.entry, change)
