"""Each declared specification, compared with the measured value and the regulation's limit."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from calib.decimals import compare, digits_to_distinguish, format_against, format_number
from calib.messages import Place
from calib.units import duration_text
from procedures.checks.analyser.accuracy import tolerance
from procedures.rules.limit import Limit, with_unit
from procedures.rules.limit_set import LimitSet
from procedures.sheets.tolerance import Tolerance
from records.declaration.refusal import Reason
from records.entries import Record
from records.specifications import Declared, LinearityClaim
from records.status import RequiredCheck

NOT_DECLARED, NOT_MEASURED = "not declared", "no valid result"

_LINEARITY_LABELS = {"slope": "slope", "intercept_term": "intercept term", "see": "SEE", "r2": "r²"}


@dataclass(frozen=True, kw_only=True)
class Claim:
    """One row of the declaration's table of specifications."""

    label: str
    key: str | None = None
    """The key in `Declared`. None for a criterion that the manufacturer does not declare."""
    declared: str = ""
    measured: str
    required: str
    """The regulation's limit, as text."""
    limit: Limit
    """Gives the clause and the provenance."""
    record: Record | None
    """The result with the worst measured value."""
    supported: bool = True
    """The measured value is within the declared one."""
    legal: bool = True
    """The declared value is within the regulation's limit."""
    declared_ppm: str = ""
    """For interference: the declared value in ppm, at the span gas that was used."""

    @property
    def reasons(self) -> list[Reason]:
        """Why this row prevents the declaration."""
        if self.key is None:
            return []
        place = Place(key=self.key)
        if self.declared == NOT_DECLARED:
            missing = Reason(
                code="declaration.not-declared",
                cause=f"The analyser type declares no {self.key.replace('_', ' ')}.",
                remedy="Add the manufacturer's specification to the analyser type.",
                place=place,
            )
            return [missing]
        declared = f"The declared {self.label[0].lower()}{self.label[1:]}, {self.declared},"
        reasons = []
        if self.record and not self.supported:
            number = self.record.entry.number
            reasons.append(
                Reason(
                    code="declaration.better-than-measured",
                    cause=f"{declared} is better than the {self.measured} measured in result "
                    f"{number}.",
                    remedy="Declare a value that the measurement supports.",
                    place=place,
                    analyser=self.record.analyser.id,
                    result=number,
                )
            )
        if not self.legal:
            reasons.append(
                Reason(
                    code="declaration.outside-limit",
                    cause=f"{declared} is outside the limit of {self.limit.source}: "
                    f"{self.required}.",
                    remedy="Declare a value within that limit.",
                    place=place,
                )
            )
        return reasons


@dataclass(frozen=True)
class _Comparison:
    """What the claims of one required check are made from."""

    required: RequiredCheck
    declared: Declared
    records: list[Record]
    limits: LimitSet

    @property
    def full_scale(self) -> float:
        return self.required.subject.full_scale or 1.0

    def worst(self, badness: Callable[[Record], float]) -> Record | None:
        return max(self.records, key=badness, default=None)


def claims(
    required: RequiredCheck, declared: Declared, records: list[Record], limits: LimitSet
) -> list[Claim]:
    """The rows for one required check. Each is compared with the worst of the `records`."""
    rows = _ROWS.get(required.check, _criteria)
    if required.check == "interference" and not limits.find("interference.combined"):
        rows = _criteria  # the limit of an NDIR or NDUV channel depends on the emission test
    return list(rows(_Comparison(required, declared, records, limits)))


def _value(record: Record, figure: str) -> float:
    return record.result.figures[figure].value


def _is_within(value: float, bound: float, declared: Tolerance) -> bool:
    return compare(value, bound) < 0 if declared.strict else compare(value, bound) <= 0


def _is_legal(bound: float, declared: Tolerance, limit: Limit) -> bool:
    """A declared "less than 2" meets a limit of "less than 2"."""
    return limit.accepts(bound) or (declared.strict and compare(bound, limit.number) == 0)


def _text(declared: Tolerance | None) -> str:
    return NOT_DECLARED if declared is None else str(declared)


