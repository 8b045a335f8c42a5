"""Tracing what a bad reference or a failed check puts in doubt."""

from dataclasses import dataclass

from calib.errors import InputError
from records.entries import Document, Entry
from spanzero.app.register import Db, open_for_reading


@dataclass(frozen=True)
class Doubt:
    """The period for which a failed check puts the analyser's measurements in doubt."""

    failed: Entry
    last_pass: Entry | None
    """The period begins here, or else with the analyser's first use."""
    next_pass: Entry | None
    """The period ends here. None if the check has not passed since."""
    documents: list[Document]
    """The documents that cite the last pass."""


def trace_reference(name: str, *, db: Db = None) -> tuple[list[Entry], list[Document]]:
    """Every result and document that is based on a reference, directly or through other results."""
    register = open_for_reading(db)
    numbers = register.references.results_on(name)
    entries = [register.results.record(number).entry for number in numbers]
    # An end-to-end check, or a check with a stored delay, is based on other results.
    for analyser in dict.fromkeys(entry.analyser for entry in entries):
        for entry in register.results.history(analyser):
            if entry.subject.components or entry.number in numbers:
                continue
            based_on = register.results.run(entry.number).supplied.get("rests_on", ())
            if not set(numbers).isdisjoint(based_on):
                entries.append(entry)
    documents = {
        document.number: document
        for entry in entries
        for document in register.issued.documents(citing=entry.number)
        if document.kind != "withdrawal"
    }
    return entries, [documents[number] for number in sorted(documents)]


def trace_failure(number: int, *, db: Db = None) -> Doubt:
    """The passes of the same check before and after a fail."""
    register = open_for_reading(db)
    failed = register.results.record(number).entry
    if failed.standing != "fail":
        raise InputError(
            f"Result {number} is not a fail.",
            "Give the number of a failed result.",
            code="trace.not-a-fail",
        )
    passes = [
        entry for entry in register.results.history(failed.analyser) if _would_clear(entry, failed)
    ]
    earlier = [entry for entry in passes if failed.period.follows(entry.period)]
    later = [entry for entry in passes if entry.period.follows(failed.period)]
    last_pass = earlier[-1] if earlier else None
    documents = register.issued.documents(citing=last_pass.number) if last_pass else []
    return Doubt(failed, last_pass, later[0] if later else None, documents)


def _would_clear(entry: Entry, failed: Entry) -> bool:
    same_check = (
        entry.procedure == failed.procedure
        and entry.regulation == failed.regulation
        and entry.subject.channel == failed.subject.channel
        and entry.simulated == failed.simulated
        and set(failed.subject.fuels) <= set(entry.subject.fuels)
    )
    return same_check and entry.counts_as == "pass" and entry.measured
