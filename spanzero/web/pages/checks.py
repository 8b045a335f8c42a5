"""Evaluating a log: choosing the procedure, and the actions of its form."""

from typing import Any

from fastapi import APIRouter, Response

from calib.errors import InputError, located
from calib.messages import Message
from devices.config.toml import toml_table
from procedures.catalogue import FAMILIES, all_procedures, procedure_named, procedure_of
from procedures.procedure import Procedure
from procedures.rulebook import names_a_file
from spanzero.web.context import GET_AND_POST, Operator, RequestContext
from spanzero.web.pages.check_page import CheckPage, refuse_duplicate_names

router = APIRouter()
_REQUIRED = "Required for this analyser"


@router.api_route("/check", methods=GET_AND_POST)
def choose_procedure(context: Operator, analyser: str = "") -> Response:
    """The list of procedures. A sheet that is uploaded here opens in its procedure's form."""
    messages: tuple[Message, ...] = ()
    if context.is_post:
        try:
            return _open_sheet(context, analyser)
        except InputError as error:
            messages = error.messages
    return context.page(
        "choose.html",
        422 if messages else 200,
        groups=_procedures_by_heading(context, analyser),
        analyser=analyser,
        messages=messages,
    )


def _procedures_by_heading(
    context: RequestContext, analyser: str
) -> dict[str, list[Procedure[Any, Any]]]:
    statuses = context.overview(analyser).statuses if analyser else []
    required = {status.required_check.check for status in statuses}
    groups: dict[str, list[Procedure[Any, Any]]] = {_REQUIRED: []}
    for family, family_heading in FAMILIES.items():
        for procedure in sorted(all_procedures(family), key=lambda one: one.title.lower()):
            heading = _REQUIRED if procedure.name in required else family_heading
            groups.setdefault(heading, []).append(procedure)
    return groups


def _open_sheet(context: RequestContext, analyser: str) -> Response:
    refuse_duplicate_names(context.files)
    sheets = _uploaded_sheets(context)
    if len(sheets) != 1:
        raise InputError(
            "The upload must contain exactly one run sheet (a .toml file).",
            "Upload one run sheet with its logs. If you have only a log, choose its check first.",
            code="upload.not-one-sheet",
        )
    [(name, table)] = sheets.items()
    page = CheckPage(context, procedure_of(table, name), uploaded_sheet=name)
    with located(name):
        page.open_sheet(table, analyser)
    return page.render()


def _uploaded_sheets(context: RequestContext) -> dict[str, dict[str, Any]]:
    """The TOML files, except for a laboratory's rule sets."""
    tables = {
        file.name: toml_table(file.content, file.name)
        for file in context.files
        if names_a_file(file.name)
    }
    return {name: table for name, table in tables.items() if "based_on" not in table}


@router.api_route("/check/{name}", methods=GET_AND_POST)
def check_log(context: Operator, name: str) -> Response:
    """One procedure's form. The query can prefill its fields."""
    page = CheckPage(context, procedure_named(name))
    if not context.is_post:
        page.open_blank()
        return page.render()
    page.form.read(context.fields)
    try:
        return _carry_out(context, page)
    except InputError as error:
        page.form.show(error, page.sheet_name)
        return page.render()


def _carry_out(context: RequestContext, page: CheckPage) -> Response:
    form, action = page.form, context.action
    # An upload takes precedence over the button: nobody has seen a verdict for the new file.
    if _uploaded_sheets(context):
        return _open_sheet(context, form.typed.get("analyser", ""))
    if context.files:
        page.use_new_files()
    elif action in ("evaluate", "store"):
        return page.evaluate(store=action == "store")
    elif action == "download":
        return page.download_sheet()
    elif action == "trace":
        page.trace_view().suggest_windows()
    elif action == "plateaus":
        page.trace_view().use_plateaus()
    if not (context.files or form.edit_rows(action)):
        form.focus = "trace"
    return page.render()
