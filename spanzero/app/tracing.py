"""Tracing what a bad reference or a failed check puts in doubt."""

from dataclasses import dataclass

from calib.errors import InputError
from records.entries import Document, Entry
from spanzero.app.register import Db, open_for_reading


@dataclass(frozen=True)
class Doubt:
    """The time for which a failed check leaves the analyser's work in doubt."""

    failed: Entry
    last_pass: Entry | None
    next_pass: Entry | None
    documents: list[Document]
    """Those that cite the last pass."""


def trace_reference(name: str, *, db: Db = None) -> tuple[list[Entry], list[Document]]:
    """Every result and document that rests on a reference."""
    register = open_for_reading(db)
    numbers = register.references.results_on(name)
    entries = [register.results.record(number).entry for number in numbers]
    # An end-to-end check or a stored delay rests on other results in turn.
    for analyser in dict.fromkeys(entry.analyser for entry in entries):
        for entry in register.results.history(analyser):
            if entry.subject.components or entry.number in numbers:
                continue
            rests_on = register.results.run(entry.number).supplied.get("rests_on", ())
            if not set(numbers).isdisjoint(rests_on):
                entries.append(entry)
    citing = (d for e in entries for d in register.issued.documents(resting_on=e.number))
    documents = {d.number: d for d in citing if d.kind != "withdrawal"}
    return entries, [documents[number] for number in sorted(documents)]


def trace_failure(number: int, *, db: Db = None) -> Doubt:
    register = open_for_reading(db)
    failed = register.results.record(number).entry
    if failed.standing != "fail":
        raise InputError(f"Result {number} is no fail. Give the number of one.")
    passes = [e for e in register.results.history(failed.analyser) if _would_clear(e, failed)]
    before = next((e for e in reversed(passes) if failed.period.follows(e.period)), None)
    after = next((e for e in passes if e.period.follows(failed.period)), None)
    documents = register.issued.documents(resting_on=before.number) if before else []
    return Doubt(failed, before, after, documents)


def _would_clear(entry: Entry, failed: Entry) -> bool:
    same_check = (
        entry.procedure == failed.procedure
        and entry.regulation == failed.regulation
        and entry.subject.channel == failed.subject.channel
        and entry.simulated == failed.simulated
        and set(failed.subject.fuels) <= set(entry.subject.fuels)
    )
    return same_check and entry.counts_as == "pass" and entry.measured
