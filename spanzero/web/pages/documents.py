"""The declaration's checklist, and issuing, fetching and withdrawing documents."""

import datetime as dt
import re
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
from devices.config.fields import Line, Text, key
from devices.config.model import Model
from procedures.rulebook import packaged
from records.archive import archive_of
from records.declaration.examination import CLAUSES, Examination, examine
from records.declaration.refusal import Refused
from records.entries import Issue
from spanzero.app import documents
from spanzero.web.forms.form import SOURCE, Form
from spanzero.web.pages.fleet import ways_to
from spanzero.web.rendering import download, see
from spanzero.web.visit import GET_AND_POST, Approver, RequestContext, Viewer

router = APIRouter()
_PDF = "application/pdf"
Several = Annotated[list[str], Query(default_factory=list)]


class Issuing(Model):
    by: Line | None = key("Who prepares it.", "", None)
    approved_by: Line | None = key("Someone who did not measure.", "", None)
    i_approve: StrictBool | None = key("The document then names you as its approver.", "", None)
    customer: Line | None = key("Their name and contact, if not the laboratory.", "", None)
    place: Line | None = key("Of the work, if not the laboratory.", "", None)
    amends: Line | None = key("The number of the document that this one replaces.", "", None)
    reason: Text | None = key("What changed, and why.", "", None)


class Reporting(Issuing):
    format: Literal["PDF", "DCC"] = key("A DCC is a Digital Calibration Certificate.", "", "PDF")


class Withdrawing(Issuing):
    reason: Text = key("Why it no longer holds.", "")


def _form(visit: RequestContext, model: type[Issuing], *without: str) -> Form:
    people = visit.own("by", "approved_by") or ("i_approve",)
    return Form(
        model, ("by", "approved_by", "i_approve", "customer", "format"), (*people, *without)
    )


def _issue(visit: RequestContext, given: Issuing) -> Issue:
    details = given.model_dump(exclude={"i_approve", "format"})
    if visit.account:
        name = visit.account.name
        details |= {"by": name, "approved_by": name if given.i_approve else None}
    return replace(visit.workbench.settings.signing, **details)


@contextmanager
def _scratch(suffix: str = ".pdf") -> Iterator[Path]:
    """The register keeps what is issued, so the file itself is not needed."""
    with TemporaryDirectory() as folder:
        yield Path(folder) / f"document{suffix}"


def _examined(visit: RequestContext, type: str, analysers: list[str]) -> Examination:
    return examine(visit.register, type, analysers, packaged("un-r49"), dt.date.today())


def _named_in(reason: str, examination: Examination) -> str | None:
    """The analyser on which a reason is best mended: the one that it names, or else the first."""
    ids = [analyser.id for analyser in examination.analysers]
    named = [name for name in ids if re.search(rf" of {re.escape(name)}[,. ]", reason)]
    return max(named, key=len) if named else next(iter(ids), None)


def _contents(visit: RequestContext, examination: Examination) -> str:
    """It changes with whatever the preview shows."""
    cited = [record.entry.number for record in examination.records]
    shown = (examination.kind, examination.analysers, cited, visit.register.issued.laboratory())
    return sha256(repr(shown).encode()).hexdigest()


@router.get("/documents")
def issued_documents(visit: Viewer, issued: str = "") -> Response:
    register = visit.register
    found = register.issued.documents()
    return visit.page(
        "documents.html",
        documents=found,
        issued=next((document for document in found if document.number == issued), None),
        fates=visit.fates(found),
        types=register.fleet.types(),
        declarable=CLAUSES,
        laboratory=register.issued.laboratory(),
    )


@router.get("/documents/{number}")
def document(visit: Viewer, number: str) -> Response:
    content = visit.register.issued.content(number)
    if content.startswith(b"%PDF"):
        return download(f"{number}.pdf", content, _PDF)
    return download(f"{number}.xml", content)


@router.get("/documents/{number}/archive")
def archive(visit: Viewer, number: str) -> Response:
    return download(f"{number}.zip", archive_of(visit.register, number), "application/zip")


@router.api_route("/documents/{number}/withdraw", methods=GET_AND_POST)
def withdraw(visit: Approver, number: str) -> Response:
    old = visit.register.issued.document(number)

    def act(table: dict[str, Any]) -> Response:
        given = Withdrawing.from_table(table, SOURCE)
        with _scratch() as out:
            issue = _issue(visit, given)
            notice = documents.withdraw(number, given.reason, out, issue=issue, db=visit.db)
        return see("/documents", issued=notice)

    return visit.form_page(
        _form(visit, Withdrawing, "amends"),
        act,
        title=f"Withdraw {old.kind} {number}",
        lead="This issues a notice that names it. Send that to all who hold the document.",
        submit="Issue the notice",
    )


@router.api_route("/report", methods=GET_AND_POST)
def report(visit: Approver, result: int | None = None, analyser: str | None = None) -> Response:
    if (result is None) == (analyser is None):
        raise InputError("A report is of a result or of an analyser. Begin on the page of one.")

    def act(table: dict[str, Any]) -> Response:
        given = Reporting.from_table(table, SOURCE)
        issue = _issue(visit, given)
        if given.format == "DCC":
            issue = replace(issue, key=None)
        with _scratch(".xml" if given.format == "DCC" else ".pdf") as out:
            results = [] if result is None else [result]
            number = documents.report(
                out,
                results,
                analyser=analyser,
                issue=issue,
                db=visit.db,
                rules=visit.workbench.settings.rules,
            )
        return see("/documents", issued=number)

    return visit.form_page(
        _form(visit, Reporting),
        act,
        title=f"A report of {analyser or f'result {result}'}",
        lead="It takes the next number, and is kept byte for byte."
        + " It holds the results that decide the analyser's status." * bool(analyser),
        submit="Issue the report",
    )


@router.get("/declaration")
def declaration(visit: Viewer, type: str, analyser: Several) -> Response:
    kind = visit.register.fleet.type(type)
    if kind.principle not in CLAUSES:
        return see("/")
    examination = _examined(visit, type, analyser)
    of_checks = {reason for item in examination.items for reason in item.reasons}
    return visit.page(
        "declaration.html",
        examination=examination,
        of_type=[reason for reason in examination.reasons if reason not in of_checks],
        fleet=visit.register.fleet.analysers(type),
        chosen=analyser,
        contents=_contents(visit, examination),
        ways_to=ways_to,
        named_in=lambda reason: _named_in(reason, examination),
    )


@router.get("/declaration/preview")
def preview(visit: Viewer, type: str, analyser: Several) -> Response:
    with _scratch() as out:
        documents.declare(type, out, analysers=analyser, draft=True, db=visit.db)
        return download("draft.pdf", out.read_bytes(), _PDF)


@router.api_route("/declaration/issue", methods=GET_AND_POST)
def issue_declaration(
    visit: Approver, type: str, analyser: Several, contents: str = ""
) -> Response:
    def act(table: dict[str, Any]) -> Response:
        issue = _issue(visit, Issuing.from_table(table, SOURCE))
        if contents != _contents(visit, _examined(visit, type, analyser)):
            raise InputError("The records have changed since the checklist. Preview it again.")
        try:
            with _scratch() as out:
                made = documents.declare(type, out, analysers=analyser, issue=issue, db=visit.db)
        except Refused as refusal:
            raise InputError("\n".join(["It is refused.", *refusal.reasons])) from None
        return see("/documents", issued=made.number)

    return visit.form_page(
        _form(visit, Issuing),
        act,
        title=f"Approve and issue the declaration for {type}",
        lead="It takes the next number, and can then only be amended or withdrawn.",
        submit="Issue the declaration",
    )
