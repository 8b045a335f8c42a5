"""Each declared figure beside the measured one and the regulation's."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from calib.decimals import compare, digits_to_tell, format_against, format_number
from calib.units import duration_text
from procedures.checks.analyser.accuracy import tolerance
from procedures.rules.limit import Limit, with_unit
from procedures.rules.limit_set import LimitSet
from procedures.sheets.tolerance import Tolerance
from records.analysers import Declared, LinearityClaim
from records.entries import Record
from records.status import RequiredCheck

NOT_DECLARED, NOT_MEASURED = "not declared", "no valid result"


@dataclass(frozen=True)
class Claim:
    label: str
    declared: str
    measured: str
    limit: Limit
    required: str
    record: Record | None
    faults: tuple[str, ...] = ()
    declared_here: str = ""
    """Of interference: what is declared, in ppm at the span gas used."""


def claims(
    need: RequiredCheck, declared: Declared, records: list[Record], limits: LimitSet
) -> list[Claim]:
    """With several analysers examined, the worst of their `records` stands beside each figure."""
    compare = _COMPARISONS.get(need.check)
    if need.check == "interference" and not limits.find("interference.combined"):
        compare = None  # the limit of an NDIR or NDUV channel depends on the test
    return list(compare(need, declared, records, limits) if compare else _undeclared(records))


def _worst(records: list[Record], badness: Callable[[Record], float]) -> Record | None:
    return max(records, key=badness, default=None)


def _value(record: Record, figure: str) -> float:
    return record.result.figures[figure].value


def _is_within(value: float, bound: float, claim: Tolerance) -> bool:
    return compare(value, bound) < (0 if claim.strict else 1)


def _is_legal(bound: float, claim: Tolerance, limit: Limit) -> bool:
    return limit.accepts(bound) or (claim.strict and compare(bound, limit.number) == 0)


def _claim(
    label: str,
    key: str,
    declared: object,
    measured: str,
    limit: Limit,
    required: str,
    record: Record | None,
    *,
    borne_out: bool,
    legal: bool,
) -> Claim:
    faults, name = [], label[0].lower() + label[1:]
    if declared is None:
        faults.append(f"the type declares no {key}.")
    else:
        if record and not borne_out:
            faults.append(
                f"the declared {name}, {declared}, is better than the {measured} measured "
                f"in result {record.entry.number}."
            )
        if not legal:
            faults.append(
                f"the declared {name}, {declared}, is outside {limit.source}: {required}."
            )
    text = NOT_DECLARED if declared is None else str(declared)
    return Claim(label, text, measured, limit, required, record, tuple(faults))


def _share(
    label: str,
    key: str,
    claim: Tolerance | None,
    figure: str,
    limit: Limit,
    need: RequiredCheck,
    records: list[Record],
) -> Claim:
    """A figure in per cent of full scale."""
    full_scale = need.subject.full_scale or 1.0
    bound = 100 * claim.at(0, full_scale) / full_scale if claim else 0.0
    record = _worst(records, lambda record: abs(_value(record, figure)))
    value = abs(_value(record, figure)) if record else 0.0
    return _claim(
        label,
        key,
        claim,
        f"{format_against(value, bound, limit.number, digits=3)} % FS" if record else NOT_MEASURED,
        limit,
        limit.text(),
        record,
        borne_out=bool(claim and _is_within(value, bound, claim)),
        legal=bool(claim and _is_legal(bound, claim, limit)),
    )


def _noise(
    need: RequiredCheck, declared: Declared, records: list[Record], limits: LimitSet
) -> Iterator[Claim]:
    limit = limits["noise.peak_to_peak"]
    yield _share("Noise", "noise", declared.noise, "peak_to_peak", limit, need, records)


def _repeatability(
    need: RequiredCheck, declared: Declared, records: list[Record], limits: LimitSet
) -> Iterator[Claim]:
    name = "repeatability"
    yield _share(
        name.title(), name, declared.repeatability, name, limits[f"{name}.{name}"], need, records
    )


def _drift(
    need: RequiredCheck, declared: Declared, records: list[Record], limits: LimitSet
) -> Iterator[Claim]:
    limit = limits["drift.drift"]
    yield _share(
        "Zero drift", "zero_drift", declared.zero_drift, "zero_drift", limit, need, records
    )
    yield _share(
        "Span drift", "span_drift", declared.span_drift, "span_drift", limit, need, records
    )
    record = _worst(records, lambda record: -_value(record, "interval"))
    seconds, claim = _value(record, "interval") if record else 0.0, declared.drift_interval
    yield _claim(
        "Drift interval",
        "drift_interval",
        claim and duration_text(claim),
        duration_text(seconds) if record else NOT_MEASURED,
        limit.model_copy(update={"clause": ""}),
        "the maker's to state",
        record,
        borne_out=bool(claim and compare(seconds, claim) >= 0),
        legal=True,
    )


def _accuracy(
    need: RequiredCheck, declared: Declared, records: list[Record], limits: LimitSet
) -> Iterator[Claim]:
    claim, law, full_scale = declared.accuracy, tolerance(limits), need.subject.full_scale or 1.0
    errors = [
        (point.reading - point.reference, point.reading, record)
        for record in records
        for point in record.result.points
        if point.reading is not None and point.reference is not None
    ]
    measured, record, borne_out = NOT_MEASURED, None, True
    if errors:
        yardstick = claim or law
        error, reading, record = max(
            errors, key=lambda found: abs(found[0]) / max(yardstick.at(found[1], full_scale), 1e-12)
        )
        bound = yardstick.at(reading, full_scale)
        borne_out = _is_within(abs(error), bound, yardstick)
        of_reading = yardstick.of_reading * abs(reading) / 100 >= bound > 0
        base, unit = (abs(reading), "% of reading") if of_reading else (full_scale, "% FS")
        measured = f"{format_against(100 * abs(error) / base, 100 * bound / base, digits=3)} {unit}"
    # Both are straight lines with one bend, so they can only part at the ends or at the law's bend.
    bend = min(full_scale, 100 * law.at(0, full_scale) / law.of_reading)
    legal = bool(claim) and all(
        claim and compare(claim.at(at, full_scale), law.at(at, full_scale)) <= 0
        for at in (0, bend, full_scale)
    )
    limit = limits["accuracy.of_reading"]
    yield _claim(
        "Accuracy",
        "accuracy",
        claim,
        measured,
        limit,
        f"≤ {law}",
        record,
        borne_out=borne_out,
        legal=legal,
    )


def _linearity(
    need: RequiredCheck, declared: Declared, records: list[Record], limits: LimitSet
) -> Iterator[Claim]:
    claim = declared.linearity or (LinearityClaim() if need.channel.compensation_only else None)
    labels = {"slope": "slope", "intercept_term": "intercept term", "see": "SEE", "r2": "r²"}
    for name, label in labels.items():
        law = own = limits[f"linearity.{name}"]
        if (figure := getattr(claim, name, None)) is not None:
            bounds = {"at_least": figure} if name == "r2" else {"at_most": figure}
            if name == "slope":
                bounds = {"at_least": 1 - figure / 100, "at_most": 1 + figure / 100}
            own = law.model_copy(update=bounds)
        ideal = 1 if name in ("slope", "r2") else 0
        record = max(records, key=lambda r: abs(_value(r, name) - ideal), default=None)
        value = _value(record, name) if record else 0.0
        text = format_against(
            value,
            *own.bounds,
            *law.bounds,
            digits=min(9, digits_to_tell(value, [1], 5)) if ideal else 3,
        )
        yield _claim(
            f"Linearity: {label}",
            "linearity",
            own.text() if claim else None,
            with_unit(text, law.unit) if record else NOT_MEASURED,
            law,
            law.text(),
            record,
            borne_out=own.accepts(value),
            legal=all(map(law.accepts, own.bounds)),
        )


def _interference(
    need: RequiredCheck, declared: Declared, records: list[Record], limits: LimitSet
) -> Iterator[Claim]:
    by_fuel = declared.interference or {}
    claim = by_fuel.get(need.fuel or "*") or by_fuel.get("*")
    floor, share = limits["interference.combined"], limits.find("interference.share")
    full_scale = need.subject.full_scale or 1.0

    def span(record: Record | None) -> float:
        figure = record.result.figures.get("span_reading") if record else None
        return figure.value if figure else full_scale if share else 0.0

    def bound(record: Record | None) -> float:
        return claim.at(span(record), full_scale) if claim else 0.0

    record = _worst(records, lambda record: abs(_value(record, "combined")) - bound(record))
    value = _value(record, "combined") if record else 0.0
    law = Tolerance(of_reading=share.number if share else 0, ppm=floor.number)
    # Without a share in the law, one in the claim is at its largest at full scale.
    at = span(record) if share else full_scale
    legal = floor.up_to(law.at(at, full_scale), "ppm")
    digits = format_against(abs(value), bound(record), legal.number, digits=3)
    of_span = f" at {format_number(at)} ppm" if share else ""
    found = _claim(
        f"Interference ({need.fuel})" if need.fuel else "Interference",
        "interference",
        claim,
        f"{'−' * (value < 0)}{digits} ppm{of_span}" if record else NOT_MEASURED,
        floor,
        f"{'≤' if floor.below is None else '<'} {law}",
        record,
        borne_out=bool(claim and _is_within(abs(value), bound(record), claim)),
        legal=bool(claim and _is_legal(claim.at(at, full_scale), claim, legal)),
    )
    yield replace(found, declared_here=format_number(bound(record), 3) if claim else NOT_DECLARED)


def _undeclared(records: list[Record]) -> Iterator[Claim]:
    """The criteria of a check for which the maker declares no figure, each at its least margin."""
    found = [(criterion, record) for record in records for criterion in record.result.criteria]
    for name in dict.fromkeys(criterion.name for criterion, _ in found):
        criterion, record = min(
            (pair for pair in found if pair[0].name == name), key=lambda pair: pair[0].margin or 0.0
        )
        limit = Limit(value=0.0, clause=criterion.clause, provenance=criterion.provenance)
        yield Claim(criterion.label, "", criterion.value_text, limit, criterion.limit_text, record)


_COMPARISONS = {
    "linearity": _linearity,
    "accuracy": _accuracy,
    "repeatability": _repeatability,
    "noise": _noise,
    "drift": _drift,
    "interference": _interference,
}
