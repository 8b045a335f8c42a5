"""The decision rules of ILAC-G8:09/2019, 4.2."""

from collections.abc import Mapping

from calib.decimals import order, shown
from calib.errors import listed
from procedures.judgement import Judgement
from procedures.result import Budget, Criterion, Verdict, worst
from procedures.sheets.sheet import Sheet


def rule_text(sheet: Sheet) -> str:
    band = "w = U" if sheet.guard_factor == 1 else f"w = {shown(sheet.guard_factor)} U"
    return {
        "simple": "simple acceptance (ILAC-G8, 4.2.1): the value itself is held to the limit",
        "guard-band": f"guard band (ILAC-G8, 4.2.2): a pass lies inside the limit by {band}",
        "four-way": f"four verdicts (ILAC-G8, 4.2.3): within {band} of the limit it is conditional",
    }[sheet.decision_rule]


def decide(sheet: Sheet, run: Judgement, budgets: Mapping[str, Budget]) -> None:
    """Give each criterion its budget, and its verdict under the sheet's rule."""
    decided = []
    for criterion in run.criteria:
        # Where a criterion is the worst of several points, each must stand the rule.
        points = run.each_point.get(criterion.name, [criterion])
        printed = (criterion.value, criterion.margin)
        shown_one = next((p for p in points if (p.value, p.margin) == printed), criterion)
        verdicts = {
            point.label: _verdict(point, budgets.get(point.name), sheet, run) for point in points
        }
        verdict = worst(verdicts.values())
        if verdict != verdicts.get(shown_one.label, verdict):
            deciding = listed(label for label, own in verdicts.items() if own == verdict)
            run.findings.append(f"With its larger uncertainty, {deciding} decides the verdict.")
        decided.append(
            criterion.model_copy(update={"budget": budgets.get(shown_one.name), "verdict": verdict})
        )
    run.criteria = decided
    if sheet.decision_rule != "simple" and run.stated:
        run.findings.append("These values have no U, so no guard band narrows their limits.")


def _verdict(criterion: Criterion, budget: Budget | None, sheet: Sheet, run: Judgement) -> Verdict:
    if sheet.decision_rule == "simple" or budget is None or criterion.margin is None:
        return criterion.verdict
    if budget.expanded is None:
        run.unmet.append(
            "The decision rule needs U, and nothing gives the uncertainty of: "
            f"{listed(budget.unknown)}. "
            'Name the references, or give decision_rule = "simple".'
        )
        return "invalid"
    band = sheet.guard_factor * budget.expanded
    # The edge of the guard band belongs to it where the clause says "less than".
    inside = order(criterion.margin, band)
    if criterion.holds and (inside > 0 or (inside == 0 and not criterion.strict)):
        return "pass"
    if sheet.decision_rule == "guard-band" or order(-criterion.margin, band) > 0:
        return "fail"
    return "conditional-pass" if criterion.holds else "conditional-fail"
