"""Finding a test's quantities in its log, by their usual headings or by those in the sheet."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from calib.arrays import Array
from calib.decimals import format_number
from calib.errors import InputError, located
from calib.messages import Finding, invalid
from calib.traces.trace import Trace
from calib.units import CONCENTRATION, DURATION, Kind, plain
from calib.wording import listed, quoted
from devices.logs.log import Log
from devices.logs.table import Channel
from procedures.rules.limit_set import LimitSet
from procedures.sheets.exhaust.columns import QUANTITIES, RATIO, Column

_NOT_MEASURED = r"\b(set ?point|target|demand|max|maximum|rated|voltage|status)\b"

Kinds = tuple[Kind, ...]


@dataclass(frozen=True)
class Signal:
    """A column's valid samples, in the base unit of its kind."""

    heading: str
    kind: Kind
    trace: Trace


class Columns:
    """Reads the columns of one log, and keeps the findings and conditions of those that it read.

    `pauses` are periods in s that are not integrated, and may therefore have no values.
    """

    def __init__(
        self,
        log: Log,
        named: Mapping[str, Column],
        limits: LimitSet,
        pauses: Sequence[tuple[float, float]] = (),
    ) -> None:
        self.log = log
        self.findings: list[Finding] = []
        self.conditions: dict[str, str] = {}
        self._named = named
        self._limits = limits
        self._pauses = pauses

    def find(self, quantity: str, kind: Kind | None = None) -> Signal | None:
        """None if the log does not have it. `kind` chooses between units, such as kg and litres."""
        if quantity in self._named:
            return self._named_signal(quantity, kind)
        kinds, candidates = _kinds(quantity, kind), self._candidates(quantity)
        found = {}
        for channel in candidates:
            signal = self._signal(channel, kinds)
            if signal:
                found[channel] = signal
        if found:
            return self._choose(_preferred(found, kinds), quantity)
        without_unit = [channel for channel in candidates if channel.unit in (None, "ppt")]
        if without_unit and kind is None:
            raise self._no_unit(without_unit[0], quantity)
        return None

    def require(self, quantity: str, purpose: str) -> Signal:
        """Like `find`, but refuses a log without it. `purpose` completes "It is needed for"."""
        signal = self.find(quantity)
        if signal:
            return signal
        name = quantity.replace("_", " ")
        pattern, kinds = QUANTITIES.get(quantity, ("$^", ()))
        for channel in self.log.channels:
            if re.search(pattern, _words(channel)) and not self._signal(channel, kinds):
                units = listed((unit for kind in kinds for unit in kind.factors), "or")
                raise InputError(
                    f'The column "{channel.name}" of {self.log.name} is not in a unit of {name}. '
                    f"That quantity is needed for {purpose}.",
                    f"Log it in {units}, or name another column in columns.{quantity}.",
                    code="exhaust.column-wrong-unit",
                    key=f"columns.{quantity}",
                )
        raise InputError(
            f"The log {self.log.name} has no column with values for {name}, which is needed for "
            f"{purpose}.",
            f"If the column has another heading, give that in columns.{quantity}.",
            code="exhaust.column-missing",
            key=f"columns.{quantity}",
        )

    def values_at(self, signal: Signal, time: Array, delay: float = 0.0) -> Array:
        """The signal at `time` + `delay`, interpolated. A long gap makes the run invalid."""
        limit = self._limits["window.gap"]
        start, seconds = self._longest_gap(signal.trace, time, delay)
        if not limit.accepts(seconds):
            self.findings.append(
                invalid(
                    f'The column "{signal.heading}" has a gap of {format_number(seconds)} s that '
                    f"starts at {format_number(start, 7)} s; {limit.source} allows "
                    f"{format_number(limit.number)} s. The missing values are interpolated.",
                    "Use complete data.",
                    code="exhaust.gap",
                    file=self.log.name,
                )
            )
        return np.interp(time + delay, signal.trace.time, signal.trace.values)

    def _longest_gap(self, trace: Trace, time: Array, delay: float) -> tuple[float, float]:
        """Its start and its length, in s."""
        # Times that the delay moves outside the log are no gap; the alignment reports them.
        first, last = max(time[0] + delay, 0.0), min(time[-1] + delay, float(self.log.time[-1]))
        before = max(0, int(np.searchsorted(trace.time, first, "right")) - 1)
        after = int(np.searchsorted(trace.time, last))
        inside = trace.time[before : after + 1]
        edges = np.concatenate([[min(first, inside[0])], inside, [max(last, inside[-1])]])
        widths = np.diff(edges)
        for start, end in self._pauses:
            widths -= np.diff(np.clip(edges, start + delay, end + delay))
        widest = int(widths.argmax())
        return float(edges[widest]), round(float(widths[widest]), 6)

    def _named_signal(self, quantity: str, kind: Kind | None) -> Signal | None:
        column = self._named[quantity]
        with located(key=f"columns.{quantity}"):
            channel = self.log.channel_named(column.name)
            signal = self._signal(channel, _kinds(quantity, kind), column.unit)
        if signal is None and kind is None:
            raise self._no_unit(channel, quantity)
        if signal and not len(signal.trace):
            raise InputError(
                f'The column "{signal.heading}" of {self.log.name} has no valid value.',
                "Check that it is the right column.",
                code="exhaust.column-empty",
                key=f"columns.{quantity}",
            )
        return signal

    def _candidates(self, quantity: str) -> list[Channel]:
        """The columns with values whose heading fits the quantity."""
        channels = [channel for channel in self.log.channels if _fits(channel, quantity)]
        return [channel for channel in channels if np.isfinite(self.log.values(channel)).any()]

    def _signal(self, channel: Channel, kinds: Kinds, unit: str | None = None) -> Signal | None:
        """None unless the heading, or else the sheet's `unit`, is a unit of one of the kinds."""
        written = _possible_units(channel)
        for kind in kinds:
            in_heading = next(filter(None, map(kind.unit, written)), None)
            if kind is RATIO and not {"V", "mV", "mA"} & set(written):
                in_heading = "1"
            in_sheet = kind.unit(unit) if unit else None
            if in_heading and unit and in_heading != in_sheet:
                raise InputError(
                    f'The column "{channel.name}" of {self.log.name} is in {in_heading}, not in '
                    f"{unit}.",
                    "Remove unit.",
                    code="exhaust.unit-contradicts-heading",
                )
            known = in_heading or in_sheet
            if known:
                values = kind.to_base(self.log.values(channel), known)
                return Signal(channel.label, kind, Trace.of_valid(self.log.time, values))
        return None

    def _choose(self, found: Mapping[Channel, Signal], quantity: str) -> Signal:
        """The only column, or else the only one from an exhaust flow meter (EFM)."""
        if len(found) == 1:
            return next(iter(found.values()))
        metered = [signal for channel, signal in found.items() if channel.source == "EFM"]
        if len(metered) == 1:
            self.conditions["Exhaust flow"] = f"{metered[0].heading}, the flow meter's"
            return metered[0]
        raise InputError(
            f"The log {self.log.name} has several columns for {quantity.replace('_', ' ')}: "
            f"{listed(quoted(channel.label) for channel in found)}.",
            f"Give the heading of the right one in columns.{quantity}.",
            code="exhaust.column-ambiguous",
            key=f"columns.{quantity}",
        )

    def _no_unit(self, channel: Channel, quantity: str) -> InputError:
        kind = _kinds(quantity)[0]
        return InputError(
            f'The column "{channel.name}" of {self.log.name} has no unit of {kind.name}.',
            f'Give its unit, like columns.{quantity} = {{ name = "{channel.name}", '
            f'unit = "{kind.base}" }}.',
            code="exhaust.column-without-unit",
            key=f"columns.{quantity}",
        )


