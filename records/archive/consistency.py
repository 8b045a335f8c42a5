"""What an archived result must satisfy, whichever version of Spanzero evaluated it.

Another version's result cannot be reproduced, so these checks take the place of that comparison.
Each asks only whether the result claims more than its own evidence shows.
"""

import math
from collections.abc import Iterator
from datetime import timedelta

from calib.decimals import compare
from calib.messages import Message
from procedures.result import Criterion, Point, Result, worst
from procedures.rules.limit import Limit
from procedures.rules.limit_set import LimitSet
from procedures.rules.ruleset import RuleSet
from records.archive.faults import ASK_AGAIN

# These calculate a criterion's bound for each run, in the unit of the limit with the same name.
_OWN_BOUNDS = ("bag-vs-modal", "end-to-end", "equivalency", "interference")
_SUBJECT = {"components", "technology", "full_scale", "portable", "fuels", "adjustment"}
# Other windows can move the start of a run across midnight.
_MAX_DATE_SHIFT = timedelta(days=1)


def inconsistencies(number: int, stored: Result, rules: RuleSet) -> Iterator[Message]:
    """Where a result contradicts itself, or the rule set that is archived with it."""
    details = [*_in_verdict(stored, rules), *_in_criteria(stored), *_in_limits(stored, rules)]
    for detail in details:
        cause = f"Result {number} contradicts itself: {detail}."
        yield Message("archive.result-inconsistent", cause, ASK_AGAIN)


def differences_from_run(number: int, stored: Result, current: Result) -> Iterator[Message]:
    """The differences from the re-evaluated result that no change of method can explain."""
    for detail in [*_in_identity(stored, current), *_in_readings(stored, current)]:
        cause = f"Result {number} does not agree with its sheet and logs: {detail}."
        yield Message("archive.result-not-of-run", cause, ASK_AGAIN)


def _in_verdict(result: Result, rules: RuleSet) -> Iterator[str]:
    verdict, verdicts = result.verdict, [criterion.verdict for criterion in result.criteria]
    if verdict == "invalid":
        if not result.unmet:
            yield "the run is invalid, but no reason is given"
    elif not verdicts or worst(verdicts) != verdict:
        yield f"the verdict {verdict} does not follow from the criteria"
    elif result.unmet and verdict.endswith("pass"):
        yield f"the verdict is {verdict}, although a condition of the procedure is not met"
    if not rules.based_on and result.legal_verdict != verdict:
        yield "the legal verdict differs, although the rules are the legal ones"


def _in_criteria(result: Result) -> Iterator[str]:
    for criterion in result.criteria:
        name, value, figure = criterion.name, criterion.value, result.figures.get(criterion.name)
        passes = criterion.verdict.endswith("pass")
        if passes and not (criterion.holds and _is_within(value, criterion.lower, criterion.upper)):
            yield f"the criterion {name} passes, but its value is not within its limit"
        if figure is None or figure.unit != criterion.unit:
            continue
        if value is None or not math.isclose(figure.value, value, abs_tol=1e-9):
            yield f"the criterion {name} and its figure have different values"


def _in_limits(result: Result, rules: RuleSet) -> Iterator[str]:
    if (result.rules, result.regulation) != (rules.name, rules.regulation):
        yield f"it names the rule set {result.rules}, but {rules.name} is archived with it"
    for name, limit in result.limits.items():
        if _terms(limit) not in map(_terms, rules.entries(name)):
            yield f"the limit {name} is not the one in its rule set"
    if result.procedure in _OWN_BOUNDS or not result.standing.endswith("pass"):
        return
    # A pass must meet the laboratory's limits and the legal ones.
    for applied in (rules, rules.legal()):
        limits = LimitSet(applied, result.subject, result.procedure)
        for criterion in result.criteria:
            name = f"{result.procedure}.{criterion.name}"
            if _exceeds(criterion, limits.find(name)):
                yield f"the criterion {criterion.name} is outside the limit in its rule set"


def _terms(limit: Limit) -> tuple[object, ...]:
    return limit.lower, limit.upper, limit.is_strict, limit.value, limit.one_of, limit.unit


def _exceeds(criterion: Criterion, limit: Limit | None) -> bool:
    if limit is None or criterion.value is None or limit.unit != criterion.unit:
        return False
    either_sign = limit.lower is None and criterion.lower is not None
    value = abs(criterion.value) if either_sign else criterion.value
    return not _is_within(value, limit.lower, limit.upper)


def _is_within(value: float | None, lower: float | None, upper: float | None) -> bool:
    if value is None:  # the criterion compares words
        return lower is None and upper is None
    return (lower is None or compare(value, lower) >= 0) and (
        upper is None or compare(value, upper) <= 0
    )


def _in_identity(stored: Result, current: Result) -> Iterator[str]:
    if stored.procedure != current.procedure:
        yield f"the run is a {current.procedure} check"
    if stored.subject.model_dump(include=_SUBJECT) != current.subject.model_dump(include=_SUBJECT):
        yield "the channel, range, fuel or adjustment differs"
    if current.simulated and not stored.simulated:
        yield "the run is simulated"
    if stored.started and stored.started.date() != stored.date:
        yield "its start time is not on its date"
    if _is_redated(stored, current):
        yield f"the run is dated {current.started or current.date}"


def _is_redated(stored: Result, current: Result) -> bool:
    if not stored.date or not current.date:
        return stored.date != current.date
    if any(point.start is not None for point in current.points):
        return abs(stored.date - current.date) > _MAX_DATE_SHIFT
    is_typed = current.started == current.ended
    return stored.date != current.date or (is_typed and stored.started != current.started)


def _in_readings(stored: Result, current: Result) -> Iterator[str]:
    """A typed reading, or the mean of the same samples, does not depend on the method."""
    readings: dict[tuple[object, ...], list[Point]] = {}
    for point in current.points:
        if point.typed or (point.samples and point.start is not None):
            readings.setdefault(_source(point), []).append(point)
    for point in stored.points:
        same_source = readings.get(_source(point), [])
        if same_source and not any(_same_reading(point, other) for other in same_source):
            yield f"step {point.step} has another reading"


def _source(point: Point) -> tuple[object, ...]:
    return point.step, point.gas, point.unit, point.typed, point.start, point.end, point.samples


def _same_reading(stored: Point, current: Point) -> bool:
    if stored.reading is None or current.reading is None:
        return True
    # A version may assign a sample on the edge of a window differently.
    return math.isclose(stored.reading, current.reading, abs_tol=(current.sd or 0) + 1e-9)
