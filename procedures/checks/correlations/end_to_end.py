"""What an analyser's measured errors would do to the result of an emission test."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from calib.arrays import Array
from calib.decimals import format_number
from calib.emissions.masses import durations
from calib.emissions.synthetic import synthetic_test
from calib.errors import InputError
from calib.traces.trace import Trace
from calib.units import concentration_text
from calib.wording import listed
from devices.config.fields import FileName, Percentage, by_name, key
from procedures.evaluation.display import either_side, fixed, series
from procedures.exhaust.errors import CHECKS, SOURCES, ChannelErrors, errors_in
from procedures.exhaust.fields import POSITIVE, AnyFuel, PerKwh, exhaust_gas
from procedures.exhaust.raw import POLLUTANTS, RawSheet, RawTest, open_modal, raw_test, work_of
from procedures.exhaust.sheet import Basis
from procedures.judgement import Judgement
from procedures.procedure import Procedure
from procedures.result import Plot, Result

_ENGINES = {"diesel": "diesel-B7", "CNG": "CNG", "hydrogen": "hydrogen"}


def _engine(typed: object) -> object:
    return next((name for name in _ENGINES if name.lower() == str(typed).lower()), typed)


class EndToEndSheet(RawSheet):
    synthetic: Annotated[Literal["diesel", "CNG", "hydrogen"], BeforeValidator(_engine)] | None = (
        key('Without a log, the made-up test: "diesel", "CNG" or "hydrogen".', '"diesel"', None)
    )
    log: FileName = key("Your own test's log, in place of a made-up one.", '"test.csv"', "")
    fuel: AnyFuel = key("Of your own test.", '"diesel-B7"', None)
    basis: Basis = key('Of your own test: "wet" or "dry", for all or by gas.', '"wet"', {})
    emission_limits: Annotated[dict[str, PerKwh], by_name(exhaust_gas)] = key(
        "Else those of the WHTC, as recalled.", '{ NOx = "460 mg/kWh" }', {}
    )
    tolerance: Annotated[Percentage, POSITIVE] | None = key(
        "The laboratory's own, of the larger of result and limit; else 4 %.", '"4 %"', None
    )
    error: tuple[ChannelErrors, ...] = key(
        "The register fills these in for an analyser.", "[...]", ()
    )

    @model_validator(mode="before")
    @classmethod
    def _has_a_test(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        if table.get("log"):
            if table.get("synthetic") or not (table.get("fuel") and table.get("basis")):
                raise InputError("your own log needs fuel and basis, and no synthetic. Check them.")
            return table
        fuel = str(table.get("fuel") or "diesel").lower()
        named = next((n for n, own in _ENGINES.items() if fuel in (n.lower(), own.lower())), None)
        if not (engine := table.get("synthetic") or named):
            raise InputError('without a log, give synthetic = "diesel", "CNG" or "hydrogen".')
        if table.get("fuel") and named != _engine(engine):
            raise InputError("a synthetic test has its own fuel. Remove fuel, or give your log.")
        return table | {
            "synthetic": engine,
            "fuel": _ENGINES.get(str(_engine(engine)), "diesel-B7"),
        }

    @model_validator(mode="after")
    def _has_errors(self) -> Self:
        if not self.error:
            raise InputError(
                "analyser is not given, or has no current results, so there are no errors to "
                "apply. Name one that was checked."
            )
        return self

    @classmethod
    def from_results(cls, results: Mapping[int, Result]) -> dict[str, Any]:
        errors = errors_in(results)
        return super().from_results(results) | ({"error": errors} if errors else {})

    def files(self) -> list[str]:
        return [self.log] if self.log else []


@dataclass(frozen=True)
class Shifted:
    """One pollutant, in g/kWh."""

    name: str
    true: float
    limit: float | None
    by_source: dict[str, float]
    together: float
    """All the signed errors at once, with the noise's two SD added on the worse side."""
    running: Array

    @property
    def base(self) -> float:
        return max(abs(self.true), self.limit or 0.0)

    @property
    def culprit(self) -> str:
        return max(self.by_source, key=lambda source: abs(self.by_source[source]))


