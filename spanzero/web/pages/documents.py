"""Issuing, downloading and withdrawing documents, and the checklist of a declaration."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Response
from pydantic import StrictBool

from calib.errors import InputError
from calib.messages import Message
from devices.config.fields import Line, Text, key
from devices.config.model import Model
from records.declaration.examination import CLAUSES, Examination
from records.declaration.refusal import Refused
from records.entries import Issue
from spanzero.app import documents
from spanzero.app.fleet import all_analysers, all_types, type_named
from spanzero.app.issued import (
    archive_content,
    document_content,
    document_statuses,
    issued_document,
    issued_documents,
)
from spanzero.app.laboratory import laboratory
from spanzero.web.context import GET_AND_POST, Approver, RequestContext, Viewer
from spanzero.web.forms.form import SOURCE, Form
from spanzero.web.pages.links import links_for
from spanzero.web.remedies import for_a_page
from spanzero.web.rendering import PDF, download, redirect

router = APIRouter()
AnalyserIds = Annotated[list[str], Query(default_factory=list)]
_USUAL_KEYS = ("by", "approved_by", "i_approve", "customer", "format")


class IssueDetails(Model):
    """The fields of every form that issues a document."""

    by: Line | None = key("The person who prepares the document.", "", None, title="Prepared by")
    approved_by: Line | None = key(
        "The person who approves the document. This cannot be the operator.", "", None
    )
    i_approve: StrictBool | None = key("If yes, the document names you as its approver.", "", None)
    customer: Line | None = key(
        "The customer's name and contact details, if the customer is not the laboratory.", "", None
    )
    place: Line | None = key("Where the work was done, if not at the laboratory.", "", None)
    amends: Line | None = key("The number of the document that this one replaces.", "", None)
    reason: Text | None = key("For an amendment: what has changed, and why.", "", None)


class ReportDetails(IssueDetails):
    """The fields of the form that issues a report."""

    format: Literal["PDF", "DCC"] = key(
        "A DCC is a Digital Calibration Certificate, in XML.", "", "PDF"
    )


class WithdrawalDetails(IssueDetails):
    """The fields of the form that withdraws a document."""

    reason: Text = key("Why the document is no longer valid.", "")


def _form(context: RequestContext, model: type[IssueDetails], *without: str) -> Form:
    """A user who is signed in types no names, and chooses only whether to approve."""
    hidden = ("by", "approved_by") if context.account else ("i_approve",)
    return Form(model, usual=_USUAL_KEYS, without=(*hidden, *without))


def _issue(context: RequestContext, given: IssueDetails) -> Issue:
    details = given.model_dump(exclude={"i_approve", "format"})
    if context.account:
        name = context.account.name
        details |= {"by": name, "approved_by": name if given.i_approve else None}
    return replace(context.settings.signing, **details)


@contextmanager
def _temporary_file(suffix: str = ".pdf") -> Iterator[Path]:
    """The register keeps each issued document, so the written file is not needed."""
    with TemporaryDirectory() as folder:
        yield Path(folder) / f"document{suffix}"


@router.get("/documents")
def list_documents(context: Viewer, issued: str = "") -> Response:
    """`issued` is the number of a document that was just issued, which is offered for download."""
    db = context.db
    all_documents = issued_documents(db=db)
    return context.page(
        "documents.html",
        documents=document_statuses(all_documents, db=db),
        issued=next((document for document in all_documents if document.number == issued), None),
        declarable_types=[one for one in all_types(db=db) if one.principle in CLAUSES],
        laboratory=laboratory(db=db),
    )


@router.get("/documents/{number}")
def document(context: Viewer, number: str) -> Response:
    """The PDF or XML file, exactly as it was issued."""
    content = document_content(number, db=context.db)
    if content.startswith(b"%PDF"):
        return download(f"{number}.pdf", content, PDF)
    return download(f"{number}.xml", content)


@router.get("/documents/{number}/archive")
def archive(context: Viewer, number: str) -> Response:
    """A ZIP file of the document with the sheets, logs and limits that it is based on."""
    return download(f"{number}.zip", archive_content(number, db=context.db), "application/zip")


@router.api_route("/documents/{number}/withdraw", methods=GET_AND_POST)
def withdraw(context: Approver, number: str) -> Response:
    """Issue a notice that withdraws a document."""
    withdrawn = issued_document(number, db=context.db)

    def submit(table: dict[str, Any]) -> Response:
        given = WithdrawalDetails.from_table(table, SOURCE)
        with _temporary_file() as out:
            issue = _issue(context, given)
            notice = documents.withdraw(number, given.reason, out, issue=issue, db=context.db)
        return redirect("/documents", issued=notice)

    return context.form_page(
        _form(context, WithdrawalDetails, "amends"),
        submit,
        title=f"Withdraw {withdrawn.kind} {number}",
        lead="This issues a withdrawal notice. Send the notice to everyone who has received the "
        "document.",
        button="Issue the notice",
    )


@router.api_route("/report", methods=GET_AND_POST)
def report(context: Approver, result: int | None = None, analyser: str | None = None) -> Response:
    """Issue a report of one result, or of an analyser's present results."""
    if (result is None) == (analyser is None):
        raise InputError(
            "A report needs either one result or one analyser.",
            'Open the page of the result or the analyser, and press "Issue a report".',
            code="request.no-report-subject",
        )

    def submit(table: dict[str, Any]) -> Response:
        given = ReportDetails.from_table(table, SOURCE)
        issue, suffix = _issue(context, given), ".pdf"
        if given.format == "DCC":  # only a PDF can be signed
            issue, suffix = replace(issue, key=None), ".xml"
        with _temporary_file(suffix) as out:
            number = documents.report(
                out,
                [] if result is None else [result],
                analyser=analyser,
                issue=issue,
                db=context.db,
                rules=context.settings.rules,
            )
        return redirect("/documents", issued=number)

    lead = "The report gets the next document number, and the register keeps an exact copy."
    if analyser:
        lead += " The report contains the results that decide the analyser's status."
    return context.form_page(
        _form(context, ReportDetails),
        submit,
        title=f"Issue a report of {analyser or f'result {result}'}",
        lead=lead,
        button="Issue the report",
    )


