"""A stored result, its evidence, and voiding it."""

from typing import Any

from fastapi import APIRouter, HTTPException, Response

from spanzero.app.assurance import trace_failure
from spanzero.app.fleet import void
from spanzero.web.forms.form import SOURCE, Form
from spanzero.web.pages.entries import Reason
from spanzero.web.rendering import download, see
from spanzero.web.uploads import bare_name
from spanzero.web.visit import GET_AND_POST, Approver, Viewer

router = APIRouter()


@router.get("/results/{number}")
def result(visit: Viewer, number: int, again: bool = False) -> Response:
    record, issued = visit.register.results.record(number), visit.register.issued
    documents = issued.documents(resting_on=number)
    failed = record.entry.standing == "fail" and not record.entry.voided
    return visit.page(
        "result.html",
        record=record,
        again=again,
        counts=not record.entry.simulated
        or visit.register.fleet.analyser(record.entry.analyser).simulated,
        doubt=trace_failure(number, db=visit.db) if failed else None,
        documents=documents,
        fates=visit.fates(documents),
    )


@router.get("/results/{number}/file")
def evidence(visit: Viewer, number: int, name: str) -> Response:
    run = visit.register.results.run(number)
    files = {run.sheet_name: run.sheet, **run.files}
    if name not in files:
        raise HTTPException(404, f"Result {number} has no such file.")
    return download(bare_name(name), files[name])


@router.api_route("/results/{number}/void", methods=GET_AND_POST)
def void_result(visit: Approver, number: int) -> Response:
    """To void a fail can make an analyser usable, so it is an approver's to do."""
    entry = visit.register.results.record(number).entry

    def act(table: dict[str, Any]) -> Response:
        given = Reason.from_table(table, SOURCE)
        void(number, given.reason, by=given.by, db=visit.db)
        return see(f"/results/{number}")

    return visit.form_page(
        Form(Reason, ["by"], without=visit.own("by")),
        act,
        title=f"Void result {number}",
        lead=f"The {entry.procedure} check of {entry.analyser} on {entry.date} stays in the "
        "history, with your reason, but no longer counts. This cannot be undone.",
        submit="Void it",
    )