def judge(sheet: EndToEndSheet, run: Judgement) -> None:
    test, work = _test(sheet, run)
    channels = _channels(sheet, test, run)
    shifts = [
        _shifted(pollutant, parts, test, work, channels, _limit(sheet, pollutant, test, work, run))
        for pollutant in POLLUTANTS
        if (parts := _parts(pollutant, test, channels, sheet.methane_response))
    ]
    if not shifts:
        raise InputError(
            "the analyser has results for none of this test's pollutants. Check it first."
        )
    if untouched := [
        gas for gas in POLLUTANTS if gas in test.gases and gas not in {s.name for s in shifts}
    ]:
        run.conditions["Not measured by it"] = ", ".join(untouched)
    tolerance = run.limits["end-to-end.shift"].as_laboratorys()
    tolerance = tolerance.up_to(sheet.tolerance or tolerance.number, "%")
    run.figure("work", "Cycle work", work, "kWh")
    for shift in shifts:
        _report(shift, run)
        if shift.limit or (shift.name == "CO2" and test.fuel.carbon):
            base = "limit" if shift.limit and shift.limit > abs(shift.true) else "result"
            run.criterion(
                f"{shift.name}_shift",
                f"{shift.name} shift, of its {base}",
                _share(shift.together, shift.base),
                tolerance,
                either_sign=True,
            )
    if not run.criteria:
        names = listed(shift.name for shift in shifts)
        run.unmet.append(f"There is no emission limit for {names}. Give emission_limits.")
    _show(shifts, test, tolerance.number, run)


def _test(sheet: EndToEndSheet, run: Judgement) -> tuple[RawTest, float]:
    if sheet.synthetic:
        made = synthetic_test(sheet.synthetic)
        run.conditions["Test"] = (
            f"a made-up {sheet.synthetic} test of 30 min on a 300 kW engine; no legal cycle"
        )
        gases = made.gases | {"NOx": made.gases["NO"] + made.gases["NO2"]}
        if made.fuel.name == "CNG":
            gases["NMHC"] = gases["THC"] - gases["CH4"]
        return RawTest(made.fuel, made.time, made.flow, gases), float(
            made.power @ durations(made.time)
        ) / 3600
    modal = open_modal(sheet, run)
    test, work = raw_test(sheet, modal, run, also=("NO", "NO2", "H2O")), work_of(sheet, modal)
    if not work:
        raise InputError(f'{sheet.log} has no engine speed and torque. Give work = "40 kWh".')
    if "NO" in test.gases and "NOx" not in test.gases:
        test.gases["NOx"] = test.gases["NO"]
        run.findings.append(
            "The log has no NO2, so its NO stands for NOx, uncorrected for humidity."
        )
    if "H2O" not in test.gases and "CO2" in test.gases and test.fuel.carbon:
        intake = 1608 * (sheet.humidity or 0.0)
        test.gases["H2O"] = test.gases["CO2"] * test.fuel.alpha / 2 + intake
        run.conditions["H2O"] = "not logged; estimated from CO2 for its interference"
    return test, work