def _percent_of_full_scale(given: _Comparison, key: str, figure: str, limit: Limit) -> Claim:
    """The row of a specification whose figure and limit are in % FS."""
    declared: Tolerance | None = getattr(given.declared, key)
    bound = 100 * declared.at(0, given.full_scale) / given.full_scale if declared else 0.0
    record = given.worst(lambda record: abs(_value(record, figure)))
    value = abs(_value(record, figure)) if record else 0.0
    measured = f"{format_against(value, bound, limit.number, digits=3)} % FS"
    return Claim(
        label=key.replace("_", " ").capitalize(),
        key=key,
        declared=_text(declared),
        measured=measured if record else NOT_MEASURED,
        required=limit.text(),
        limit=limit,
        record=record,
        supported=declared is not None and _is_within(value, bound, declared),
        legal=declared is not None and _is_legal(bound, declared, limit),
    )


def _noise(given: _Comparison) -> Iterator[Claim]:
    yield _percent_of_full_scale(given, "noise", "peak_to_peak", given.limits["noise.peak_to_peak"])


def _repeatability(given: _Comparison) -> Iterator[Claim]:
    limit = given.limits["repeatability.repeatability"]
    yield _percent_of_full_scale(given, "repeatability", "repeatability", limit)


def _drift(given: _Comparison) -> Iterator[Claim]:
    """Zero and span drift, and their interval, which the shortest run must cover."""
    limit = given.limits["drift.drift"]
    yield _percent_of_full_scale(given, "zero_drift", "zero_drift", limit)
    yield _percent_of_full_scale(given, "span_drift", "span_drift", limit)
    declared = given.declared.drift_interval
    record = given.worst(lambda record: -_value(record, "interval"))
    seconds = _value(record, "interval") if record else 0.0
    yield Claim(
        label="Drift interval",
        key="drift_interval",
        declared=NOT_DECLARED if declared is None else duration_text(declared),
        measured=duration_text(seconds) if record else NOT_MEASURED,
        required="set by the manufacturer",
        limit=limit.model_copy(update={"clause": ""}),
        record=record,
        supported=bool(declared and compare(seconds, declared) >= 0),
    )


def _accuracy(given: _Comparison) -> Iterator[Claim]:
    """The point whose error is the largest fraction of the declared tolerance."""
    declared, legal, full_scale = given.declared.accuracy, tolerance(given.limits), given.full_scale
    claim = Claim(
        label="Accuracy",
        key="accuracy",
        declared=_text(declared),
        measured=NOT_MEASURED,
        required=f"≤ {legal}",
        limit=given.limits["accuracy.of_reading"],
        record=None,
        legal=declared is not None and _is_never_wider(declared, legal, full_scale),
    )
    points = [
        (abs(point.reading - point.reference), point.reading, record)
        for record in given.records
        for point in record.result.points
        if point.reading is not None and point.reference is not None
    ]
    if not points:
        yield claim
        return
    applied = declared or legal

    def fraction_used(point: tuple[float, float, Record]) -> float:
        error, reading, _ = point
        return error / max(applied.at(reading, full_scale), 1e-12)

    error, reading, record = max(points, key=fraction_used)
    bound = applied.at(reading, full_scale)
    if applied.of_reading * abs(reading) / 100 >= bound > 0:
        base, unit = abs(reading), "% of reading"
    else:
        base, unit = full_scale, "% FS"
    measured = f"{format_against(100 * error / base, 100 * bound / base, digits=3)} {unit}"
    supported = _is_within(error, bound, applied)
    yield replace(claim, measured=measured, record=record, supported=supported)


def _is_never_wider(declared: Tolerance, legal: Tolerance, full_scale: float) -> bool:
    # Each is a line with one bend, so the ends and the legal tolerance's bend decide.
    bend = min(full_scale, 100 * legal.at(0, full_scale) / legal.of_reading)
    return all(
        compare(declared.at(level, full_scale), legal.at(level, full_scale)) <= 0
        for level in (0, bend, full_scale)
    )


def _linearity(given: _Comparison) -> Iterator[Claim]:
    declared = given.declared.linearity
    if declared is None and given.required.channel.compensation_only:
        declared = LinearityClaim()
    for figure in _LINEARITY_LABELS:
        yield _linearity_figure(given, figure, declared)