def _kinds(quantity: str, chosen: Kind | None = None) -> Kinds:
    if chosen:
        return (chosen,)
    return QUANTITIES[quantity][1] if quantity in QUANTITIES else (CONCENTRATION,)


def _fits(channel: Channel, quantity: str) -> bool:
    if quantity in QUANTITIES:
        words = _words(channel)
        pattern = QUANTITIES[quantity][0]
        return bool(re.search(pattern, words)) and not re.search(_NOT_MEASURED, words)
    if channel.component != quantity:
        return False
    return quantity != "THC" or not re.search(QUANTITIES["through_cutter"][0], _words(channel))


def _preferred(found: Mapping[Channel, Signal], kinds: Kinds) -> dict[Channel, Signal]:
    """A column of zeros is an unused channel, and a mass is preferred to a volume."""
    pairs = list(found.items())
    used = [(channel, signal) for channel, signal in pairs if signal.trace.values.any()] or pairs[
        :1
    ]
    best = next(kind for kind in kinds if any(signal.kind is kind for _, signal in used))
    return {channel: signal for channel, signal in used if signal.kind is best}


def _possible_units(channel: Channel) -> list[str]:
    # The reader takes the "h" at the end of "flow_kg_h" for the whole unit.
    if channel.unit and not DURATION.unit(channel.unit):
        return [channel.unit]
    heading = plain(channel.name)
    in_brackets = re.findall(r"[\[(]([^\])]*)", heading)
    words = re.split(r"[\s_]+", heading)
    return [*reversed(in_brackets), "/".join(words[-2:]), words[-1]]


def _words(channel: Channel) -> str:
    """The heading in lower case, split into words, and without its unit in square brackets."""
    without_unit = re.sub(r"\[[^\]]*\]", " ", plain(channel.name))
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", without_unit)
    return " ".join(re.sub(r"[\W_]+", " ", spaced.lower()).split())