def _channels(sheet: EndToEndSheet, test: RawTest, run: Judgement) -> dict[str, ChannelErrors]:
    """By the trace that it reads: each channel on the lowest range that holds the trace."""
    chosen = {}
    measured = {errors.component for errors in sheet.error}
    for gas, ppm in test.gases.items():
        # Without a NOx channel, NO and NO2 are read apart; or NO reads all, if they are not logged.
        component = (
            "NO" if gas == "NOx" and "NOx" not in measured and "NO" not in test.gases else gas
        )
        ranges = sorted(
            (e for e in sheet.error if e.component == component), key=lambda e: e.full_scale
        )
        if gas == "H2O" or not ranges or (gas in ("NO", "NO2") and "NOx" in measured):
            continue
        peak = float(ppm.max())
        chosen[gas] = errors = next((e for e in ranges if e.full_scale >= peak), ranges[-1])
        if peak > errors.full_scale:
            run.unmet.append(
                f"{gas} reaches {concentration_text(peak, 3)}, over the highest range that has "
                f"results, {concentration_text(errors.full_scale)}. Check a higher range, or take "
                "another test."
            )
        if lacking := [CHECKS[source] for source in SOURCES if getattr(errors, source) is None]:
            run.unmet.append(
                f"{component} on its {concentration_text(errors.full_scale)} range has no current "
                f"result for {listed(lacking)}, so the shift may be larger than is shown. Check "
                "that first."
            )
        effects = errors.effects(test.fuel.name)
        if effects and effects[0].fuels and test.fuel.name not in effects[0].fuels:
            run.findings.append(
                f"The interference on {component} was measured for {listed(effects[0].fuels)}, not "
                f"for {test.fuel.name}."
            )
    if "NO" in chosen and "NO2" in test.gases and "NO2" not in chosen:
        run.findings.append(
            "The analyser has no results for NO2, so that part of NOx is taken as read truly."
        )
    used = [
        f"{e.component} {concentration_text(e.full_scale)}"
        + f" (results {listed(sorted(e.results))})" * bool(e.results)
        for e in chosen.values()
    ]
    run.conditions["Errors from"] = "; ".join(used)
    return chosen


def _parts(
    pollutant: str, test: RawTest, channels: dict[str, ChannelErrors], methane_response: float
) -> dict[str, float]:
    """The channels whose errors reach a pollutant, each with its weight."""
    weights = {
        "NOx": {"NOx": 1.0, "NO": 1.0, "NO2": 1.0},
        "NMHC": {"THC": 1.0, "CH4": -methane_response},
    }.get(pollutant, {pollutant: 1.0})
    return {gas: w for gas, w in weights.items() if gas in channels and pollutant in test.gases}


def _limit(
    sheet: EndToEndSheet, pollutant: str, test: RawTest, work: float, run: Judgement
) -> float | None:
    if pollutant in sheet.emission_limits:
        return sheet.emission_limits[pollutant]
    # Gas engines have limits for CH4 and NMHC in place of one for THC.
    if pollutant in (["THC"] if test.fuel.gaseous and test.fuel.carbon else ["CH4", "NMHC"]):
        return None
    if not (limit := run.limits.find(f"emission-limits.{pollutant}")):
        return None
    run.conditions["Emission limits"] = f"{limit.source}, unless the sheet gives others"
    if limit.unit == "ppm":  # the mean over the cycle
        return test.mass(pollutant, np.full(len(test.time), limit.number)) / work
    return limit.number / 1000


def _shifted(
    pollutant: str,
    parts: dict[str, float],
    test: RawTest,
    work: float,
    channels: dict[str, ChannelErrors],
    limit: float | None,
) -> Shifted:
    def error(sources: tuple[str, ...]) -> Array:
        total = np.zeros(len(test.time))
        for gas, weight in parts.items():
            read = test.gases[gas]
            for source in sources:
                read = channels[gas].applied(source, test.time, read, test.gases, test.fuel.name)
            total += weight * (read - test.gases[gas])
        return total

    by_source = {source: test.mass(pollutant, error((source,))) / work for source in SOURCES}
    sd = math.hypot(*(weight * (channels[gas].noise or 0.0) for gas, weight in parts.items()))
    weights = test.rate(pollutant, np.ones(len(test.time))) * durations(test.time)
    by_source["noise"] = 2 * sd * float(np.linalg.norm(weights)) / work
    running = np.cumsum(weights * error(("lag", "linearity", "interference", "drift"))) / work
    together = float(running[-1]) + math.copysign(by_source["noise"], running[-1])
    return Shifted(pollutant, test.mass(pollutant) / work, limit, by_source, together, running)


