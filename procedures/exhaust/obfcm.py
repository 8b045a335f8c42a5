"""An OBFCM device's values beside a PEMS log: the sheet, and the two clocks."""

import math
from typing import Self

import numpy as np
from pydantic import model_validator

from calib.arrays import Array
from calib.decimals import format_number
from calib.emissions.alignment import find_delay
from calib.emissions.units import MASS, MASS_FLOW
from calib.errors import InputError
from devices.config.fields import FileName, key
from devices.config.model import Model
from procedures.exhaust.columns import Columns, Signal
from procedures.exhaust.fields import Density, Distance, Mass, Seconds
from procedures.exhaust.modal import Modal
from procedures.exhaust.sheet import OneTestSheet
from procedures.judgement import Judgement
from procedures.sheets.fields import Moment


class Odometer(Model):
    start: Distance = key("", '"61300.0 km"')
    end: Distance = key("", '"61324.5 km"')

    @model_validator(mode="after")
    def _moved(self) -> Self:
        if self.end <= self.start:
            raise InputError("end is not above start. Check the two readings.")
        return self


class ObfcmSheet(OneTestSheet):
    log: FileName = key("The PEMS log, relative to this sheet.", '"pems.csv"')
    start: Moment | None = key(
        "Where the test begins, if not with the log.", "10", None, alias="from"
    )
    end: Moment | None = key("Where it ends, not included.", "7210", None, alias="to")
    odometer: Odometer = key(
        "At the test's start and end.", '{ start = "61300.0 km", end = "61324.5 km" }'
    )
    obfcm_log: FileName | None = key(
        "If the OBFCM values have a file of their own.", '"obfcm.csv"', None
    )
    obfcm_offset: Seconds | None = key(
        "Where in that file the PEMS log begins; else it is found from the fuel rates.",
        '"12 s"',
        None,
    )
    fuel_density: Density | None = key("Where the OBFCM counts litres.", '"0.835 kg/l"', None)
    actual_mass: Mass | None = key("Of the vehicle with its payload.", '"31500 kg"', None)

    def files(self) -> list[str]:
        return [self.log, *filter(None, [self.obfcm_log])]


class Device:
    """The OBFCM's columns on the PEMS log's clock."""

    def __init__(self, sheet: ObfcmSheet, modal: Modal, calculated: Array, run: Judgement) -> None:
        self._sheet, self._run, self.time = sheet, run, modal.time
        self.columns = (
            Columns(sheet.obfcm_log, sheet.columns, run) if sheet.obfcm_log else modal.columns
        )
        self.rate_signal = self.columns.need(
            "fuel_flow", "the engine fuel rate that A.1.3.2.1 needs"
        )
        self.offset = self._offset(calculated) if sheet.obfcm_log else 0.0

    def on(self, signal: Signal) -> Array:
        return self.columns.on(signal, self.time, self.offset)

    def grams(self, signal: Signal) -> float:
        """In one base unit of a signal of fuel."""
        if signal.kind in (MASS, MASS_FLOW):
            return 1.0 if signal.kind is MASS else 1000.0
        if self._sheet.fuel_density is None:
            raise InputError(
                f'"{signal.heading}" is in litres. Give fuel_density = "0.835 kg/l", from its '
                "certificate."
            )
        if self._sheet.fuel_density < 400 and not self._sheet.burnt.gaseous:
            raise InputError('no liquid fuel is that light. Give fuel_density like "0.835 kg/l".')
        return self._sheet.fuel_density

    def counter(self, signal: Signal) -> tuple[float, float, float]:
        """Its value at the start and at the end, and its smallest step."""
        trace, (start, end) = signal.trace, self.time[[0, -1]] + self.offset
        first = max(0, int(np.searchsorted(trace.time, start + 1e-6)) - 1)
        inside = slice(first, int(np.searchsorted(trace.time, end - 1e-6)) + 1)
        changes = np.diff(trace.values[inside])
        if (changes < 0).any():
            at = float(trace.time[inside][1:][changes < 0][0])
            self._run.unmet.append(
                f'"{signal.heading}" runs backwards at {format_number(at, 7)} s. Find out why, and repeat '
                "the test."
            )
        reach = max(self._run.limits["window.gap"].number, min(trace.period, 10.0))
        if not len(trace) or max(np.abs(trace.time - at).min() for at in (start, end)) > reach:
            self._run.unmet.append(
                f'"{signal.heading}" has no value at the start or the end of the test. Record it '
                "throughout."
            )
        ends = np.interp([start, end], trace.time, trace.values) if len(trace) else [math.nan] * 2
        return float(ends[0]), float(ends[1]), float(changes[changes > 0].min(initial=math.inf))

    def largest_jump(self, signal: Signal, burnt: Array) -> float:
        """The most grams by which a fuel counter outruns `burnt`, the running total, at once."""
        trace = signal.trace.window(self.time[0] + self.offset, self.time[-1] + self.offset + 1e-3)
        between = np.diff(np.interp(trace.time - self.offset, self.time, burnt))
        return float((np.diff(trace.values) * self.grams(signal) - between).max(initial=0.0))

    def _offset(self, calculated: Array) -> float:
        offset, trace, run = self._sheet.obfcm_offset, self.rate_signal.trace, self._run
        if offset is None:
            offset, r = find_delay(
                self.time, calculated, trace.time, trace.values, (-math.inf, math.inf)
            )
            if not run.limits["exhaust.correlation"].accepts(r):
                raise InputError(
                    f"the fuel rate in {self.columns.log.name} fits the PEMS log at no offset. "
                    "Check "
                    'that both are of one trip, or give obfcm_offset = "12 s".'
                )
        run.figure("obfcm_offset", "The PEMS log's start in the OBFCM file", offset, "s")
        lacking = max(-self.time[0] - offset, self.time[-1] + offset - self.columns.log.time[-1])
        if not run.limits["window.gap"].accepts(float(lacking)):
            run.unmet.append(
                f"{self.columns.log.name} misses {format_number(float(lacking))} s of the test. Record it "
                "throughout."
            )
        return offset
