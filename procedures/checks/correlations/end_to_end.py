"""The effect that an analyser's measured errors would have on the result of an emission test."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from calib.arrays import Array
from calib.decimals import format_number
from calib.emissions.masses import cycle_work, specific_emission
from calib.emissions.synthetic import synthetic_test
from calib.errors import InputError
from calib.messages import Finding, invalid, remark
from calib.traces.trace import Trace
from calib.units import concentration_text
from calib.wording import listed
from procedures.display import either_side, fixed, series
from procedures.evaluation.exhaust.raw import RawTest, outcome_with_factors, raw_test, work_of
from procedures.evaluation.exhaust.shifts import Shift, percent_of, shift_of
from procedures.evaluation.outcome import Comparison, Outcome
from procedures.evidence.exhaust.raw import RAW_REQUIREMENTS, RawExhaust, read_raw_exhaust
from procedures.evidence.files import SheetFiles
from procedures.procedure import Method, Procedure
from procedures.result import Plot
from procedures.rules.limit import Limit
from procedures.rules.limit_set import LimitSet
from procedures.rules.requirements import Requirements
from procedures.sheets.exhaust.analyser_errors import CHECK_OF_SOURCE, ChannelErrors
from procedures.sheets.exhaust.end_to_end import EndToEndSheet
from procedures.sheets.exhaust.fields import POLLUTANTS

_REQUIRES = RAW_REQUIREMENTS | Requirements(
    limits={"end-to-end.shift": "%"},
    optional_limits={f"emission-limits.{gas}": ("mg/kWh", "ppm") for gas in POLLUTANTS},
)

Channels = Mapping[str, ChannelErrors]
"""By the gas whose trace each reads."""


def gather(sheet: EndToEndSheet, files: SheetFiles, limits: LimitSet) -> RawExhaust:
    """The traces that are taken as true: those of the log, or of a synthetic test."""
    if not sheet.synthetic:
        return read_raw_exhaust(
            sheet, files, limits, with_power=not sheet.work, other_gases=("NO", "NO2", "H2O")
        )
    test = synthetic_test(sheet.synthetic)
    gases = test.gases | {"NOx": test.gases["NO"] + test.gases["NO2"]}
    if test.fuel.name == "CNG":
        gases["NMHC"] = gases["THC"] - gases["CH4"]
    description = f"a made-up {sheet.synthetic} test of 30 min on a 300 kW engine; no legal cycle"
    return RawExhaust(
        time=test.time,
        flow=test.flow,
        gases=gases,
        power=test.power,
        conditions={"Test": description},
    )


def evaluate(sheet: EndToEndSheet, exhaust: RawExhaust, limits: LimitSet) -> Outcome:
    """Apply the analyser's errors to the traces, and recalculate each result in g/kWh.

    The check is non-regulatory. A result is sum(u c q_mew dt) / W (UN R49 Annex 4, 8.4.2.3).
    Its shift is the change from lag, linearity, interference and drift together, plus two standard
    deviations of the noise in the same direction.
    Criterion, for CO2 and each pollutant with an emission limit:
      100 shift / max(|result|, emission limit), in %.
    Invalid if a trace exceeds the highest range that has results, if a range lacks one of the five
    errors, if no pollutant has an emission limit, or if the log has a gap.
    """
    test, work, outcome = _true_test(sheet, exhaust)
    channels = _channels(sheet, test)
    outcome.findings += _check_channels(channels, test)
    outcome.conditions["Errors from"] = "; ".join(map(_channel_text, channels.values()))

    shifts = []
    for pollutant in POLLUTANTS:
        weights = _weights(pollutant, test, channels, sheet.methane_response)
        if not weights:
            continue
        limit, legal = sheet.emission_limits.get(pollutant), None
        if limit is None:
            legal = _legal_limit(pollutant, test, limits)
        if legal:
            limit = _in_g_per_kwh(legal, pollutant, test, work)
            outcome.conditions["Emission limits"] = f"{legal.source}, unless the sheet gives others"
        shifts.append(shift_of(pollutant, weights, channels, test, work, limit))
    if not shifts:
        raise InputError(
            "The analyser has no results for any pollutant of this test.",
            "Check the analyser first.",
            code="end-to-end.no-pollutant",
            key="analyser",
        )

    tolerance = limits["end-to-end.shift"].as_laboratory_limit()
    tolerance = tolerance.up_to(sheet.tolerance or tolerance.number, "%")
    outcome.criteria += _criteria(shifts, test, tolerance)
    outcome.findings += _check_shifts(shifts, has_criteria=bool(outcome.criteria))
    outcome.add_figure("work", "Cycle work", work, "kWh")
    _show(outcome, shifts, test, tolerance.number)
    return outcome


def _true_test(sheet: EndToEndSheet, exhaust: RawExhaust) -> tuple[RawTest, float, Outcome]:
    """The test, its work in kWh, and a new outcome that says how the test was completed."""
    if sheet.synthetic and exhaust.power is not None:
        test = RawTest(sheet.fuel, exhaust.time, exhaust.flow, exhaust.gases)
        return test, cycle_work(exhaust.time, exhaust.power), Outcome()
    test, work = raw_test(sheet, exhaust), work_of(sheet, exhaust)
    if not work:
        raise InputError(
            f"The log {sheet.log} has no engine speed and torque, so the cycle work is not known.",
            'Give work, like "40 kWh".',
            code="end-to-end.no-work",
            key="work",
        )
    outcome, gases = outcome_with_factors(sheet, test), dict(test.gases)
    if "NO" in gases and "NOx" not in gases:
        gases["NOx"] = gases["NO"]
        outcome.findings.append(
            remark(
                "The log has no NO2, so its NO is used as NOx, without a humidity correction.",
                "Log NO2 or NOx as well.",
                code="end-to-end.no-used-as-nox",
            )
        )
    if "H2O" not in gases and "CO2" in gases and test.fuel.carbon:
        from_intake = 1608 * (sheet.humidity or 0.0)  # ppm, from g/kg
        gases["H2O"] = gases["CO2"] * test.fuel.alpha / 2 + from_intake
        outcome.conditions["H2O"] = "not logged; estimated from CO2 for its interference"
    return replace(test, gases=gases), work, outcome


def _channels(sheet: EndToEndSheet, test: RawTest) -> Channels:
    """For each trace, the lowest range that contains it, or else the highest range."""
    channels = {}
    by_full_scale = sorted(sheet.error, key=lambda errors: errors.full_scale)
    has_nox_channel = any(errors.component == "NOx" for errors in sheet.error)
    for gas, ppm in test.gases.items():
        if gas == "H2O" or (gas in ("NO", "NO2") and has_nox_channel):
            continue
        # Without a NOx channel, NO and NO2 are read separately. If only NOx is logged, NO reads it.
        is_read_as_no = gas == "NOx" and not has_nox_channel and "NO" not in test.gases
        component = "NO" if is_read_as_no else gas
        ranges = [errors for errors in by_full_scale if errors.component == component]
        if ranges:
            channels[gas] = _lowest_range(ranges, ppm)
    return channels


def _lowest_range(ranges: Sequence[ChannelErrors], ppm: Array) -> ChannelErrors:
    peak = float(ppm.max())
    return next((errors for errors in ranges if errors.full_scale >= peak), ranges[-1])


def _check_channels(channels: Channels, test: RawTest) -> Iterator[Finding]:
    for gas, errors in channels.items():
        yield from _check_channel(gas, errors, test)
    if "NO" in channels and "NO2" in test.gases and "NO2" not in channels:
        yield remark(
            "The analyser has no results for NO2, so no error is applied to that part of NOx.",
            "Check the NO2 channel, if the analyser has one.",
            code="end-to-end.no2-without-errors",
        )


def _check_channel(gas: str, errors: ChannelErrors, test: RawTest) -> Iterator[Finding]:
    peak, full_scale = float(test.gases[gas].max()), concentration_text(errors.full_scale)
    if peak > errors.full_scale:
        yield invalid(
            f"{gas} reaches {concentration_text(peak, 3)}, which is over the highest range that "
            f"has results, {full_scale}.",
            "Check a higher range, or use another test.",
            code="end-to-end.over-range",
        )
    missing = [
        check for source, check in CHECK_OF_SOURCE.items() if getattr(errors, source) is None
    ]
    if missing:
        yield invalid(
            f"The {full_scale} range of {errors.component} has no current result for "
            f"{listed(missing)}, so the shift may be larger than shown.",
            "Run the missing checks first.",
            code="end-to-end.result-missing",
        )
    effects = errors.effects_for(test.fuel.name)
    if effects and effects[0].fuels and test.fuel.name not in effects[0].fuels:
        yield remark(
            f"The interference on {errors.component} was measured for {listed(effects[0].fuels)}, "
            f"not for {test.fuel.name}.",
            "Check the interference for this fuel.",
            code="end-to-end.other-fuel",
        )


def _channel_text(errors: ChannelErrors) -> str:
    text = f"{errors.component} {concentration_text(errors.full_scale)}"
    return f"{text} (results {listed(sorted(errors.results))})" if errors.results else text


def _weights(
    pollutant: str, test: RawTest, channels: Channels, methane_response: float
) -> dict[str, float]:
    """The gases whose errors enter a pollutant, each with its weight."""
    if pollutant not in test.gases:
        return {}
    weights = {
        "NOx": {"NOx": 1.0, "NO": 1.0, "NO2": 1.0},
        "NMHC": {"THC": 1.0, "CH4": -methane_response},
    }.get(pollutant, {pollutant: 1.0})
    return {gas: weight for gas, weight in weights.items() if gas in channels}


def _legal_limit(pollutant: str, test: RawTest, limits: LimitSet) -> Limit | None:
    """A natural gas engine has limits for CH4 and NMHC, and any other engine has one for THC."""
    unlimited = ("THC",) if test.fuel.gaseous and test.fuel.carbon else ("CH4", "NMHC")
    return None if pollutant in unlimited else limits.find(f"emission-limits.{pollutant}")


def _in_g_per_kwh(limit: Limit, pollutant: str, test: RawTest, work: float) -> float:
    if limit.unit == "ppm":  # a limit on the mean over the cycle
        return specific_emission(test.mass(pollutant, np.full(len(test.time), limit.number)), work)
    return limit.number / 1000


def _criteria(shifts: Sequence[Shift], test: RawTest, tolerance: Limit) -> Iterator[Comparison]:
    for shift in shifts:
        if shift.limit or (shift.pollutant == "CO2" and test.fuel.carbon):
            label = f"{shift.pollutant} shift, relative to its {shift.base_name}"
            percent = percent_of(shift.total, shift.base)
            yield Comparison(
                f"{shift.pollutant}_shift", label, percent, tolerance, either_sign=True
            )


def _check_shifts(shifts: Sequence[Shift], *, has_criteria: bool) -> Iterator[Finding]:
    for shift in shifts:
        if shift.limit and (shift.true > shift.limit) != (shift.true + shift.total > shift.limit):
            yield remark(
                f"These errors would move {shift.pollutant} across its emission limit.",
                "Reduce the largest error before such a test.",
                code="end-to-end.crosses-limit",
            )
        is_significant = abs(shift.by_source[shift.largest_source]) > 0.01 * shift.base
        if is_significant and sum(map(abs, shift.by_source.values())) > 3 * abs(shift.total):
            yield remark(
                f"The errors of {shift.pollutant} largely cancel in this test, but may not cancel "
                "in another.",
                "See the shift from each error alone.",
                code="end-to-end.errors-cancel",
            )
    if not has_criteria:
        yield invalid(
            f"There is no emission limit for {listed(shift.pollutant for shift in shifts)}.",
            "Give emission_limits.",
            code="end-to-end.no-emission-limit",
            key="emission_limits",
        )


def _show(outcome: Outcome, shifts: Sequence[Shift], test: RawTest, tolerance: float) -> None:
    shifted = {shift.pollutant for shift in shifts}
    unmeasured = [gas for gas in POLLUTANTS if gas in test.gases and gas not in shifted]
    if unmeasured:
        outcome.conditions["Not measured by it"] = ", ".join(unmeasured)
    for shift in shifts:
        _show_figures(outcome, shift)
        outcome.plots += _plots(shift, test.time, tolerance)
    results = ["True (g/kWh)", "As read (g/kWh)", "Limit (g/kWh)"]
    outcome.add_table(
        "The shift of each result",
        ["Gas", *results, "Shift (% of result)", "Shift (% of limit)", "Largest error"],
        map(_summary_row, shifts),
    )
    _show_sources(outcome, "result", [(shift, shift.true) for shift in shifts])
    _show_sources(outcome, "limit", [(shift, shift.limit) for shift in shifts])


def _show_figures(outcome: Outcome, shift: Shift) -> None:
    figures = {
        "result": (shift.true, "g/kWh"),
        "shift": (shift.total, "g/kWh"),
        "shift_of_result": (percent_of(shift.total, shift.true), "%"),
        "shift_of_limit": (percent_of(shift.total, shift.limit), "%"),
        **{f"from_{source}": (amount, "g/kWh") for source, amount in shift.by_source.items()},
    }
    for suffix, (value, unit) in figures.items():
        name = f"{shift.pollutant}_{suffix}"
        outcome.add_figure(name, name.replace("_", " "), value, unit, in_table=True)


def _summary_row(shift: Shift) -> list[str]:
    return [
        shift.pollutant,
        format_number(shift.true),
        format_number(shift.true + shift.total),
        format_number(shift.limit, 3) if shift.limit else "",
        fixed(percent_of(shift.total, shift.true), 2),
        fixed(percent_of(shift.total, shift.limit), 2),
        shift.largest_source if any(shift.by_source.values()) else "",
    ]


def _show_sources(
    outcome: Outcome, base_name: str, bases: Sequence[tuple[Shift, float | None]]
) -> None:
    outcome.add_table(
        f"Each error alone, in % of the {base_name}",
        ["Gas", "Linearity", "Interference", "Drift", "Lag", "Noise (±)"],
        (
            [
                shift.pollutant,
                *(fixed(percent_of(part, base), 2) for part in shift.by_source.values()),
            ]
            for shift, base in bases
            if base
        ),
    )


def _plots(shift: Shift, time: Array, tolerance: float) -> list[Plot]:
    y_label = f"% of the {shift.base_name}"
    bars = [percent_of(amount, shift.base) for amount in (*shift.by_source.values(), shift.total)]
    # The lines of a distant tolerance would make the bars too small to read.
    is_near = max(filter(math.isfinite, map(abs, bars)), default=0) > tolerance / 4
    bounds = either_side("Tolerance", [-0.5, len(bars) - 0.5], [tolerance] * 2) if is_near else ()
    running = Trace(time, 100 * shift.running / (shift.base or math.nan)).thinned(200)
    return [
        Plot(
            title=f"{shift.pollutant}: the shift from each error",
            x_label="",
            y_label=y_label,
            series=(series("", "bars", range(len(bars)), bars), *bounds),
            categories=("linearity", "interf.", "drift", "lag", "noise", "together"),
        ),
        Plot(
            title=f"{shift.pollutant}: cumulative shift",
            x_label="Time (s)",
            y_label=y_label,
            series=(series("", "line", running.time, running.values),),
        ),
    ]


PROCEDURE = Procedure(
    name="end-to-end",
    title="End-to-end effect of the analyser's errors",
    summary="An analyser's stored errors are applied to a test, to show the shift in its g/kWh.",
    sheet=EndToEndSheet,
    gather=gather,
    methods={"standard": Method(evaluate, _REQUIRES)},
    usual_keys=("analyser", "date", "synthetic"),
    example="# Without an analyser, type its errors; docs/reference/emissions.md has the keys.\n"
    '# error = [{ component = "NO", full_scale = "1000 ppm", lag = "1.5 s", noise = "0.2 ppm" }]',
)
