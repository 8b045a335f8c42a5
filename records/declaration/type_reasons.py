"""The reasons to refuse a declaration that lie in the analyser type alone."""

from collections.abc import Iterator

from calib.decimals import compare
from calib.messages import Place
from calib.units import duration_text
from procedures.rules.ruleset import RuleSet
from records.analysers import AnalyserType
from records.declaration.refusal import Reason
from records.status import required_checks

_REQUIRED_KEYS = {
    "calibration_interval": "calibration interval",
    "zero_span_interval": "zero and span interval",
    "ambient": "ambient conditions",
    "fuel": "fuel",
}


def reasons_in_type(analyser_type: AnalyserType, rules: RuleSet) -> list[Reason]:
    """Missing statements, and intervals that are too long."""
    return [
        *_missing_statements(analyser_type),
        *_missing_evaluation_methods(analyser_type),
        *_long_calibration_interval(analyser_type, rules),
        *_long_zero_span_interval(analyser_type),
    ]


def _missing_statements(analyser_type: AnalyserType) -> Iterator[Reason]:
    for key, name in _REQUIRED_KEYS.items():
        if not getattr(analyser_type, key):
            yield Reason(
                code="declaration.not-declared",
                cause=f"The analyser type declares no {name}.",
                remedy="Add the manufacturer's statement to the analyser type.",
                place=Place(key=key),
            )
    if analyser_type.portable and not analyser_type.en17507:
        yield Reason(
            code="declaration.no-en17507",
            cause="The analyser type is portable, but cites no EN 17507 assessment.",
            remedy="Add the assessment's report number, institute and date to the analyser type.",
            place=Place(key="en17507"),
        )


def _missing_evaluation_methods(analyser_type: AnalyserType) -> Iterator[Reason]:
    """An FTIR needs a method for each fuel. Another type names one for every fuel, or for none."""
    names_a_method = any(fuel.evaluation_method for fuel in analyser_type.fuel)
    if "FTIR" not in analyser_type.technologies and not names_a_method:
        return
    for number, fuel in enumerate(analyser_type.fuel, 1):
        if not fuel.evaluation_method:
            yield Reason(
                code="declaration.no-evaluation-method",
                cause=f"The analyser type declares no evaluation method for {fuel.name}.",
                remedy="Add the name of the method to that fuel.",
                place=Place(key=f"fuel.{number}.evaluation_method"),
            )


def _long_calibration_interval(analyser_type: AnalyserType, rules: RuleSet) -> Iterator[Reason]:
    """The declared interval must not exceed the shortest interval of a linearity check."""
    declared = analyser_type.calibration_interval
    periodic = [
        required
        for required in required_checks(analyser_type, rules)
        if required.check == "linearity" and required.rule.months
    ]
    if not declared or not periodic:
        return
    shortest = min(periodic, key=lambda required: required.rule.months or 0)
    if compare(declared.months, shortest.rule.months or 0) > 0:
        yield Reason(
            code="declaration.calibration-interval",
            cause=f"The declared calibration interval is {declared.text}, but "
            f"{shortest.rule.source} allows {shortest.rule.months} months for "
            f"{shortest.channel.component} by {shortest.subject.technology}.",
            remedy="Declare a shorter interval.",
            place=Place(key="calibration_interval"),
        )


def _long_zero_span_interval(analyser_type: AnalyserType) -> Iterator[Reason]:
    """The declared drift must cover the whole time between two zero and span adjustments."""
    declared = analyser_type.zero_span_interval
    drift_intervals = [
        analyser_type.claims(channel).drift_interval
        for channel in analyser_type.gas_channels
        if not channel.compensation_only
    ]
    shortest = min(filter(None, drift_intervals), default=None)
    if declared and shortest and compare(declared.seconds, shortest) > 0:
        yield Reason(
            code="declaration.zero-span-interval",
            cause=f"The declared zero and span interval is {declared.text}, but the drift is "
            f"declared for only {duration_text(shortest)}.",
            remedy="Declare a shorter interval, or measure and declare the drift for a longer one.",
            place=Place(key="zero_span_interval"),
        )
