"""The entries of a rule set: limits and schedule rules."""

import math
from typing import Literal, Self

from pydantic import StrictBool, StrictFloat, model_validator

from calib.decimals import compare, format_number
from calib.errors import InputError
from devices.config.model import Model

Provenance = Literal["read", "sister", "recalled", "derived", "ours", "laboratory"]
Selector = dict[str, tuple[StrictBool | str, ...] | StrictFloat]
"""Facts of a subject, each with the values that match."""

PROVENANCE_LABELS: dict[Provenance, str] = {
    "read": "confirmed",
    "sister": "related regulation",
    "recalled": "recalled",
    "derived": "derived",
    "ours": "non-regulatory",
    "laboratory": "laboratory",
}
"""What is printed for each provenance. Files and JSON keep the words on the left."""

PROVENANCES: dict[Provenance, str] = {
    "read": "read in the cited text, or in a published quotation of it",
    "sister": "read in a related regulation; not confirmed in the cited text",
    "recalled": "given from memory; not confirmed in the cited text",
    "derived": "derived from the cited text, which does not state it",
    "ours": "set by Spanzero; not a legal requirement",
    "laboratory": "set by the laboratory; not a legal requirement",
}
"""What each provenance means."""


class Entry(Model):
    """Of the entries under one name, the first that matches the subject applies."""

    when: Selector = {}  # noqa: RUF012
    """The entry applies if all of these facts match."""
    unless: Selector = {}  # noqa: RUF012
    """It does not apply if all of these facts match."""
    clause: str = ""
    """The clause that states it."""
    edition: str = "spanzero"
    """The edition of the regulation that contains that clause."""
    provenance: Provenance = "laboratory"
    """How well it is confirmed."""

    @property
    def source(self) -> str:
        """Who requires it, for use in the middle of a sentence."""
        if self.provenance == "laboratory":
            return "the laboratory's rule"
        if self.provenance == "ours":
            return "Spanzero"
        if self.provenance == "read":
            return self.clause
        return f"{self.clause} ({PROVENANCE_LABELS[self.provenance]})"


