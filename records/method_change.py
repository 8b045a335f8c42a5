"""How today's evaluation of a run differs from the result that another version stored."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from calib.messages import Finding, Message, remark
from calib.wording import counted, named
from procedures.result import Result, Verdict
from records.releases import is_later


@dataclass(frozen=True, kw_only=True)
class MethodChange(Message):
    """A stored result that this version evaluates differently. The stored verdict stays."""

    result: int
    """The result's number, in the register or in the archive."""
    software: str
    """The version that evaluated the stored result."""
    stored_verdict: Verdict
    """The verdict that is stored."""
    current_verdict: Verdict
    """The verdict of this version. It is "invalid" if this version cannot evaluate the run."""
    pass_refused: bool
    """True if the stored result is a pass that this version would not give."""
    reasons: tuple[Finding, ...]
    """Why the current verdict is not a pass."""


def change_between(
    number: int, stored: Result, current: Result, *, software: str, installed: str
) -> MethodChange | None:
    """Compare the result that `software` stored with that of the `installed` version."""
    if same_outcome(stored, current):
        return None
    then, now = stored.stated_verdict, current.stated_verdict
    refused = then.endswith("pass") and now not in ("pass", then)
    reasons = () if now == "pass" else tuple(_reasons(current))
    facts: dict[str, Any] = {
        "result": number,
        "software": software,
        "stored_verdict": then,
        "current_verdict": now,
        "pass_refused": refused,
        "reasons": reasons,
    }
    was = f"Result {number} has the verdict {then} from {software}"
    gives = f"{installed} gives the verdict {now}"
    if now == then:
        gives = f"{installed} gives the same verdict, but other figures or details"
    else:
        gives = " ".join([f"{gives}.", *_summary(reasons)]).removesuffix(".")
    if is_later(software, installed):
        return MethodChange(
            code="method.later-version",
            cause=f"{was}. That is a later version, whose method is not known here. {gives}.",
            remedy="Install the later version to confirm the result, or repeat the check.",
            **facts,
        )
    cause = f"{was}. The evaluation method has changed: {gives}."
    if refused:
        return MethodChange(
            code="method.pass-refused", cause=cause, remedy="Repeat the check.", **facts
        )
    if now != then:
        remedy = (
            "The stored verdict still applies. To change that, repeat the check, or void the "
            "result and check its sheet again."
        )
        return MethodChange(code="method.verdict-changed", cause=cause, remedy=remedy, **facts)
    remedy = "No action is required. The stored result still applies."
    return MethodChange(code="method.figures-changed", cause=cause, remedy=remedy, **facts)


def cautions_on_method(changes: Iterable[MethodChange], installed: str) -> list[str]:
    """The sentence with which a document discloses the refused passes that it cites, if any."""
    numbers = sorted({change.result for change in changes if change.pass_refused})
    if not numbers:
        return []
    return [
        f"{named('Result', numbers)} passed under another version of Spanzero, but would not pass "
        f"under the evaluation method of {installed}. This document gives the stored verdicts."
    ]


def _summary(reasons: Sequence[Finding]) -> Iterator[str]:
    """A reason that applies to many steps is given once."""
    first: dict[tuple[str, str], Finding] = {}
    for reason in reasons:
        first.setdefault((reason.code, "" if reason.place.step else reason.cause), reason)
    for reason in first.values():
        yield str(Finding(reason.code, reason.cause, "", reason.place))
    if len(reasons) > len(first):
        yield f"The re-evaluation lists {counted(len(reasons) - len(first), 'similar reason')}."


def _reasons(result: Result) -> Iterator[Finding]:
    for finding in result.finding_details:
        if finding.invalidates or finding.code == "rules.legal-verdict-differs":
            yield finding
    for criterion in result.criteria:
        if criterion.verdict not in ("pass", "invalid"):
            value = f"{criterion.value_text} {criterion.uncertainty_text}".strip()
            yield remark(
                f"{criterion.label} is {value}, and the limit is {criterion.limit_text}.",
                "Correct the fault, and repeat the check.",
                code="method.criterion-not-met",
            )


def same_outcome(stored: Result, current: Result) -> bool:
    """Whether verdicts, numbers and times agree. Texts are not compared: a release may reword."""
    return (
        current.agrees_with(stored)
        and _basis(current) == _basis(stored)
        and len(current.points) == len(stored.points)
        and all(map(_same_number, _numbers(stored), _numbers(current)))
    )


def _basis(result: Result) -> list[object]:
    """What a verdict is based on, besides the figures and the limits."""
    criteria = [(one.name, one.verdict, one.holds) for one in result.criteria]
    references = [(one.id, one.certificate, one.issuer, one.expires) for one in result.references]
    return [result.procedure, references, result.measured, criteria, result.started, result.ended]


def _numbers(result: Result) -> Iterator[float | None]:
    for criterion in result.criteria:
        expanded = criterion.budget.expanded if criterion.budget else None
        yield from (criterion.value, criterion.lower, criterion.upper, expanded)
    for point in result.points:
        yield from (point.reference, point.reading, point.start, point.end)


def _same_number(one: float | None, other: float | None) -> bool:
    if one is None or other is None:
        return one is other
    return math.isclose(one, other, rel_tol=1e-6, abs_tol=1e-9)
