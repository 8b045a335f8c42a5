"""The decision rules of ILAC-G8:09/2019, 4.2."""

from collections.abc import Mapping, Sequence

from calib.decimals import compare, format_number, two_digits
from calib.wording import listed
from procedures.judgement import Judgement
from procedures.result import Budget, Criterion, Verdict, worst
from procedures.rules.limit import with_unit
from procedures.sheets.sheet import Sheet


def rule_text(sheet: Sheet) -> str:
    band = "w = U" if sheet.guard_factor == 1 else f"w = {format_number(sheet.guard_factor)} U"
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
        decided.append(_weighed(criterion, budgets.get(shown_one.name), verdict))
        if len(points) > 1:
            each = [_weighed(p, budgets.get(p.name), verdicts[p.label]) for p in points]
            _table_each(each, criterion, run)
    run.criteria = decided
    if sheet.decision_rule != "simple" and run.stated:
        run.findings.append("These values have no U, so no guard band narrows their limits.")


def _weighed(criterion: Criterion, budget: Budget | None, verdict: Verdict) -> Criterion:
    """Its value is printed at least as far as its U is."""
    text, value = criterion.value_text, criterion.value
    if budget and budget.expanded and value is not None:
        places = min(9, _decimals(two_digits(budget.expanded)))
        if _decimals(number := text.split(" ")[0]) < places and "e" not in number:
            text = with_unit(f"{round(value, places) + 0.0:.{places}f}", criterion.unit)
    return criterion.model_copy(update={"budget": budget, "verdict": verdict, "value_text": text})


def _decimals(number: str) -> int:
    return len(number.partition(".")[2])


def _table_each(points: Sequence[Criterion], criterion: Criterion, run: Judgement) -> None:
    if any(point.uncertainty_text for point in points):
        run.table(
            f"{criterion.label.partition(' (')[0]}: each point with its U",
            ["Point", "Value", "U", "Limit"],
            ([p.label, p.value_text, p.uncertainty_text or "–", p.limit_text] for p in points),
        )


def _verdict(criterion: Criterion, budget: Budget | None, sheet: Sheet, run: Judgement) -> Verdict:
    if sheet.decision_rule == "simple" or budget is None or criterion.margin is None:
        return criterion.verdict
    if budget.expanded is None:
        cause = "this check has none. Give"
        if run.inputs:
            cause = (
                f"nothing gives the uncertainty of: {listed(budget.unknown)}. Name the references, "
                "or give"
            )
        run.unmet.append(f'The decision rule needs U, and {cause} decision_rule = "simple".')
        return "invalid"
    band = sheet.guard_factor * budget.expanded
    # The edge of the guard band belongs to it where the clause says "less than".
    inside = compare(criterion.margin, band)
    if criterion.holds and (inside > 0 or (inside == 0 and not criterion.strict)):
        return "pass"
    if sheet.decision_rule == "guard-band" or compare(-criterion.margin, band) > 0:
        return "fail"
    return "conditional-pass" if criterion.holds else "conditional-fail"
