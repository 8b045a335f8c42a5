"""A stored result, its files, and the form that voids it."""

from typing import Any

from fastapi import APIRouter, Response

from devices.config.fields import Line, Text, key
from devices.config.model import Model
from spanzero.app.fleet import analyser_named
from spanzero.app.issued import document_statuses, issued_documents
from spanzero.app.method_changes import method_change
from spanzero.app.results import stored_result, stored_run, void
from spanzero.app.tracing import trace_failure
from spanzero.web.context import GET_AND_POST, Approver, Viewer
from spanzero.web.errors import NotFound
from spanzero.web.forms.form import SOURCE, Form
from spanzero.web.rendering import download, redirect
from spanzero.web.uploads import bare_name

router = APIRouter()


class Voiding(Model):
    """The fields of the form that voids a result."""

    reason: Text = key("Why the result must not count.", "")
    by: Line | None = key("The person who voids the result.", "", None, title="Your name")


@router.get("/results/{number}")
def result(context: Viewer, number: int, again: bool = False) -> Response:
    """`again` is set after an attempt to store a run that the register already had."""
    db = context.db
    record = stored_result(number, db=db)
    entry = record.entry
    failed = entry.standing == "fail" and not entry.voided
    return context.page(
        "result.html",
        record=record,
        again=again,
        change=method_change(number, db=db),
        is_practice=entry.simulated and not analyser_named(entry.analyser, db=db).simulated,
        doubt=trace_failure(number, db=db) if failed else None,
        documents=document_statuses(issued_documents(citing=number, db=db), db=db),
    )


@router.get("/results/{number}/file")
def result_file(context: Viewer, number: int, name: str) -> Response:
    """The sheet or a log of a result, exactly as it was stored."""
    run = stored_run(number, db=context.db)
    files = {run.sheet_name: run.sheet, **run.files}
    if name not in files:
        raise NotFound(
            f"Result {number} has no file of this name.",
            "Choose a file on the result's page.",
            code="result.unknown-file",
        )
    return download(bare_name(name), files[name])


@router.api_route("/results/{number}/void", methods=GET_AND_POST)
def void_result(context: Approver, number: int) -> Response:
    """Only an approver may void a result, because voiding a fail can make an analyser usable."""
    entry = stored_result(number, db=context.db).entry

    def submit(table: dict[str, Any]) -> Response:
        given = Voiding.from_table(table, SOURCE)
        void(number, given.reason, by=given.by, db=context.db)
        return redirect(f"/results/{number}")

    return context.form_page(
        Form(Voiding, usual=["by"], without=context.supplied_by_account("by")),
        submit,
        title=f"Void result {number}",
        lead=f"The {entry.procedure} check of {entry.analyser} on {entry.date} stays in the "
        "history with your reason, but it no longer counts. This cannot be undone.",
        button="Void the result",
    )
