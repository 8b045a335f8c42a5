"""The commands `history` and `service`."""

from dataclasses import asdict
from typing import Annotated, Any

from calib.wording import counted, listed
from records.entries import Entry, Service
from spanzero.app import fleet, results
from spanzero.app.register import OpenRegister
from spanzero.cli.options import AnalyserId, By, Db, Json, argument, option
from spanzero.cli.output import print_json
from spanzero.cli.terminal import Cell, flag, say, table


def history(analyser: AnalyserId, json: Json = False, db: Db = None) -> None:
    """List an analyser's results and major services, the oldest first."""
    register = OpenRegister(db)
    id = fleet.analyser_named(analyser, db=register).id
    entries, services = results.history(id, db=register), fleet.services(id, db=register)
    if json:
        print_json(
            {
                "analyser": id,
                "results": [_entry_json(entry) for entry in entries],
                "services": [_service_json(service) for service in services],
            }
        )
    elif entries or services:
        timed_rows = [(entry.period.earliest, _entry_row(entry)) for entry in entries]
        timed_rows += [(service.period.latest, _service_row(service)) for service in services]
        table(
            ["Result", "Date", "Check", "Channel", "Verdict", "By", "Remark"],
            [row for _, row in sorted(timed_rows, key=lambda timed: timed[0])],
            keep=["Result", "Date", "Check", "Verdict"],
        )
    else:
        say(f"{id} has no result yet. Store one with `spanzero check SHEET --analyser {id}`.")


def _entry_json(entry: Entry) -> dict[str, Any]:
    return {
        "number": entry.number,
        "date": entry.date,
        "procedure": entry.procedure,
        "regulation": entry.regulation,
        "subject": entry.subject.model_dump(),
        "verdict": entry.verdict,
        "standing": entry.standing,
        "counts_as": entry.counts_as,
        "operator": entry.operator,
        "simulated": entry.simulated,
        "voided": asdict(entry.voided) if entry.voided else None,
    }


def _service_json(service: Service) -> dict[str, Any]:
    return {
        "date": service.period.earliest.date(),
        "description": service.description,
        "components": service.components,
        "by": service.by,
    }


def _entry_row(entry: Entry) -> list[Cell]:
    remarks = ["simulated", *entry.remarks] if entry.simulated else entry.remarks
    return [
        str(entry.number),
        str(entry.date),
        entry.procedure,
        entry.subject.where,
        flag(entry.counts_as),
        entry.operator,
        "; ".join(remarks),
    ]


def _service_row(service: Service) -> list[Cell]:
    day, channels = str(service.period.earliest.date()), ", ".join(service.components)
    return ["", day, "major service", channels, "", service.by, service.description]


def service(
    analyser: AnalyserId,
    description: Annotated[str, argument("What was done.", "DESCRIPTION")],
    date: Annotated[
        str | None, option("The date, or date and time, of the service. Default: now.", "WHEN")
    ] = None,
    component: Annotated[
        list[str] | None,
        option("A channel that the service affects. Repeatable. Default: all channels.", "GAS"),
    ] = None,
    by: By = None,
    db: Db = None,
) -> None:
    """Record a major service. The checks that are required after a service become due."""
    valid_before = [one.required_check for one in fleet.status(analyser, db=db) if one.usable]
    recorded = fleet.record_service(
        analyser, description, date=date, components=component or (), by=by, db=db
    )
    due = [
        status.required_check.check
        for status in fleet.status(analyser, db=db)
        if status.required_check in valid_before and not status.usable
    ]
    say(f"Recorded the service of {recorded.analyser} on {recorded.period.earliest.date()}.")
    if due:
        say(
            f"Now due: {listed(dict.fromkeys(due))} ({counted(len(due), 'check')}). "
            "`spanzero status` lists them."
        )
