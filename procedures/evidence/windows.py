"""Whether windows can be trusted, and whether the gas named was flowing in them."""

import math
from collections.abc import Sequence

from calib.decimals import format_against, format_number
from calib.regression import fit_line
from calib.traces.trace import INSTANT, Trace
from calib.units import concentration_text
from calib.wording import counted
from procedures.evidence.recording import Recording
from procedures.judgement import Judgement
from procedures.rules.limit import Limit
from procedures.rules.limit_set import LimitSet
from procedures.sheets.channel import ChannelSheet

Span = tuple[int, float, float]
"""A step's number, and its window's start and end."""


def check_windows(
    recording: Recording, spans: Sequence[Span], length: Limit | None, run: Judgement
) -> None:
    for number, start, end in spans:
        window = recording.trace.window(start, end)
        place = f"Step {number}: the window {recording.text(start, end)}"
        if not len(window):
            logged = recording.text(0, float(recording.log.time[-1]))
            run.unmet.append(
                f"{place} holds no valid sample; the log runs from {logged}. Check the times."
            )
        elif fault := window_fault(window, length, run.limits):
            run.unmet.append(f"{place} {fault}")
        if len(window) > 2 and window.values.min() == window.values.max():
            run.findings.append(
                f"Step {number}: the signal never changes. It may be frozen, clipped or coarsely "
                "rounded."
            )
        rows = len(Trace(recording.log.time, recording.log.time).window(start, end))
        if 0 < len(window) < rows:
            lacking = counted(rows - len(window), "row")
            run.findings.append(f"Step {number}: {lacking} of {rows} held no valid value.")
    latest: Span | None = None
    for span in sorted(spans, key=lambda span: span[1]):
        if latest and span[1] < latest[2] - INSTANT:
            first, second = sorted((latest[0], span[0]))
            run.unmet.append(
                f"The windows of steps {first} and {second} overlap. Give each step its own data."
            )
        latest = span if latest is None or span[2] > latest[2] else latest


def window_fault(window: Trace, length: Limit | None, limits: LimitSet) -> str | None:
    rate, missing, gap = (limits[f"window.{name}"] for name in ("rate", "missing", "gap"))
    if length and not length.accepts(window.covered + window.period / 2):
        return (
            f"holds {format_against(window.covered, length.number)} s of data; {length.source} needs "
            f"{format_number(length.number)} s. Widen the window or repeat the point."
        )
    if not gap.accepts(window.longest_gap) and gap.accepts(window.period):
        return (
            f"has a gap of {format_against(window.longest_gap, gap.number)} s; {gap.source} allows "
            f"{format_number(gap.number)} s. Move the window or repeat the point."
        )
    due = window.covered * rate.number
    if len(window) < 2 or not missing.accepts(100 * (1 - len(window) / max(due, 1))):
        return (
            f"holds {counted(len(window), 'valid sample')} in {format_number(window.covered)} s; "
            f"{rate.source} needs {format_number(rate.number)} Hz, with at most {format_number(missing.number)} % "
            "missing. Log faster and repeat the point."
        )
    return None


def check_steady(number: int, window: Trace, sheet: ChannelSheet, run: Judgement) -> None:
    line = fit_line(window.time, window.values)
    moved = line.slope * window.covered
    # The scatter of such a trend is sqrt(12 / n) SEE; four times that is no accident.
    is_real = len(window) > 2 and abs(moved) > 4 * line.see * math.sqrt(12 / len(window))
    if is_real and not run.limits["window.trend"].accepts(sheet.percent(abs(moved))):
        run.findings.append(
            f"Step {number}: the signal moves by {format_number(sheet.percent(moved), 2)} % of full scale "
            "across the window, and may not have settled."
        )


def check_gas(
    number: int,
    gas: str,
    reading: float,
    reference: float | None,
    sheet: ChannelSheet,
    run: Judgement,
) -> None:
    if not math.isfinite(reading):
        return
    share, limit = sheet.percent(reading), run.limits[f"gas.{gas}"]
    place = f"Step {number} is {gas} gas, but reads {concentration_text(reading)}"
    remedy = "Check the gas, the window and full_scale."
    if not limit.accepts(abs(share) if gas == "zero" else share):
        run.unmet.append(
            f"{place}, {format_against(share, *limit.bounds)} % of full scale; {limit.source} takes "
            f"{limit.text()} as {gas} gas. {remedy}"
        )
    elif gas == "span" and reference is not None:
        error = run.limits["gas.span_error"]
        if not reference or not error.accepts(100 * abs(reading - reference) / reference):
            run.unmet.append(
                f"{place}, over {format_number(error.number)} % off its reference of "
                f"{concentration_text(reference)}. {remedy}"
            )
