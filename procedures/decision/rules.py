"""The verdict, by the decision rules of ILAC-G8:09/2019, 4.2."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from calib.decimals import compare, format_number
from calib.messages import Finding, invalid, remark
from calib.wording import listed
from procedures.decision.criteria import criterion_of
from procedures.evaluation.outcome import Comparison, Outcome, table_of
from procedures.evidence.evidence import Evidence
from procedures.result import Budget, Criterion, Table, Verdict, worst
from procedures.sheets.sheet import Sheet


@dataclass(frozen=True)
class Decision:
    """The verdict of a run, with all that led to it."""

    verdict: Verdict
    criteria: tuple[Criterion, ...]
    findings: tuple[Finding, ...]
    """Of the evidence, the outcome and the decision."""
    tables: tuple[Table, ...]
    """The points of each criterion that is the worst of several."""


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
    sheet: Sheet, evidence: Evidence, outcome: Outcome, budgets: Mapping[str, Budget]
) -> Decision:
    """A pass needs a valid run with criteria, each of which was measured and meets the rule."""
    criteria, tables = [], []
    findings = [*evidence.findings, *outcome.findings]
    for comparison in outcome.criteria:
        points = [
            _under_rule(criterion_of(point, budgets.get(point.name)), sheet)
            for point in comparison.points or [comparison]
        ]
        printed = points[_index_of_printed_point(comparison)]
        verdict = worst(point.verdict for point in points)
        criterion = criterion_of(comparison, printed.budget)
        criteria.append(criterion.model_copy(update={"verdict": verdict}))
        findings += _check_uncertainty_known(points, evidence)
        findings += _check_deciding_point(points, printed, verdict)
        if len(points) > 1 and any(point.uncertainty_text for point in points):
            tables.append(_table_of_points(comparison, points))
    if sheet.decision_rule != "simple" and not outcome.has_uncertainty:
        findings.append(
            remark(
                "These values have no measurement uncertainty, so no guard band is applied.",
                "Use simple acceptance for this check.",
                code="decision.no-guard-band",
                key="decision_rule",
            )
        )
    if not any(finding.invalidates for finding in findings):
        findings += _check_all_measured(criteria)
    if any(finding.invalidates for finding in findings):
        criteria = [criterion.model_copy(update={"verdict": "invalid"}) for criterion in criteria]
        return Decision("invalid", tuple(criteria), tuple(findings), tuple(tables))
    verdict = worst(criterion.verdict for criterion in criteria)
    return Decision(verdict, tuple(criteria), tuple(findings), tuple(tables))


def _under_rule(criterion: Criterion, sheet: Sheet) -> Criterion:
    return criterion.model_copy(update={"verdict": _verdict(criterion, sheet)})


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


def _check_uncertainty_known(points: Sequence[Criterion], evidence: Evidence) -> Iterator[Finding]:
    for point in points:
        if point.verdict != "invalid" or point.budget is None:
            continue
        if evidence.error_sources:
            yield invalid(
                "The decision rule needs the expanded uncertainty U, but these uncertainties are "
                f"not known: {listed(point.budget.unknown)}.",
                'Name the references, or set decision_rule to "simple".',
                code="decision.uncertainty-unknown",
                key="decision_rule",
            )
        else:
            yield invalid(
                "The decision rule needs the expanded uncertainty U, but this check has none.",
                'Set decision_rule to "simple".',
                code="decision.no-uncertainty",
                key="decision_rule",
            )


def _check_deciding_point(
    points: Sequence[Criterion], printed: Criterion, verdict: Verdict
) -> Iterator[Finding]:
    if printed.verdict != verdict:
        deciding = listed(point.label for point in points if point.verdict == verdict)
        yield remark(
            f"The verdict is decided by {deciding}, whose uncertainty is larger.",
            "See the table that gives each point with its U.",
            code="decision.other-point-decides",
        )


def _check_all_measured(criteria: Sequence[Criterion]) -> Iterator[Finding]:
    missing = [criterion.label for criterion in criteria if criterion.holds is None]
    if missing or not criteria:
        yield invalid(
            f"The run gives no value for {listed(missing) or 'any criterion'}.",
            "Check the steps and the log.",
            code="criterion.not-measured",
        )


def _table_of_points(comparison: Comparison, points: Sequence[Criterion]) -> Table:
    return table_of(
        f"{comparison.label.partition(' (')[0]}: each point with its U",
        ["Point", "Value", "U", "Limit"],
        (
            [point.label, point.value_text, point.uncertainty_text or "–", point.limit_text]
            for point in points
        ),
    )