@router.get("/declaration")
def checklist(context: Viewer, type: str, analyser: AnalyserIds) -> Response:
    """What a type's declaration is based on, and what still prevents it."""
    if type_named(type, db=context.db).principle not in CLAUSES:
        return redirect("/")
    examination = documents.examine_type(type, analyser, db=context.db)
    return context.page(
        "declaration.html",
        examination=examination,
        fleet=all_analysers(type, db=context.db),
        chosen=analyser,
        contents=_contents_digest(context, examination),
        links_for=links_for,
    )


def _contents_digest(context: RequestContext, examination: Examination) -> str:
    """This changes whenever the preview does, so that only what was previewed is issued."""
    cited = [record.entry.number for record in examination.records]
    contents = (examination.analyser_type, examination.analysers, cited, laboratory(db=context.db))
    return sha256(repr(contents).encode()).hexdigest()


@router.get("/declaration/preview")
def preview(context: Viewer, type: str, analyser: AnalyserIds) -> Response:
    """The declaration as a draft, which gets no number."""
    with _temporary_file() as out:
        documents.declare(type, out, analysers=analyser, draft=True, db=context.db)
        return download("draft.pdf", out.read_bytes(), PDF)


@router.api_route("/declaration/issue", methods=GET_AND_POST)
def issue_declaration(
    context: Approver, type: str, analyser: AnalyserIds, contents: str = ""
) -> Response:
    """`contents` is the digest from the checklist that the user saw."""
    db = context.db

    def submit(table: dict[str, Any]) -> Response:
        issue = _issue(context, IssueDetails.from_table(table, SOURCE))
        if contents != _contents_digest(context, documents.examine_type(type, analyser, db=db)):
            raise InputError(
                "The records have changed since you opened the checklist.",
                "Open the checklist again, and read the new preview.",
                code="declaration.changed-since-preview",
            )
        try:
            with _temporary_file() as out:
                declaration = documents.declare(type, out, analysers=analyser, issue=issue, db=db)
        except Refused as refusal:
            # A reason's key is one of the analyser type, and not a field of this form.
            reasons = [Message(one.code, str(for_a_page(one)), "") for one in refusal.messages]
            raise InputError.of(reasons) from None
        return redirect("/documents", issued=declaration.number)

    return context.form_page(
        _form(context, IssueDetails),
        submit,
        title=f"Approve and issue the declaration for {type}",
        lead="The declaration gets the next document number. After that, it can only be amended "
        "or withdrawn.",
        button="Issue the declaration",
    )