def _linearity_figure(given: _Comparison, figure: str, declared: LinearityClaim | None) -> Claim:
    legal = given.limits[f"linearity.{figure}"]
    own = _declared_limit(figure, getattr(declared, figure, None), legal)
    ideal = 1 if figure in ("slope", "r2") else 0
    record = given.worst(lambda record: abs(_value(record, figure) - ideal))
    value = _value(record, figure) if record else 0.0
    digits = min(9, digits_to_distinguish(value, [1], 5)) if ideal else 3
    measured = format_against(value, *own.bounds, *legal.bounds, digits=digits)
    return Claim(
        label=f"Linearity: {_LINEARITY_LABELS[figure]}",
        key="linearity",
        declared=own.text() if declared else NOT_DECLARED,
        measured=with_unit(measured, legal.unit) if record else NOT_MEASURED,
        required=legal.text(),
        limit=legal,
        record=record,
        supported=own.accepts(value),
        legal=all(map(legal.accepts, own.bounds)),
    )


def _declared_limit(figure: str, value: float | None, legal: Limit) -> Limit:
    """A declared linearity figure as a limit. Without a value, the regulation's is declared."""
    if value is None:
        return legal
    if figure == "slope":
        return legal.model_copy(update={"at_least": 1 - value / 100, "at_most": 1 + value / 100})
    return legal.model_copy(update={"at_least" if figure == "r2" else "at_most": value})


def _interference(given: _Comparison) -> Iterator[Claim]:
    """The combined interference for one fuel, in the run that is nearest to the declared value."""
    fuel, full_scale = given.required.fuel, given.full_scale
    by_fuel = given.declared.interference or {}
    declared = by_fuel.get(fuel or "*") or by_fuel.get("*")
    absolute = given.limits["interference.combined"]
    relative = given.limits.find("interference.share")
    legal = Tolerance(of_reading=relative.number if relative else 0, ppm=absolute.number)

    def span_reading(record: Record | None) -> float:
        if record and "span_reading" in record.result.figures:
            return _value(record, "span_reading")
        return full_scale if relative else 0.0

    def declared_ppm(record: Record | None) -> float:
        return declared.at(span_reading(record), full_scale) if declared else 0.0

    record = given.worst(lambda record: abs(_value(record, "combined")) - declared_ppm(record))
    value = _value(record, "combined") if record else 0.0
    bound = declared_ppm(record)
    # If the limit has no relative term, a declared relative term is largest at full scale.
    level = span_reading(record) if relative else full_scale
    limit = absolute.up_to(legal.at(level, full_scale), "ppm")
    sign = "−" if value < 0 else ""
    measured = f"{sign}{format_against(abs(value), bound, limit.number, digits=3)} ppm"
    if relative:
        measured += f" at {format_number(level)} ppm"
    yield Claim(
        label=f"Interference ({fuel})" if fuel else "Interference",
        key="interference",
        declared=_text(declared),
        measured=measured if record else NOT_MEASURED,
        required=f"≤ {legal}" if absolute.below is None else f"< {legal}",
        limit=absolute,
        record=record,
        supported=declared is not None and _is_within(abs(value), bound, declared),
        legal=declared is not None and _is_legal(declared.at(level, full_scale), declared, limit),
        declared_ppm=format_number(bound, 3) if declared else NOT_DECLARED,
    )


def _criteria(given: _Comparison) -> Iterator[Claim]:
    """For a check without a declared value: each criterion, where its margin is smallest."""
    found = [(one, record) for record in given.records for one in record.result.criteria]
    for name in dict.fromkeys(criterion.name for criterion, _ in found):
        of_name = [(criterion, record) for criterion, record in found if criterion.name == name]
        criterion, record = min(of_name, key=lambda pair: pair[0].margin or 0.0)
        yield Claim(
            label=criterion.label,
            measured=criterion.value_text,
            required=criterion.limit_text,
            limit=Limit(value=0.0, clause=criterion.clause, provenance=criterion.provenance),
            record=record,
        )


_ROWS: dict[str, Callable[[_Comparison], Iterator[Claim]]] = {
    "linearity": _linearity,
    "accuracy": _accuracy,
    "repeatability": _repeatability,
    "noise": _noise,
    "drift": _drift,
    "interference": _interference,
}
