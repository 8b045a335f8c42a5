"""The verdict, by the decision rules of ILAC-G8:09/2019, 4.2."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from calib.decimals import compare, format_number
from calib.messages import Finding, remark
from procedures.decision.criteria import criterion_of, range_end_text
from procedures.decision.findings import (
    check_all_measured,
    check_deciding_point,
    check_uncertainty_known,
    check_uncertainty_size,
    undecided,
)
from procedures.decision.ranges import ValueRange
from procedures.display import table_of
from procedures.evaluation.outcome import Comparison, Outcome
from procedures.evidence.evidence import Evidence
from procedures.result import Budget, Criterion, Table, Verdict, worst
from procedures.sheets.sheet import Sheet

_HUGE = 1e11  # in place of the end of a range that is not bounded


@dataclass(frozen=True)
class Decision:
    """The verdict of a run, with all that led to it."""

    verdict: Verdict
    criteria: tuple[Criterion, ...]
    findings: tuple[Finding, ...]
    """Of the evidence, the outcome and the decision."""
    tables: tuple[Table, ...]
    """The points of each criterion that is the worst of several, and the ranges."""


def rule_text(sheet: Sheet) -> str:
    """The sheet's decision rule, as a report states it."""
    band = "w = U" if sheet.guard_factor == 1 else f"w = {format_number(sheet.guard_factor)} U"
    return {
        "simple": "simple acceptance (ILAC-G8, 4.2.1): the measured value is compared with the "
        "limit",
        "guard-band": f"guard band (ILAC-G8, 4.2.2): a pass must be inside the limit by {band}",
        "four-way": f"four verdicts (ILAC-G8, 4.2.3): within {band} of the limit, the verdict is "
        "conditional",
    }[sheet.decision_rule]


def decide(
    sheet: Sheet,
    evidence: Evidence,
    outcome: Outcome,
    ranges: Mapping[str, ValueRange],
    budgets: Mapping[str, Budget],
) -> Decision:
    """A pass needs a valid run with criteria, each of which was measured and meets the rule.

    A criterion passes if its whole range passes, and fails if its whole range fails. Otherwise it
    is undecided, and the run is invalid unless another criterion fails.
    """
    criteria, tables, open_questions = [], [], []
    findings = [*evidence.findings, *outcome.findings, *_check_rule_applies(sheet, outcome)]
    for comparison in outcome.criteria:
        each = comparison.points or [comparison]
        points = [_decided(one, ranges.get(one.name), budgets.get(one.name), sheet) for one in each]
        printed = points[_index_of_printed_point(comparison)]
        verdict = worst(point.verdict for point in points)
        criterion = criterion_of(comparison, printed.budget)
        decided = {"verdict": verdict, "possible_range": printed.possible_range}
        criteria.append(criterion.model_copy(update=decided))
        for one, point in zip(each, points, strict=True):
            if sheet.decision_rule != "simple":
                findings += check_uncertainty_known(point, evidence)
            possible = ranges.get(one.name)
            if possible and possible.causes and point.verdict == "invalid":
                label = f"{comparison.label.partition(' (')[0]}, {one.label}"
                open_questions.append(
                    undecided(one, label if comparison.points else one.label, possible)
                )
                findings += possible.causes
            elif possible:
                findings += possible.notable
        findings += check_deciding_point(points, printed, verdict)
        findings += check_uncertainty_size(each, points, comparison.label)
        if len(points) > 1 and any(point.uncertainty_text for point in points):
            tables.append(_table_of_points(comparison, points))
    tables += _table_of_ranges(outcome, criteria)
    return _conclusion(criteria, findings, open_questions, tables)


