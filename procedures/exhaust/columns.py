"""Finding a test's quantities in its log, by their usual names or by the sheet's."""

import re
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator

from calib.arrays import Array
from calib.decimals import format_number
from calib.emissions import units
from calib.errors import InputError
from calib.gases import gas_name
from calib.traces.trace import Trace
from calib.units import CONCENTRATION, DURATION, TEMPERATURE, Kind, plain
from calib.wording import listed, suggestion
from devices.config.fields import by_name, key
from devices.config.model import Model
from devices.logs.log import Log
from devices.logs.table import Channel
from procedures.exhaust.fields import EXHAUST_GASES
from procedures.judgement import Judgement

_FLOWS = (units.MASS_FLOW, units.VOLUME_FLOW)
_RATIO = Kind("ratio", "1", {"1": 1})
_NOT_MEASURED = r"\b(set ?point|target|demand|max|maximum|rated|voltage|status)\b"
# By the name in [columns]: the words of a usual heading, and the kinds of its unit.
QUANTITIES: dict[str, tuple[str, tuple[Kind, ...]]] = {
    "exhaust_flow": (
        r"(exh(aust)?|tailpipe|efm) ?(gas )?((mass|vol|volume|volumetric) ?)?flow|\bq ?mew\b|^efm$",
        _FLOWS,
    ),
    "air_flow": (r"^(?!.*dilution).*air ?(mass )?flow|\bq ?maw\b", (units.MASS_FLOW,)),
    "fuel_flow": (r"^(?!.*vehicle).*fuel ?(mass |consumption )?(flow|rate)|\bq ?mf\b", _FLOWS),
    "vehicle_fuel_rate": (r"vehicle fuel (mass )?rate", _FLOWS),
    "lambda": (r"lambda|λ|excess air", (_RATIO,)),
    "tracer": (r"tracer", (CONCENTRATION,)),
    "through_cutter": (r"\bnmc\b|cutter", (CONCENTRATION,)),
    "engine_speed": (r"engine ?speed|^(speed|n)\b", (units.SPEED,)),
    "torque": (r"engine ?torque|^torque( nm| n m)?$", (units.TORQUE,)),
    "power": (r"power", (units.POWER,)),
    "coolant": (r"coolant", (TEMPERATURE,)),
    "fuel_counter": (
        r"(total|lifetime) fuel|fuel.*(lifetime|counter|total)",
        (units.MASS, units.VOLUME),
    ),
    "distance_counter": (
        r"(total|lifetime) (vehicle )?distance|distance.*(lifetime|counter|total)",
        (units.DISTANCE,),
    ),
    "vehicle_mass": (r"vehicle (total )?mass|total vehicle mass", (units.MASS,)),
}


class Column(Model):
    name: str = key("", '"EFM flow"')
    unit: str | None = None


def _column_key(typed: str) -> str:
    name = typed.lower() if typed.lower() in QUANTITIES else gas_name(typed)
    if name not in (known := [*EXHAUST_GASES, *QUANTITIES]):
        raise InputError(f'"{typed}" is not a quantity of a test. {suggestion(typed, known)}')
    return name


NamedColumns = Annotated[
    dict[
        str, Annotated[Column, BeforeValidator(lambda c: {"name": c} if isinstance(c, str) else c)]
    ],
    by_name(_column_key),
]


@dataclass(frozen=True)
class Signal:
    """A column's valid samples, in the base unit of its kind."""

    heading: str
    kind: Kind
    trace: Trace


