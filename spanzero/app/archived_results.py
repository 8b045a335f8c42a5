"""Re-evaluating an archive's results, and telling a change of method from a modification."""

from collections.abc import Iterator
from dataclasses import dataclass

from calib.errors import InputError
from calib.messages import Message
from procedures.result import Result
from procedures.rules.ruleset import RuleSet
from records.archive import Archive, ArchivedResult
from records.archive.consistency import differences_from_run, inconsistencies
from records.archive.faults import ASK_AGAIN
from records.entries import Run
from records.method_change import MethodChange, change_between, same_outcome
from records.releases import EARLIER_RELEASES, is_later, legal_digest
from spanzero.app.stored_runs import by_current_method, evaluate_run, with_installed_limits
from spanzero.version import SOFTWARE

# What a file that is not a valid sheet, rule set or result can raise. That includes InputError.
_MALFORMED = (ValueError, KeyError, TypeError, AttributeError)


@dataclass(frozen=True)
class Reviewed:
    """An archived result, with this version's evaluation of its run."""

    entry: ArchivedResult
    current: Result
    change: MethodChange | None = None


def review(archive: Archive) -> tuple[list[Reviewed], list[Message]]:
    """Re-evaluate each result, and find the archive's faults. A change of method is no fault."""
    faults = archive.fault_messages()
    if faults:
        return [], faults
    reviewed = []
    for entry in archive.manifest.results:
        # Only a version that exists, or can exist, may have had another method.
        has_other_method = entry.version in EARLIER_RELEASES or is_later(entry.version, SOFTWARE)
        try:
            one, fault = (_of_other_method if has_other_method else _reproduced)(archive, entry)
            reviewed.append(one)
        except _MALFORMED as error:
            cause = f"Result {entry.number} cannot be re-evaluated: {str(error)[:300].rstrip('.')}."
            fault = Message("archive.cannot-re-evaluate", cause, ASK_AGAIN)
        if fault:
            faults.append(fault)
    return reviewed, faults


def _reproduced(archive: Archive, entry: ArchivedResult) -> tuple[Reviewed, Message | None]:
    """A result that must be the same when it is evaluated again."""
    run, stored = archive.run(entry), archive.result(entry)
    current = evaluate_run(run)
    fault = (
        archive.contradiction(entry, current)
        or _disagreement(entry, stored, current)
        or _changed_limits(run, entry.number, current)
    )
    return Reviewed(entry, current), fault


def _of_other_method(archive: Archive, entry: ArchivedResult) -> tuple[Reviewed, Message | None]:
    """A result that may differ when it is evaluated again, but must be consistent."""
    run, stored = archive.run(entry), archive.result(entry)
    current = by_current_method(run, stored)
    fault = archive.contradiction(entry, stored) or next(_faults(entry, run, stored, current), None)
    if fault:
        return Reviewed(entry, current), fault
    change = change_between(
        entry.number, stored, current, software=entry.version, installed=SOFTWARE
    )
    return Reviewed(entry, current, change), None


def _faults(entry: ArchivedResult, run: Run, stored: Result, current: Result) -> Iterator[Message]:
    yield from inconsistencies(entry.number, stored, RuleSet.model_validate_json(run.rules))
    yield from differences_from_run(entry.number, stored, current)
    released = EARLIER_RELEASES.get(entry.version)
    if released is None:
        yield from _changed_limits_of_later_version(run, entry.number)
    elif legal_digest(run.rules) != released.get(stored.regulation) and _is_too_good(
        stored, current
    ):
        yield Message(
            "archive.limits-not-of-version",
            f"Result {entry.number} has the verdict {stored.standing} under legal limits that are "
            f"not those of {entry.version}. This installation gives {current.standing}.",
            "Ask the issuing laboratory why its limits differ.",
        )


def _changed_limits_of_later_version(run: Run, number: int) -> Iterator[Message]:
    try:
        fault = _changed_limits(run, number, evaluate_run(run))
    except InputError:  # the change of method reports this
        return
    if fault:
        yield fault


def _disagreement(entry: ArchivedResult, stored: Result, current: Result) -> Message | None:
    """Findings, labels and tables are never compared, because each release may reword them."""
    if stored.verdict != current.verdict:
        return Message(
            "archive.verdict-differs",
            f"Result {entry.number} is stored with the verdict {stored.verdict}, but its "
            f"re-evaluation gives {current.verdict}.",
            ASK_AGAIN,
        )
    if not (
        same_outcome(stored, current)
        and _same_limits(stored, current, same_release=entry.version == SOFTWARE)
    ):
        return Message(
            "archive.figures-differ",
            f"Result {entry.number} has other figures, limits or dates when it is re-evaluated.",
            ASK_AGAIN,
        )
    return None


def _same_limits(stored: Result, current: Result, *, same_release: bool) -> bool:
    """Both take their limits from the archived rule set. Releases differ in which they list."""
    if same_release:
        return stored.limits == current.limits
    in_both = stored.limits.keys() & current.limits.keys()
    return all(stored.limits[name] == current.limits[name] for name in in_both)


def _changed_limits(run: Run, number: int, result: Result) -> Message | None:
    """The rule set is archived with the run, so its legal limits could have been relaxed too."""
    installed = with_installed_limits(run)
    if installed == run:
        return None
    under_installed = evaluate_run(installed)
    if _is_too_good(result, under_installed):
        return Message(
            "archive.limits-differ",
            f"Result {number} has the verdict {result.standing} under its archived limits, but "
            f"{under_installed.standing} under the legal limits of this installation.",
            "Ask the issuing laboratory why its limits differ.",
        )
    return None


def _is_too_good(claimed: Result, found: Result) -> bool:
    differs = found.standing != claimed.standing
    return differs and (found.standing == "fail" or claimed.standing.endswith("pass"))