def _conclusion(
    criteria: list[Criterion],
    findings: list[Finding],
    open_questions: list[Finding],
    tables: list[Table],
) -> Decision:
    if not any(finding.invalidates for finding in findings):
        findings = [*findings, *check_all_measured(criteria)]
    is_valid = not any(finding.invalidates for finding in findings)
    verdict = worst(criterion.verdict for criterion in criteria) if is_valid else "invalid"
    if verdict == "invalid":
        criteria = [criterion.model_copy(update={"verdict": "invalid"}) for criterion in criteria]
        findings = [*findings, *open_questions]
    return Decision(verdict, tuple(criteria), tuple(findings), tuple(tables))


def _decided(
    comparison: Comparison, possible: ValueRange | None, budget: Budget | None, sheet: Sheet
) -> Criterion:
    criterion = criterion_of(comparison, budget)
    if possible is None or possible.low == possible.high:
        return criterion.model_copy(update={"verdict": _verdict(criterion, sheet)})
    # The verdict can only get better toward the middle of the limit, and worse toward the ends.
    limit = comparison.limit
    middle = 0.0 if comparison.either_sign else sum(limit.bounds) / len(limit.bounds)
    values = [max(possible.low, -_HUGE), min(possible.high, _HUGE)]
    values.append(min(max(middle, values[0]), values[1]))
    verdicts = {_verdict(criterion_of(replace(comparison, value=v), budget), sheet) for v in values}
    is_decided = verdicts <= {"pass", "conditional-pass"} or verdicts <= {
        "fail",
        "conditional-fail",
    }
    verdict = "invalid"
    if is_decided:
        verdict = min(verdicts, key=lambda one: not one.startswith("conditional"))
    return criterion.model_copy(
        update={"verdict": verdict, "possible_range": possible.bounded(comparison)}
    )


def _verdict(criterion: Criterion, sheet: Sheet) -> Verdict:
    budget, margin = criterion.budget, criterion.margin
    if sheet.decision_rule == "simple" or budget is None or margin is None:
        return criterion.verdict
    if budget.expanded is None:
        return "invalid"
    band = sheet.guard_factor * budget.expanded
    # Where the clause says "less than", the edge of the guard band does not pass.
    clears_band = compare(margin, band) > 0 if criterion.strict else compare(margin, band) >= 0
    if criterion.holds and clears_band:
        return "pass"
    if sheet.decision_rule == "guard-band" or compare(-margin, band) > 0:
        return "fail"
    return "conditional-pass" if criterion.holds else "conditional-fail"


def _index_of_printed_point(comparison: Comparison) -> int:
    """Of the point whose value and limit the criterion shows."""
    shown = [(point.value, point.limit) for point in comparison.points]
    return shown.index((comparison.value, comparison.limit)) if shown else 0


def _check_rule_applies(sheet: Sheet, outcome: Outcome) -> Iterator[Finding]:
    if sheet.decision_rule != "simple" and not outcome.has_uncertainty:
        yield remark(
            "These values have no measurement uncertainty, so no guard band is applied.",
            "Use simple acceptance for this check.",
            code="decision.no-guard-band",
            key="decision_rule",
        )


def _table_of_ranges(outcome: Outcome, criteria: Sequence[Criterion]) -> list[Table]:
    """Empty unless the log leaves a criterion in doubt by a tenth of its limit or more."""
    rows = []
    for comparison, criterion in zip(outcome.criteria, criteria, strict=True):
        if criterion.possible_range is None:
            continue
        low, high = criterion.possible_range
        if low is None or high is None or high - low >= comparison.limit.tolerance / 10:
            ends = (
                criterion.value_text if end == criterion.value else range_end_text(end, comparison)
                for end in (low, high)
            )
            rows.append([criterion.label, criterion.value_text, *ends])
    title = "Range that the log leaves for the true value"
    return [table_of(title, ["Criterion", "As logged", "Lowest", "Highest"], rows)] if rows else []


def _table_of_points(comparison: Comparison, points: Sequence[Criterion]) -> Table:
    return table_of(
        f"{comparison.label.partition(' (')[0]}: each point with its U",
        ["Point", "Value", "U", "Limit"],
        (
            [point.label, point.value_text, point.uncertainty_text or "–", point.limit_text]
            for point in points
        ),
    )
