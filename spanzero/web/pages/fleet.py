"""The pages that show the fleet, an analyser and the references."""

import datetime as dt

from fastapi import APIRouter, Response

from records.analysers import Analyser
from records.declaration.examination import CLAUSES
from records.entries import Document
from records.trends import Trend, outlook, trend_plot
from spanzero.app.fleet import all_analysers, all_types, analyser_named, services, type_named
from spanzero.app.issued import document_statuses, issued_documents
from spanzero.app.overview import calendar, expiring
from spanzero.app.references import all_references, certificates_in_use, reference_named
from spanzero.app.results import history
from spanzero.app.rules import rule_set
from spanzero.app.tracing import trace_reference
from spanzero.app.trending import trends_of
from spanzero.web.context import Viewer
from spanzero.web.pages.links import links_for
from spanzero.web.rendering import download

router = APIRouter()
_PAGE_SIZE = 50


@router.get("/")
def fleet(context: Viewer, find: str = "", skip: int = 0) -> Response:
    """Each analyser's status and next check, or the first steps if there is no analyser."""
    today, analysers = dt.date.today(), all_analysers(db=context.db)
    matching = [analyser for analyser in analysers if _matches(analyser, find)]
    start = max(0, skip)
    end = start + _PAGE_SIZE
    overviews = [context.overview(analyser.id) for analyser in matching[start:end]]
    checks = [status.required_check.check for one in overviews for status in one.statuses]
    return context.page(
        "fleet.html",
        overviews=overviews,
        total=len(analysers),
        checks=list(dict.fromkeys(checks)),
        find=find,
        next_page=end if len(matching) > end else 0,
        types=all_types(db=context.db),
        references=expiring(all_references(db=context.db), today),
        runs={name: run for name, run in dict(context.workbench.runs).items() if run.running},
        today=today,
        links_for=links_for,
        rules=rule_set(context.settings.rules),
    )


def _matches(analyser: Analyser, text: str) -> bool:
    return text.casefold() in f"{analyser.id} {analyser.type} {analyser.test_cell or ''}".casefold()


@router.get("/calendar.ics")
def due_dates(context: Viewer) -> Response:
    """The dates on which checks are due and references expire, for a calendar program."""
    overviews = [context.overview(analyser.id) for analyser in all_analysers(db=context.db)]
    content = calendar(overviews, all_references(db=context.db), dt.date.today())
    return download("spanzero.ics", content, "text/calendar")


@router.get("/analyser")
def analyser(context: Viewer, id: str) -> Response:
    """One analyser's check statuses, services, documents and history."""
    db, overview = context.db, context.overview(id)
    analyser = overview.analyser
    analyser_type = type_named(analyser.type, db=db)
    documents = [
        document
        for document in issued_documents(db=db)
        if document.subject == analyser_type.name or _lists(document, analyser)
    ]
    return context.page(
        "analyser.html",
        overview=overview,
        analyser_type=analyser_type,
        declarable=analyser_type.principle in CLAUSES,
        history=history(analyser.id, db=db)[::-1],
        services=services(analyser.id, db=db)[::-1],
        documents=document_statuses(documents, db=db),
        links_for=links_for,
        rules=rule_set(context.settings.rules),
    )


def _lists(document: Document, analyser: Analyser) -> bool:
    """A report's subject is a list of IDs, and an ID can itself contain a comma."""
    return f", {analyser.id}, " in f", {document.subject}, "


@router.get("/analyser/charts")
def charts(context: Viewer, id: str) -> Response:
    """How much of its limit each figure has used over time."""
    by_channel: dict[str, list[Trend]] = {}
    for trend in trends_of(id, db=context.db):
        by_channel.setdefault(trend.channel, []).append(trend)
    return context.page(
        "charts.html",
        analyser=analyser_named(id, db=context.db),
        channels=by_channel,
        plot_of=lambda trend: trend_plot(trend, dt.date.today()),
        outlook=outlook,
    )


@router.get("/references")
def references(context: Viewer) -> Response:
    """Every reference with its present certificate."""
    entered, today = all_references(db=context.db), dt.date.today()
    return context.page(
        "references.html", references=entered, expiring=expiring(entered, today), today=today
    )


@router.get("/reference")
def reference(context: Viewer, id: str) -> Response:
    """One reference, with the results and documents that are based on it."""
    entries, documents = trace_reference(id, db=context.db)
    return context.page(
        "reference.html",
        reference=reference_named(id, db=context.db),
        in_use=certificates_in_use(id, db=context.db),
        history=entries[::-1],
        documents=document_statuses(documents, db=context.db),
        today=dt.date.today(),
    )