class Columns:
    def __init__(self, name: str, named: dict[str, Column], run: Judgement) -> None:
        self.log: Log = run.log(name)
        self._named, self._run = named, run
        self.pauses: list[tuple[float, float]] = []
        """Stretches that are not integrated, and so may lack values."""
        if len(self.log.time) < 3:
            raise InputError(f"{name} has under three rows. Export the whole test.")

    def find(self, quantity: str, kind: Kind | None = None) -> Signal | None:
        """None if the log does not have it. `kind` chooses between, say, kg and litres."""
        words, kinds = QUANTITIES.get(quantity, ("", (CONCENTRATION,)))
        kinds = (kind,) if kind else kinds
        if column := self._named.get(quantity):
            channel = self.log.channel_named(column.name)
            signal = self._signal(channel, kinds, column.unit)
            if signal is None and kind is None:
                raise self._no_unit(channel, quantity, kinds)
            if signal and not len(signal.trace):
                raise InputError(
                    f'{self.log.name}: the column "{signal.heading}" holds no valid value. '
                    f"Check columns.{quantity}."
                )
            return signal
        alike = [
            c
            for c in self.log.channels
            if (re.search(words, _words(c)) if words else c.component == quantity)
        ]
        alike = [c for c in alike if np.isfinite(self.log.values(c)).any()]
        if words:
            alike = [c for c in alike if not re.search(_NOT_MEASURED, _words(c))]
        if quantity == "THC":
            alike = [c for c in alike if not re.search(QUANTITIES["through_cutter"][0], _words(c))]
        found = {c: signal for c in alike if (signal := self._signal(c, kinds))}
        if (
            alike
            and not found
            and kind is None
            and (bare := [c for c in alike if c.unit in (None, "ppt")])
        ):
            raise self._no_unit(bare[0], quantity, kinds)
        return self._only(found, quantity, kinds)

    def need(self, quantity: str, why: str) -> Signal:
        if signal := self.find(quantity):
            return signal
        words, kinds = QUANTITIES.get(quantity, ("$^", ()))
        for channel in self.log.channels:
            if re.search(words, _words(channel)) and not self._signal(channel, kinds):
                known = listed((unit for kind in kinds for unit in kind.factors), "or")
                raise InputError(
                    f'{self.log.name}: "{channel.name}" is in no unit of '
                    f"{quantity.replace('_', ' ')}, {why}. Log it in {known}, or give "
                    f'columns.{quantity} = "...".'
                )
        raise InputError(
            f"{self.log.name} has no column with values for {quantity.replace('_', ' ')}, {why}. "
            f'If it has another name, give columns.{quantity} = "...".'
        )

    def on(self, signal: Signal, time: Array, delay: float = 0.0) -> Array:
        """Its values at these times, with short gaps bridged. A long gap is a condition unmet."""
        trace, gap = signal.trace, self._run.limits["window.gap"]
        # What a delay pushes past the log's ends is missing for all columns alike.
        first, last = max(time[0] + delay, 0.0), min(time[-1] + delay, float(self.log.time[-1]))
        inside = trace.time[
            max(0, int(np.searchsorted(trace.time, first, "right")) - 1) : np.searchsorted(
                trace.time, last
            )
            + 1
        ]
        edges = np.concatenate([[min(first, inside[0])], inside, [max(last, inside[-1])]])
        widths = np.diff(edges)
        for start, end in self.pauses:
            widths -= np.diff(np.clip(edges, start + delay, end + delay))
        widest = int(widths.argmax())
        if not gap.accepts(seconds := round(float(widths[widest]), 6)):
            self._run.unmet.append(
                f'{self.log.name}: "{signal.heading}" has a gap of {format_number(seconds)} s from '
                f"{format_number(float(edges[widest]), 7)} s on, over the {format_number(gap.number)} s that "
                f"{gap.source} allows. It is bridged; use complete data."
            )
        return np.interp(time + delay, trace.time, trace.values)

    def _signal(
        self, channel: Channel, kinds: tuple[Kind, ...], unit: str | None = None
    ) -> Signal | None:
        heading = plain(channel.name)
        tail = re.split(r"[\s_]+", heading)
        written = (
            [channel.unit]
            if channel.unit and not DURATION.unit(channel.unit)  # the end of "flow_kg_h"
            else [*re.findall(r"[\[(]([^\])]*)", heading)[::-1], "/".join(tail[-2:]), tail[-1]]
        )
        for kind in kinds:
            stated = next(filter(None, map(kind.unit, written)), None)
            if kind is _RATIO and not {"V", "mV", "mA"} & set(written):
                stated = "1"
            given = kind.unit(unit) if unit else None
            if stated and unit and stated != given:
                raise InputError(
                    f'{self.log.name}: "{channel.name}" is in {stated}, not {unit}. Remove unit.'
                )
            if known := stated or given:
                values = kind.to_base(self.log.values(channel), known)
                return Signal(channel.label, kind, Trace.of_valid(self.log.time, values))
        return None

    def _only(
        self, found: dict[Channel, Signal], quantity: str, kinds: tuple[Kind, ...]
    ) -> Signal | None:
        """A column of zeros is an unused slot, and a mass is preferred to a volume."""
        used = {c: s for c, s in found.items() if s.trace.values.any()} or dict(
            list(found.items())[:1]
        )
        first_kind = next(
            (kind for kind in kinds if any(s.kind is kind for s in used.values())), None
        )
        used = {c: s for c, s in used.items() if s.kind is first_kind}
        if len(used) > 1 and len(metered := [s for c, s in used.items() if c.source == "EFM"]) == 1:
            self._run.conditions["Exhaust flow"] = f"{metered[0].heading}, the flow meter's"
            return metered[0]
        if len(used) > 1:
            names = listed(f'"{channel.label}"' for channel in used)
            raise InputError(
                f"{self.log.name} has several columns for {quantity.replace('_', ' ')}: {names}. "
                f'Name the one with columns.{quantity} = "...".'
            )
        return next(iter(used.values()), None)

    def _no_unit(self, channel: Channel, quantity: str, kinds: tuple[Kind, ...]) -> InputError:
        return InputError(
            f'{self.log.name}: the column "{channel.name}" gives no unit of {kinds[0].name}. Give '
            f'columns.{quantity} = {{ name = "{channel.name}", unit = "{kinds[0].base}" }}, or its '
            "true unit."
        )


def _words(channel: Channel) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"\[[^\]]*\]", " ", plain(channel.name)))
    return " ".join(re.sub(r"[\W_]+", " ", spaced.lower()).split())