class Limit(Entry):
    """A limit with one or two bounds, a list of allowed words, or a setting."""

    at_least: StrictFloat | None = None
    """A lower bound that is itself allowed."""
    above: StrictFloat | None = None
    """A lower bound that is not allowed itself."""
    at_most: StrictFloat | None = None
    """An upper bound that is itself allowed."""
    below: StrictFloat | None = None
    """An upper bound that is not allowed itself."""
    value: StrictFloat | None = None
    """A setting, such as a factor in a formula."""
    one_of: tuple[str, ...] = ()
    """The allowed words."""
    unit: str = ""
    """The unit of the bounds or the setting."""

    @model_validator(mode="after")
    def _is_bounded(self) -> Self:
        if None not in (self.at_least, self.above) or None not in (self.at_most, self.below):
            raise InputError(
                "The limit has two bounds on one side.",
                "Remove one of them.",
                code="rules.two-bounds",
            )
        if not self.bounds and self.value is None and not self.one_of:
            raise InputError(
                "The limit has no bound.",
                "Give at_most, below, at_least or above.",
                code="rules.no-bound",
            )
        return self

    @property
    def lower(self) -> float | None:
        """`at_least` or `above`, in `unit`. None if there is no lower bound."""
        return self.above if self.at_least is None else self.at_least

    @property
    def upper(self) -> float | None:
        """`at_most` or `below`, in `unit`. None if there is no upper bound."""
        return self.below if self.at_most is None else self.at_most

    @property
    def bounds(self) -> list[float]:
        """The bounds that exist, in `unit`, with the lower one first."""
        return [bound for bound in (self.lower, self.upper) if bound is not None]

    @property
    def is_strict(self) -> bool:
        """Whether a value exactly on a bound is outside the limit."""
        return self.above is not None or self.below is not None

    @property
    def number(self) -> float:
        """The value of a setting, or the first bound of a limit."""
        return self.bounds[0] if self.value is None else self.value

    @property
    def tolerance(self) -> float:
        """How much a value may deviate from the ideal: 0.01 for 0.99 to 1.01, 5 for ≥ 95 %."""
        if self.lower is not None and self.upper is not None:
            return (self.upper - self.lower) / 2
        if self.lower is None:
            return abs(self.number) if self.bounds or self.value else 0.0
        ideal = {"1": 1.0, "%": 100.0}.get(self.unit, 0.0)
        return ideal - self.lower if self.lower < ideal else abs(self.lower)

    def accepts(self, value: float) -> bool:
        """Whether the value is within the limit, compared as a decimal. NaN never is."""
        assert self.bounds, "a setting has no comparison, and would let anything pass"
        if math.isnan(value):
            return False
        return (
            (self.at_least is None or compare(value, self.at_least) >= 0)
            and (self.above is None or compare(value, self.above) > 0)
            and (self.at_most is None or compare(value, self.at_most) <= 0)
            and (self.below is None or compare(value, self.below) < 0)
        )

    def up_to(self, bound: float, unit: str) -> "Limit":
        """The same clause and comparison, with an upper bound that was calculated for one run."""
        side = "at_most" if self.below is None else "below"
        return self.model_copy(update={side: bound, "unit": unit})

    def as_laboratory_limit(self) -> "Limit":
        """For a non-regulatory default, which the laboratory adopts by using it."""
        return self.model_copy(update={"provenance": "laboratory"})

    def text(self, digits: int = 6, *, either_sign: bool = False) -> str:
        """Like "0.99 to 1.01" or "< ±2 ppm"."""
        if self.one_of:
            return " or ".join(self.one_of)
        if self.at_least is not None and self.at_most is not None:
            low, high = format_number(self.at_least, digits), format_number(self.at_most, digits)
            return with_unit(f"{low} to {high}", self.unit)
        signs = {"≥ ": self.at_least, "> ": self.above, "≤ ": self.at_most, "< ": self.below}
        plus_minus = "±" if either_sign else ""
        parts = [
            f"{sign}{plus_minus}{format_number(bound, digits)}"
            for sign, bound in {**signs, "": self.value}.items()
            if bound is not None
        ]
        return with_unit(", ".join(parts), self.unit)


class ScheduleRule(Entry):
    """That an analyser needs a check, and how often. With no interval, a pass stays valid."""

    per: Literal["channel", "range", "fuel"] = "range"
    """What one result covers. A check per fuel is also one per range."""
    except_fuels: tuple[str, ...] = ()
    """The fuels for which a check per fuel is not required."""
    months: int | None = None
    """The interval in calendar months. Of several intervals, the shortest applies."""
    days: int | None = None
    """The interval in days. A pass is valid until the end of the last day."""
    hours: int | None = None
    """The interval in hours, from the start of the measurement."""
    optional: StrictBool = False
    """The check can be run, but the analyser is usable without it."""
    after_service: StrictBool = False
    """The check is due again after a major service."""
    compensation: StrictBool = False
    """The check is also required of a channel that only serves to compensate others."""

    def at_least_as_strict_as(self, legal: "ScheduleRule") -> "ScheduleRule":
        """A laboratory can require more than the regulation does, but not less."""
        intervals = {
            name: min(filter(None, (getattr(self, name), getattr(legal, name))), default=None)
            for name in ("months", "days", "hours")
        }
        return self.model_copy(
            update={
                **intervals,
                "when": legal.when | self.when,
                "per": max(self.per, legal.per, key=("channel", "range", "fuel").index),
                "except_fuels": legal.except_fuels,
                "optional": False,
                "after_service": self.after_service or legal.after_service,
                "compensation": self.compensation or legal.compensation,
            }
        )


def with_unit(number: str, unit: str) -> str:
    """The unit "1" of a pure number is not printed."""
    return number if unit in ("", "1") else f"{number} {unit.replace('cm-1', 'cm⁻¹')}"