def _share(amount: float, base: float | None) -> float:
    return 100 * amount / abs(base) if base else math.nan


def _report(shift: Shifted, run: Judgement) -> None:
    name = shift.name
    figures = {
        "result": (shift.true, "g/kWh"),
        "shift": (shift.together, "g/kWh"),
        "shift_of_result": (_share(shift.together, shift.true), "%"),
        "shift_of_limit": (_share(shift.together, shift.limit), "%"),
        **{f"from_{source}": (amount, "g/kWh") for source, amount in shift.by_source.items()},
    }
    for what, (value, unit) in figures.items():
        run.figure(f"{name}_{what}", f"{name} {what.replace('_', ' ')}", value, unit)
        run.tabled.add(f"{name}_{what}")
    if shift.limit and (shift.true > shift.limit) != (shift.true + shift.together > shift.limit):
        run.findings.append(f"These errors would move {name} across its emission limit.")
    if (
        sum(map(abs, shift.by_source.values())) > 3 * abs(shift.together)
        and abs(shift.by_source[shift.culprit]) > 0.01 * shift.base
    ):
        run.findings.append(
            f"The errors on {name} largely cancel in this test, and may not in another."
        )


def _show(shifts: list[Shifted], test: RawTest, tolerance: float, run: Judgement) -> None:
    run.table(
        "How far each result moves",
        [
            "Gas",
            "True (g/kWh)",
            "As read (g/kWh)",
            "Limit (g/kWh)",
            "Shift (% of result)",
            "Shift (% of limit)",
            "Most to blame",
        ],
        (
            [
                s.name,
                format_number(s.true),
                format_number(s.true + s.together),
                format_number(s.limit, 3) if s.limit else "",
                fixed(_share(s.together, s.true), 2),
                fixed(_share(s.together, s.limit), 2),
                s.culprit if any(s.by_source.values()) else "",
            ]
            for s in shifts
        ),
    )
    for title in ("result", "limit"):
        bases = [(s, s.true if title == "result" else s.limit) for s in shifts]
        run.table(
            f"Each error alone, in % of the {title}",
            ["Gas", *(source.title() + " (±)" * (source == "noise") for source in SOURCES)],
            (
                [s.name, *(fixed(_share(s.by_source[source], base), 2) for source in SOURCES)]
                for s, base in bases
                if base
            ),
        )
    for shift in shifts:
        y_label = (
            f"% of the {'limit' if shift.limit and shift.limit > abs(shift.true) else 'result'}"
        )
        bars = [
            _share(amount, shift.base) for amount in (*shift.by_source.values(), shift.together)
        ]
        near = max(filter(math.isfinite, map(abs, bars)), default=0) > tolerance / 4
        bounds = either_side("Tolerance", [-0.5, len(bars) - 0.5], [tolerance] * 2) if near else ()
        running = Trace(test.time, 100 * shift.running / (shift.base or math.nan)).thinned(200)
        run.plots += [
            Plot(
                title=f"{shift.name}: which error is to blame",
                x_label="",
                y_label=y_label,
                series=(series("", "bars", range(len(bars)), bars), *bounds),
                categories=("linearity", "interf.", "drift", "lag", "noise", "together"),
            ),
            Plot(
                title=f"{shift.name}: how the shift builds up",
                x_label="Time (s)",
                y_label=y_label,
                series=(series("", "line", running.time, running.values),),
            ),
        ]


PROCEDURE = Procedure(
    name="end-to-end",
    title="End-to-end effect of the analyser's errors",
    summary="An analyser's stored errors are applied to a test, to see how far its g/kWh move.",
    sheet=EndToEndSheet,
    judge=judge,
    usual_keys=("analyser", "date", "synthetic"),
    example="# Without an analyser, type its errors; docs/emissions.md has the keys.\n"
    '# error = [{ component = "NO", full_scale = "1000 ppm", lag = "1.5 s", noise = "0.2 ppm" }]',
)
