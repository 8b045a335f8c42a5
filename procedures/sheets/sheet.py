"""The keys that every run sheet has."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, StrictBool, StrictInt, model_validator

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
from devices.logs.options import FILE_SEPARATOR, LogOptions
from procedures.result import Result
from procedures.sheets.fields import Day
from procedures.subject import Subject

_PLAUSIBLE_AMBIENT = {"temperature": (-70, 70), "pressure": (40, 120), "humidity": (0, 100)}


class Ambient(Model):
    """The ambient conditions during a run."""

    temperature: Temperature | None = key("The ambient temperature.", '"22 C"', None)
    pressure: Pressure | None = key("The absolute ambient pressure.", '"100.4 kPa"', None)
    humidity: Percentage | None = key("The relative humidity.", '"45 %"', None)

    @model_validator(mode="after")
    def _is_plausible(self) -> Self:
        for name, (low, high) in _PLAUSIBLE_AMBIENT.items():
            value = getattr(self, name)
            if value is not None and not low <= value <= high:
                raise InputError(
                    f"This ambient {name} is not plausible.",
                    "Check the number and its unit.",
                    code="sheet.implausible-ambient",
                    key=name,
                )
        return self

    def __str__(self) -> str:
        values = {"°C": self.temperature, "kPa": self.pressure, "% RH": self.humidity}
        return ", ".join(
            f"{format_number(value, 5)} {unit}"
            for unit, value in values.items()
            if value is not None
        )


class Sheet(Model):
    """The base of every sheet."""

    uses_results: ClassVar[bool] = False
    """True if `from_results` takes keys from the analyser's stored results."""

    procedure: str
    analyser: Line | None = key(
        "The analyser's ID in the register. If it is given, the result is stored.", '"FTIR-1"', None
    )
    date: Day | None = key(
        "When the run was measured. It is needed to store the result, unless the log has dates.",
        "2026-03-18 14:30:00",
        None,
    )
    operator: Line | None = key("The name of the person who measured.", '"..."', None)
    ambient: Ambient | None = key(
        "The ambient conditions during the run.",
        '{ temperature = "22 C", pressure = "100.4 kPa", humidity = "45 %" }',
        None,
    )
    adjustment: Annotated[Literal["as-found", "as-left"], ANY_CASE] | None = key(
        'If the analyser was adjusted: "as-found" for the run before, "as-left" for the run after.',
        '"as-found"',
        None,
    )
    decision_rule: Annotated[Literal["simple", "guard-band", "four-way"], ANY_CASE] = key(
        'How the measurement uncertainty affects the verdict (ILAC-G8): "simple", "guard-band" or '
        '"four-way".',
        '"guard-band"',
        "simple",
    )
    guard_factor: float = key(
        "The width of the guard band, as a multiple of the expanded uncertainty U.",
        "1",
        1.0,
        gt=0,
        le=10,
    )
    note: Text | None = key("A remark for the report.", '"..."', None)
    rules: FileName = key(
        "The name of the rule set, or of the laboratory's own rule file.", '"un-r49"', "un-r49"
    )
    replaces: StrictInt | None = key(
        "The number of the voided result that this run corrects.", "12", None
    )
    simulated: StrictBool = key(
        "Whether the data is simulated, and not from a real instrument.", "true", False
    )

    @model_validator(mode="after")
    def _uses_its_guard_factor(self) -> Self:
        if "guard_factor" in self.model_fields_set and self.decision_rule == "simple":
            raise InputError(
                "guard_factor has no effect under simple acceptance.",
                'Set decision_rule to "guard-band" or "four-way", or remove guard_factor.',
                code="sheet.unused-guard-factor",
                key="guard_factor",
            )
        return self

    @classmethod
    def from_results(cls, results: Mapping[int, Result]) -> dict[str, Any]:
        """The keys that the sheet takes from its analyser's current results, given by number."""
        return {}

    def files(self) -> list[str]:
        """The files that the evaluation needs, as the sheet names them."""
        return []

    def file_names(self) -> list[str]:
        """Like `files`, with a log of several files split into its parts."""
        return [part for name in self.files() for part in name.split(FILE_SEPARATOR)]

    def log_options(self) -> LogOptions:
        """What the sheet tells the reader about its files."""
        return LogOptions()

    def subject(self) -> Subject:
        """What is checked. It selects the limits."""
        return Subject()


class LoggedSheet(Sheet):
    """A sheet with a log. Its keys answer the questions that a log can leave open."""

    date_order: Annotated[Literal["dmy", "mdy", "ymd"], ANY_CASE] | None = key(
        "The order of day, month and year in the log, if its dates are ambiguous.", '"dmy"', None
    )
    decimal: Literal[".", ","] | None = key(
        "The log's decimal sign, if a number such as 1,234 is ambiguous.", '","', None
    )
    encoding: Line | None = key("The log's code page, if it is not Unicode.", '"cp1250"', None)
    time_column: Line | None = key(
        "The heading of the log's time column, if it is not found automatically.", '"t"', None
    )
    time_unit: TimeUnit | None = key(
        "The unit of the log's time column, if its heading has none.", '"s"', None
    )
    worksheet: Line | None = key(
        "The name of the worksheet, if the workbook has several tables.", '"Run 2"', None
    )

    def log_options(self) -> LogOptions:
        return LogOptions(
            self.date_order,
            self.decimal,
            self.encoding,
            self.time_column,
            self.time_unit,
            self.worksheet,
        )


class CalculationSheet(Sheet):
    """It must be the first base of a sheet, so that the key is named `calculation`."""

    procedure: str = Field(alias="calculation")
