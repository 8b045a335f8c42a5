"""Conditions for a valid run that several procedures share."""

import math
from collections.abc import Iterator
from typing import Any

from calib.decimals import format_against, format_number
from calib.messages import Finding, invalid
from calib.units import concentration_text
from procedures.evidence.points import MeasuredPoint
from procedures.rules.limit import Limit
from procedures.rules.limit_set import LimitSet
from procedures.rules.requirements import Requirements
from procedures.sheets.channel import ChannelSheet

GAS_REQUIREMENTS = Requirements(
    limits={"gas.zero": "% FS", "gas.span": "% FS", "gas.span_error": "%"}
)
_CHECK_THE_GAS = "Check the gas, the window and full_scale."


def require(
    limit: Limit,
    value: float,
    lead_in: str,
    remedy: str,
    *,
    code: str,
    step: int | None = None,
    key: str | None = None,
) -> Iterator[Finding]:
    """The run is invalid unless the value is within the limit.

    `lead_in` is the sentence up to the value, like "The zero changed by". A NaN gives no finding,
    because the missing reading behind it has its own.
    """
    if math.isnan(value) or limit.accepts(value):
        return
    number = format_against(value, *limit.bounds) if math.isfinite(value) else format_number(value)
    cause = f"{lead_in} {number} {limit.unit}; {limit.source} requires {limit.text()}."
    yield invalid(cause, remedy, code=code, step=step, key=key)


def check_zero_or_span(
    point: MeasuredPoint[Any], sheet: ChannelSheet, limits: LimitSet
) -> Iterator[Finding]:
    """As zero gas if the step's `gas` is "zero", and else as span gas."""
    if point.step.gas == "zero":
        return check_zero_gas(point.number, point.reading, sheet, limits)
    return check_span_gas(point.number, point.reading, point.step.level, sheet, limits)


def check_zero_gas(
    step: int, reading: float, sheet: ChannelSheet, limits: LimitSet
) -> Iterator[Finding]:
    """The reading must show that zero gas was flowing."""
    if not math.isfinite(reading):
        return
    limit = limits["gas.zero"]
    if not limit.accepts(abs(sheet.percent_fs(reading))):
        cause = _unexpected_reading("zero", reading, sheet, limit)
        yield invalid(cause, _CHECK_THE_GAS, code="gas.not-zero", step=step)


def check_span_gas(
    step: int, reading: float, reference: float | None, sheet: ChannelSheet, limits: LimitSet
) -> Iterator[Finding]:
    """The reading must show that span gas was flowing, and be near its reference if it has one."""
    if not math.isfinite(reading):
        return
    limit = limits["gas.span"]
    if not limit.accepts(sheet.percent_fs(reading)):
        cause = _unexpected_reading("span", reading, sheet, limit)
        yield invalid(cause, _CHECK_THE_GAS, code="gas.not-span", step=step)
    elif reference is not None:
        largest = limits["gas.span_error"]
        if not reference or not largest.accepts(100 * abs(reading - reference) / reference):
            yield invalid(
                f"The span gas reads {concentration_text(reading)}, which is more than "
                f"{format_number(largest.number)} % from its reference of "
                f"{concentration_text(reference)}.",
                _CHECK_THE_GAS,
                code="gas.far-from-reference",
                step=step,
            )


def check_not_over_range(
    point: MeasuredPoint[Any], sheet: ChannelSheet, limits: LimitSet
) -> Iterator[Finding]:
    """A typed reading above the range may be saturated. A log shows whether it is."""
    if point.recording:
        return iter(())
    top = limits["gas.span"].model_copy(update={"at_least": None, "above": None, "at_most": 100.0})
    return require(
        top,
        sheet.percent_fs(point.reading),
        "The reading is",
        "Use a gas with a lower concentration.",
        code="gas.over-range",
        step=point.number,
    )


def _unexpected_reading(gas: str, reading: float, sheet: ChannelSheet, limit: Limit) -> str:
    percent = format_against(sheet.percent_fs(reading), *limit.bounds)
    return (
        f"The {gas} gas reads {concentration_text(reading)}, which is {percent} % of full scale; "
        f"{limit.source} expects {limit.text()} for {gas} gas."
    )
