"""One entry of a rule set."""

from typing import Literal, Self

from pydantic import StrictBool, StrictFloat, model_validator

from calib.decimals import compare, format_number
from calib.errors import InputError
from devices.config.model import Model

Provenance = Literal["read", "sister", "recalled", "derived", "ours", "laboratory"]
Selector = dict[str, tuple[StrictBool | str, ...] | StrictFloat]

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
    when: Selector = {}  # noqa: RUF012
    unless: Selector = {}  # noqa: RUF012
    clause: str = ""
    edition: str = "spanzero"
    provenance: Provenance = "laboratory"

    @property
    def source(self) -> str:
        """Who demands it, as the subject of a sentence."""
        if self.provenance in ("ours", "laboratory"):
            return "the laboratory's rule" if self.provenance == "laboratory" else "Spanzero"
        return self.clause if self.provenance == "read" else f"{self.clause} ({self.provenance})"


class Limit(Entry):
    """`below` and `above` are strict; `at_most` and `at_least` are not."""

    at_least: StrictFloat | None = None
    above: StrictFloat | None = None
    at_most: StrictFloat | None = None
    below: StrictFloat | None = None
    value: StrictFloat | None = None
    one_of: tuple[str, ...] = ()
    unit: str = ""

    @model_validator(mode="after")
    def _is_bounded(self) -> Self:
        if None not in (self.at_least, self.above) or None not in (self.at_most, self.below):
            raise InputError("one side has two bounds. Keep the strict one or the other.")
        if not self.bounds and self.value is None and not self.one_of:
            raise InputError("it has no bound. Give at_most, below, at_least or above.")
        return self

    @property
    def lower(self) -> float | None:
        return self.above if self.at_least is None else self.at_least

    @property
    def upper(self) -> float | None:
        return self.below if self.at_most is None else self.at_most

    @property
    def bounds(self) -> list[float]:
        return [bound for bound in (self.lower, self.upper) if bound is not None]

    @property
    def number(self) -> float:
        """The figure of a setting, or of a limit with one bound."""
        return self.bounds[0] if self.value is None else self.value

    def accepts(self, value: float) -> bool:
        """Judged as decimal arithmetic would. NaN never holds."""
        assert self.bounds, "a setting has no comparison, and would let anything pass"
        if value != value:
            return False
        tests = (
            (self.at_least, (0, 1)),
            (self.above, (1,)),
            (self.at_most, (-1, 0)),
            (self.below, (-1,)),
        )
        return all(compare(value, bound) in good for bound, good in tests if bound is not None)

    def up_to(self, bound: float, unit: str) -> "Limit":
        """The same clause and comparison, with the upper bound worked out for one run."""
        side = "at_most" if self.below is None else "below"
        return self.model_copy(update={side: bound, "unit": unit})

    def as_laboratorys(self) -> "Limit":
        """For a default that no law backs, and that the laboratory makes its own by using it."""
        return self.model_copy(update={"provenance": "laboratory"})

    def text(self, digits: int = 6, *, either_sign: bool = False) -> str:
        if self.one_of:
            return " or ".join(self.one_of)
        if self.at_least is not None and self.at_most is not None:
            words = (
                f"{format_number(self.at_least, digits)} to {format_number(self.at_most, digits)}"
            )
        else:
            signs = {"≥ ": self.at_least, "> ": self.above, "≤ ": self.at_most, "< ": self.below}
            words = ", ".join(
                f"{sign}{'±' * either_sign}{format_number(bound, digits)}"
                for sign, bound in {**signs, "": self.value}.items()
                if bound is not None
            )
        return with_unit(words, self.unit)


class ScheduleRule(Entry):
    """That an analyser needs a check, and how often."""

    per: Literal["channel", "range", "fuel"] = "range"
    """A check per fuel is also one per range."""
    except_fuels: tuple[str, ...] = ()
    months: int | None = None
    days: int | None = None
    hours: int | None = None
    optional: StrictBool = False
    """It can be run, but an analyser is usable without it."""
    after_service: StrictBool = False
    compensation: StrictBool = False
    """It is needed of a channel that only serves to compensate others, too."""

    def no_laxer_than(self, legal: "ScheduleRule") -> "ScheduleRule":
        """A laboratory can ask for more than the law does, but not for less."""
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
    return number if unit in ("", "1") else f"{number} {unit.replace('cm-1', 'cm⁻¹')}"
