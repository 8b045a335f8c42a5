"""The keys that every run sheet has."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import StrictBool, StrictInt, model_validator

from calib.decimals import format_number
from calib.errors import InputError
from devices.config.fields import (
    ANY_CASE,
    FileName,
    Line,
    Percentage,
    Pressure,
    Temperature,
    Text,
    TimeUnit,
    key,
)
from devices.config.model import Model
from devices.logs.options import JOINT, LogOptions
from procedures.result import Result
from procedures.sheets.fields import Day
from procedures.subject import Subject

_AMBIENT = {"temperature": (-70, 70), "pressure": (40, 120), "humidity": (0, 100)}


class Ambient(Model):
    temperature: Temperature | None = key("", '"22 C"', None)
    pressure: Pressure | None = key("Absolute.", '"100.4 kPa"', None)
    humidity: Percentage | None = key("Relative.", '"45 %"', None)

    @model_validator(mode="after")
    def _is_of_this_world(self) -> Self:
        for name, (low, high) in _AMBIENT.items():
            if (value := getattr(self, name)) is not None and not low <= value <= high:
                raise InputError(f"no room or road has that {name}. Check its number and unit.")
        return self

    def __str__(self) -> str:
        parts = {"°C": self.temperature, "kPa": self.pressure, "% RH": self.humidity}
        return ", ".join(
            f"{format_number(v, 5)} {unit}" for unit, v in parts.items() if v is not None
        )


class Sheet(Model):
    uses_results: ClassVar[bool] = False

    procedure: str
    analyser: Line | None = key(
        "The analyser's ID in the register. With it, the result is stored.", '"FTIR-1"', None
    )
    date: Day | None = key(
        "When it was measured. Storing needs it, unless the log has dates.",
        "2026-03-18 14:30:00",
        None,
    )
    operator: Line | None = key("Who measured.", '"..."', None)
    ambient: Ambient | None = key(
        "The conditions in the room.",
        '{ temperature = "22 C", pressure = "100.4 kPa", humidity = "45 %" }',
        None,
    )
    adjustment: Annotated[Literal["as-found", "as-left"], ANY_CASE] | None = key(
        'Around an adjustment: "as-found" before it, "as-left" after it.', '"as-found"', None
    )
    decision_rule: Annotated[Literal["simple", "guard-band", "four-way"], ANY_CASE] = key(
        'Of ILAC-G8: "simple", "guard-band" or "four-way".', '"guard-band"', "simple"
    )
    guard_factor: float = key("The guard band, in units of U.", "1", 1.0, gt=0, le=10)
    note: Text | None = key("A remark for the report.", '"..."', None)
    rules: FileName = key("A rule set, or the laboratory's own file.", '"un-r49"', "un-r49")
    replaces: StrictInt | None = key("The voided result that this one corrects.", "12", None)
    simulated: StrictBool = key("The data did not come from a real instrument.", "true", False)

    @model_validator(mode="after")
    def _uses_its_guard_factor(self) -> Self:
        if "guard_factor" in self.model_fields_set and self.decision_rule == "simple":
            raise InputError(
                "guard_factor does nothing under simple acceptance. Give decision_rule as "
                '"guard-band" or "four-way".'
            )
        return self

    @classmethod
    def from_results(cls, results: Mapping[int, Result]) -> dict[str, Any]:
        """The keys that it takes from its analyser's current results, given by number."""
        return {}

    def files(self) -> list[str]:
        """The files that judging needs, as the sheet names them."""
        return []

    def file_names(self) -> list[str]:
        """The same, with a log of several files taken apart."""
        return [part for name in self.files() for part in name.split(JOINT)]

    def subject(self) -> Subject:
        return Subject()


class LoggedSheet(Sheet):
    """A sheet with a log, and the keys that settle what a log leaves open."""

    date_order: Annotated[Literal["dmy", "mdy", "ymd"], ANY_CASE] | None = key(
        "Where day and month cannot be told apart.", '"dmy"', None
    )
    decimal: Literal[".", ","] | None = key("Where 1,234 could be read two ways.", '","', None)
    encoding: Line | None = key("The code page of a log that is not Unicode.", '"cp1250"', None)
    time_column: Line | None = key("Where the column of times is not found.", '"t"', None)
    time_unit: TimeUnit | None = key("Where a column that counts time has no unit.", '"s"', None)
    worksheet: Line | None = key("Where a workbook has several tables.", '"Run 2"', None)

    def log_options(self) -> LogOptions:
        return LogOptions(
            self.date_order,
            self.decimal,
            self.encoding,
            self.time_column,
            self.time_unit,
            self.worksheet,
        )
