"""The evidence of a raw exhaust test on an engine test bed or on the road."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from calib.arrays import Array
from calib.decimals import format_against, format_number
from calib.emissions.masses import engine_power
from calib.errors import InputError
from calib.messages import Finding, remark
from procedures.evidence.evidence import Evidence
from procedures.evidence.exhaust.columns import Columns
from procedures.evidence.exhaust.modal import MODAL_REQUIREMENTS, ModalReader
from procedures.evidence.exhaust.periods import period_of, read_log
from procedures.evidence.files import SheetFiles
from procedures.rules.limit_set import LimitSet
from procedures.rules.requirements import Requirements
from procedures.sheets.exhaust.fields import POLLUTANTS
from procedures.sheets.exhaust.modal import RawSheet

RAW_REQUIREMENTS = MODAL_REQUIREMENTS | Requirements(limits={"exhaust.rate": "Hz"})

_FLOW_COLUMNS = {
    "measured": ("exhaust_flow",),
    "air-and-fuel": ("air_flow", "fuel_flow"),
    "tracer": ("tracer",),
    "air-and-lambda": ("air_flow", "lambda"),
    "carbon-balance": ("fuel_flow",),
}
_JITTER = 1.02  # time stamps may make the sampling period look this much longer


@dataclass(frozen=True, kw_only=True)
class RawExhaust(Evidence):
    """The traces of one test, aligned with each other."""

    time: Array
    """In s."""
    flow: Array
    """The wet exhaust, in kg/s."""
    gases: Mapping[str, Array]
    """Wet, in ppm, and corrected for drift."""
    power: Array | None = None
    """In kW. None if it is not needed, or not in the log."""
    coolant: Array | None = None
    """In °C. None if it is not needed, or not in the log."""
    uncorrected: "RawExhaust | None" = None
    """The same test without its drift correction, if the two are to be compared."""


def read_raw_exhaust(
    sheet: RawSheet,
    files: SheetFiles,
    limits: LimitSet,
    *,
    with_power: bool = False,
    with_coolant: bool = False,
    other_gases: Iterable[str] = (),
) -> RawExhaust:
    """The flow and each pollutant in the log. Read only what is used: a gap is a finding."""
    log = read_log(files, sheet.log)
    period = period_of(log, sheet.start, sheet.end, limits)
    columns = Columns(log, sheet.columns, limits)
    reader = ModalReader(sheet, columns, limits, period.time, sheet.humidity, sheet.delay)
    gases = {gas: reader.wet(gas) for gas in (*POLLUTANTS, *other_gases) if reader.has(gas)}
    if gases.keys().isdisjoint(POLLUTANTS):
        raise InputError(
            f"The log {sheet.log} has no column of a pollutant.",
            'Give the heading of one in columns, like columns.NOx = "...".',
            code="exhaust.no-pollutant",
            key="columns",
        )
    nox_findings = list(_check_nox(reader, gases))
    flow = reader.mass_flow
    if sheet.humidity_correction:
        _require_sampling_rate(sheet, columns, gases, limits)
    power = _power(reader) if with_power else None
    has_coolant = with_coolant and columns.find("coolant")
    coolant = reader.signal("coolant", "the warm-up") if has_coolant else None
    return RawExhaust(
        time=period.time,
        flow=flow,
        gases=gases,
        power=power,
        coolant=coolant,
        files=(log,),
        findings=(*period.findings, *reader.findings, *nox_findings),
        conditions={"Log": sheet.log, **reader.conditions},
    )


def with_uncorrected(
    exhaust: RawExhaust, sheet: RawSheet, files: SheetFiles, limits: LimitSet
) -> RawExhaust:
    """Adds the same test without its drift correction, if the sheet has one."""
    if not sheet.drift:
        return exhaust
    without_drift = sheet.model_copy(update={"drift": {}})
    return replace(exhaust, uncorrected=read_raw_exhaust(without_drift, files, limits))


def _check_nox(reader: ModalReader, gases: Collection[str]) -> Iterator[Finding]:
    if reader.has("NO") and "NO" not in gases and "NOx" not in gases:
        yield remark(
            "The log has NO but neither NO2 nor NOx, so NOx is not calculated.",
            "Log NO2 or NOx as well.",
            code="exhaust.no-without-no2",
        )


def _power(reader: ModalReader) -> Array | None:
    """In kW, from speed and torque, or else as logged. Motoring counts as zero."""
    columns, purpose = reader.columns, "the work"
    if columns.find("torque") and columns.find("engine_speed"):
        return engine_power(
            reader.signal("engine_speed", purpose), reader.signal("torque", purpose)
        )
    return np.maximum(reader.signal("power", purpose), 0) if columns.find("power") else None


def _require_sampling_rate(
    sheet: RawSheet, columns: Columns, gases: Collection[str], limits: LimitSet
) -> None:
    """Each column that enters a mass must be logged fast enough for an engine test."""
    parts_of_nox = ("NO", "NO2") if "NOx" in gases and not columns.find("NOx") else ()
    lowest = limits["exhaust.rate"]
    for quantity in (*gases, *parts_of_nox, *_FLOW_COLUMNS[sheet.flow_method]):
        signal = columns.find(quantity)
        if signal and signal.trace.period and not lowest.accepts(_JITTER / signal.trace.period):
            raise InputError(
                f'The column "{signal.heading}" is logged at '
                f"{format_against(1 / signal.trace.period, lowest.number)} Hz; UN R49 "
                f"{lowest.source} requires {format_number(lowest.number)} Hz in a raw exhaust test "
                "of an engine.",
                "Log at a higher rate. For PEMS data, set humidity_correction to false.",
                code="exhaust.rate-too-low",
                file=columns.log.name,
            )
