"""The delay of each gas behind the exhaust flow: UN R49 Annex 4, 8.4.2.2 and Annex 8, A.1.3.1."""

import math
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from calib.arrays import Array
from calib.decimals import format_number
from calib.emissions.alignment import find_delay
from calib.errors import InputError
from calib.messages import Finding, invalid, remark
from devices.logs.log import Log
from procedures.evidence.exhaust.columns import Columns, Signal
from procedures.rules.limit_set import LimitSet
from procedures.sheets.exhaust.fields import for_gas
from procedures.sheets.exhaust.modal import ModalSheet


def leading_flow(columns: Columns, time: Array) -> Array:
    """The flow with which the gases are aligned, in the base unit of its column."""
    for quantity in ("exhaust_flow", "air_flow", "fuel_flow"):
        signal = columns.find(quantity)
        if signal:
            return np.interp(time, signal.trace.time, signal.trace.values)
    raise InputError(
        f"The log {columns.log.name} has no exhaust, air or fuel flow.",
        "Give the heading of its column in columns.",
        code="exhaust.no-flow",
        key="columns",
    )


def stated_delay(
    sheet: ModalSheet, delays: Mapping[str, float | str], gas: str, key: str
) -> float | None:
    """In s, as typed or as stored. None if it is to be found from the traces."""
    given = for_gas(delays, gas) or 0.0
    if not isinstance(given, str):
        return given
    if given != "stored":
        return None
    stored = for_gas(sheet.stored_delay, gas)
    if stored is None:
        raise InputError(
            f'The delay is "stored", but there is no valid response result for {gas}.',
            "Name the analyser and check its response, or give the delay as a time.",
            code="delay.not-stored",
            key=key,
        )
    return stored - sheet.flow_delay


def best_delay(
    gas: str, signal: Signal, time: Array, flow: Array, limits: LimitSet, key: str
) -> float:
    """The delay in s at which the gas correlates best with the flow."""
    longest = limits["exhaust.longest_delay"].number
    trace = signal.trace
    delay, r = find_delay(time, flow, trace.time, trace.values, (-longest / 6, longest))
    if not limits["exhaust.correlation"].accepts(r) or delay >= longest - 0.1:
        correlation = f" (r = {r:.2f})" if math.isfinite(r) else ""
        raise InputError(
            f"The delay of {gas} cannot be found from its correlation with the flow{correlation}.",
            "Give the delay as a time.",
            code="delay.not-found",
            key=key,
        )
    return delay


def check_delay(
    gas: str, delay: float, log: Log, time: Array, limits: LimitSet, key: str
) -> Iterator[Finding]:
    """The log must cover the test after the gas has been moved by its delay."""
    if abs(delay) > log.time[-1] / 2:
        raise InputError(
            f"The delay of {gas} is over half the length of {log.name}.",
            "Check its unit.",
            code="delay.too-long",
            key=key,
        )
    missing = float(max(time[-1] + delay - log.time[-1], -time[0] - delay))
    if missing <= 0.5:
        return
    cause = (
        f"After time alignment, the log lacks {format_number(missing, 3)} s of {gas}. The nearest "
        "value is used for that time."
    )
    remedy = "Continue to log until the response time has passed."
    if limits["exhaust.longest_delay"].accepts(missing):
        yield remark(cause, remedy, code="delay.beyond-log", file=log.name)
    else:
        yield invalid(cause, remedy, code="delay.far-beyond-log", file=log.name)


def delay_conditions(delays: Iterable[tuple[str, float]]) -> dict[str, str]:
    """The delays that were applied, for the report. Each pair is a gas and its delay in s."""
    texts = dict.fromkeys(f"{gas} {format_number(delay, 3)} s" for gas, delay in delays if delay)
    return {"Delays": ", ".join(texts)} if texts else {}
