"""What the decision has to say about a criterion's range and its uncertainty."""

import math
from collections.abc import Iterator, Sequence

from calib.decimals import two_digits
from calib.messages import Finding, invalid, remark
from calib.wording import listed
from procedures.decision.criteria import range_end_text
from procedures.decision.ranges import ValueRange
from procedures.evaluation.outcome import Comparison
from procedures.evidence.evidence import Evidence
from procedures.result import Criterion, Verdict
from procedures.rules.limit import with_unit

# By the start of the name of the largest contribution.
_LOWER_UNCERTAINTY = {
    "Zero gas, taken": "Name the zero gas with zero_gas, and enter its certified impurity.",
    "Zero gas": "Use a zero gas with a lower certified impurity.",
    "Cylinder": "If the analyser was spanned with this cylinder, give its ID as spanned_with. "
    "Otherwise, use a more accurate gas.",
    "Divider": "Use a more accurate divider, or undivided gases.",
    "Resolution": "Log more digits, or give resolution if the analyser's last digit is finer.",
    "Scatter": "Use longer windows.",
    "Slow noise": "Let the analyser warm up, and log zero or span gas for several minutes.",
    "Interpolation": "Log at a higher rate.",
}


def undecided(comparison: Comparison, label: str, possible: ValueRange) -> Finding:
    """The reason for an invalid run. Its remedy is that of the largest limitation."""
    limit, largest = comparison.limit, possible.causes[0]
    low, high = possible.bounded(comparison)
    lowest, highest = range_end_text(low, comparison), range_end_text(high, comparison)
    extent = {
        (True, True): f"anywhere from {lowest} to {highest}",
        (True, False): f"{lowest} or more",
        (False, True): f"{highest} or less",
        (False, False): "of any size",
    }[low is not None, high is not None]
    return invalid(
        f'The log cannot decide the criterion "{label}". Its true value may be {extent}, and the '
        f"limit is {limit.text(4, either_sign=comparison.either_sign)}.",
        largest.remedy,
        code="criterion.undecided",
        step=largest.place.step,
    )


def check_uncertainty_known(criterion: Criterion, evidence: Evidence) -> Iterator[Finding]:
    """For a decision rule that needs U."""
    if (
        criterion.budget is None
        or criterion.budget.expanded is not None
        or criterion.margin is None
    ):
        return
    if evidence.error_sources:
        yield invalid(
            "The decision rule needs the expanded uncertainty U, but these uncertainties are "
            f"not known: {listed(criterion.budget.unknown)}.",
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


def check_uncertainty_size(
    comparisons: Sequence[Comparison], points: Sequence[Criterion], label: str
) -> Iterator[Finding]:
    """Say why U is larger than the whole tolerance, at the point where that is worst."""

    def ratio(index: int) -> float:
        budget, limit = points[index].budget, comparisons[index].limit
        expanded = budget.expanded if budget else None
        return expanded / limit.tolerance if expanded and limit.tolerance else 0.0

    worst = max(range(len(points)), key=ratio)
    point, budget = points[worst], points[worst].budget
    if not (budget and budget.expanded and 1 < ratio(worst) < math.inf):
        return
    source = budget.contributions[0].name
    remedies = (text for start, text in _LOWER_UNCERTAINTY.items() if source.startswith(start))
    name = label if len(points) == 1 else f"{label.partition(' (')[0]}, {point.label}"
    yield remark(
        f'For "{name}", U is ±{with_unit(two_digits(budget.expanded), point.unit)}, which is more '
        f'than the limit of {point.limit_text} allows. Its largest contribution is "{source}".',
        next(remedies, "Reduce that contribution."),
        code="uncertainty.exceeds-limit",
    )


def check_deciding_point(
    points: Sequence[Criterion], printed: Criterion, verdict: Verdict
) -> Iterator[Finding]:
    if printed.verdict != verdict and verdict != "invalid":
        deciding = listed(point.label for point in points if point.verdict == verdict)
        yield remark(
            f"The verdict is decided by {deciding}, which is not the point that is shown.",
            "See the table that gives each point.",
            code="decision.other-point-decides",
        )


def check_all_measured(criteria: Sequence[Criterion]) -> Iterator[Finding]:
    missing = [criterion.label for criterion in criteria if criterion.holds is None]
    if missing or not criteria:
        yield invalid(
            f"The run gives no value for {listed(missing) or 'any criterion'}.",
            "Check the steps and the log.",
            code="criterion.not-measured",
        )
