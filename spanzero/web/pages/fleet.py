"""The fleet, an analyser, and the references."""

import datetime as dt
from functools import cache

from fastapi import APIRouter, Response

from calib.units import concentration_text
from procedures.catalogue import all_procedures
from records.declaration.examination import CLAUSES
from records.status import RequiredCheck
from records.trends import outlook, trend_plot
from spanzero.app.assurance import trace_reference
from spanzero.app.files import rule_set
from spanzero.app.overview import calendar, expiring, references_in
from spanzero.app.trending import trends_of
from spanzero.web.rendering import download, link
from spanzero.web.visit import Viewer

router = APIRouter()
_ON_A_PAGE = 50


def ways_to(analyser: str, need: RequiredCheck) -> dict[str, str]:
    """The pages that can supply a needed check, by the words of their links."""
    full_scale = need.subject.full_scale
    channel = {
        "component": need.channel.component,
        "full_scale": concentration_text(full_scale, 15) if full_scale else None,
    }
    chosen = {"analyser": analyser, **(channel if full_scale else {})}
    sensor = None if need.channel.is_gas else need.channel.component
    ways = {"From a log": link(f"/check/{need.check}", **chosen, fuels=need.fuel, quantity=sensor)}
    if need.check in _guided():
        chosen |= {"component": sensor} if sensor else {}
        return {"Guided run": link("/runs/new", **chosen, what=need.check, fuel=need.fuel)} | ways
    return ways


@cache
def _guided() -> set[str]:
    return {procedure.name for procedure in all_procedures() if procedure.guide}


@router.get("/")
def fleet(visit: Viewer, find: str = "", skip: int = 0) -> Response:
    register, today, skip = visit.register, dt.date.today(), max(0, skip)
    analysers = register.fleet.analysers()
    found = [
        analyser
        for analyser in analysers
        if find.casefold() in f"{analyser.id} {analyser.type} {analyser.test_cell or ''}".casefold()
    ]
    shown = [visit.overview(analyser.id) for analyser in found[skip : skip + _ON_A_PAGE]]
    return visit.page(
        "fleet.html",
        fleet=shown,
        total=len(analysers),
        checks=list(dict.fromkeys(s.need.check for one in shown for s in one.standings)),
        find=find,
        further=skip + _ON_A_PAGE if len(found) > skip + _ON_A_PAGE else 0,
        types=register.fleet.types(),
        references=expiring(references_in(register), today),
        runs={name: run for name, run in dict(visit.workbench.runs).items() if run.running},
        today=today,
        ways_to=ways_to,
        rules=rule_set(visit.workbench.settings.rules),
    )


@router.get("/calendar.ics")
def due_dates(visit: Viewer) -> Response:
    overviews = [visit.overview(analyser.id) for analyser in visit.register.fleet.analysers()]
    content = calendar(overviews, references_in(visit.register), dt.date.today())
    return download("spanzero.ics", content, "text/calendar")


@router.get("/analyser")
def analyser(visit: Viewer, id: str) -> Response:
    register, overview = visit.register, visit.overview(id)
    name, kind = overview.analyser.id, register.fleet.type(overview.analyser.type)
    documents = [
        d
        for d in register.issued.documents()
        if d.subject == kind.name or f", {name}, " in f", {d.subject}, "
    ]
    return visit.page(
        "analyser.html",
        overview=overview,
        kind=kind,
        declarable=kind.principle in CLAUSES,
        history=register.results.history(name)[::-1],
        services=register.fleet.services(name)[::-1],
        documents=documents,
        fates=visit.fates(documents),
        ways_to=ways_to,
        rules=rule_set(visit.workbench.settings.rules),
    )


@router.get("/analyser/charts")
def charts(visit: Viewer, id: str) -> Response:
    by_channel: dict[str, list[object]] = {}
    for trend in trends_of(id, db=visit.db):
        by_channel.setdefault(trend.channel, []).append((trend, trend_plot(trend, dt.date.today())))
    return visit.page(
        "charts.html",
        analyser=visit.register.fleet.analyser(id),
        channels=by_channel,
        outlook=outlook,
    )


@router.get("/references")
def references(visit: Viewer) -> Response:
    found, today = references_in(visit.register), dt.date.today()
    return visit.page("references.html", references=found, soon=expiring(found, today), today=today)


@router.get("/reference")
def reference(visit: Viewer, id: str) -> Response:
    entries, documents = trace_reference(id, db=visit.db)
    return visit.page(
        "reference.html",
        reference=visit.register.references.named(id),
        in_use=visit.register.references.certificates(id),
        history=entries[::-1],
        documents=documents,
        fates=visit.fates(documents),
        today=dt.date.today(),
    )
