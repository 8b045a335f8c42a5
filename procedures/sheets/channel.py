"""The sheets of the checks on one channel, and on a whole instrument."""

from collections.abc import Mapping, Sequence
from typing import Annotated, ClassVar

from pydantic import StrictBool, model_validator

from devices.config.fields import ConcentrationUnit, FileName, Line, PositiveLevel, key
from procedures.sheets.cylinders import with_certified_values
from procedures.sheets.fields import ANY_GAS, ONE_OR_MORE, Component, Technology
from procedures.sheets.references import Reference
from procedures.sheets.sheet import LoggedSheet, Sheet
from procedures.sheets.steps import Step
from procedures.subject import Subject

_TECHNOLOGY = "The measuring principle. For a registered analyser, the register gives it."
_PORTABLE = "Whether it is a PEMS analyser, to which other limits apply."


class ChannelSheet(LoggedSheet):
    """A check of one range of one channel."""

    needs_legal_references: ClassVar[bool] = True
    """Whether a typed reference_uncertainty must be within the regulation's limit."""
    for_other_rules: ClassVar[tuple[str, ...]] = ()
    """The keys that may be added to a stored run: facts of the test, not of the measurement."""

    component: Component = key("The gas that the channel measures.", '"NO"')
    technology: Technology = key(_TECHNOLOGY, '"FTIR"')
    full_scale: PositiveLevel = key(
        "The top of the range. The register gives it if the channel has only one range.",
        '"1000 ppm"',
    )
    portable: StrictBool = key(_PORTABLE, "true", False)
    log: FileName | None = key(
        "The analyser's log file. It is not needed if all readings are typed.", '"run.csv"', None
    )
    column: str | None = key(
        "The heading of the column to read, if the log has several for this gas.",
        '"NO (ppm)"',
        None,
    )
    unit: ConcentrationUnit | None = key(
        "The unit of that column, if the log does not state it.", '"ppm"', None
    )
    cylinder: Line | None = key(
        "The ID of the gas cylinder from which the steps' references are made.", '"NO-17"', None
    )
    spanned_with: Line | None = key(
        "The ID of the cylinder with which the analyser was spanned. The error of its certified "
        "value is then also in the readings, and cancels in the uncertainty.",
        '"NO-17"',
        None,
    )
    zero_gas: Line | None = key("The ID of the zero gas.", '"N2-3"', None)
    divider: Line | None = key("The ID of the gas divider.", '"DIV-1"', None)
    generator: Line | None = key("The ID of the humidity generator.", '"GEN-1"', None)
    hygrometer: Line | None = key(
        "The ID of the hygrometer. Its uncertainty is used in place of the generator's.",
        '"MBW-1"',
        None,
    )
    source: tuple[Reference, ...] = key(
        "The certificates of the references with these IDs. For a registered analyser, the "
        "register gives them.",
        "[{ ... }]",
        (),
    )
    reading_uncertainty: PositiveLevel | None = key(
        "The standard uncertainty of each typed reading.", '"0.3 ppm"', None
    )
    resolution: PositiveLevel | None = key(
        "The value of the analyser's last digit, if the log does not show it.", '"0.1 ppm"', None
    )

    @model_validator(mode="before")
    @classmethod
    def _from_cylinders(cls, table: object) -> object:
        return with_certified_values(table) if isinstance(table, dict) else table

    def files(self) -> list[str]:
        return [self.log] if self.log else []

    def subject(self) -> Subject:
        return Subject(
            components=(self.component,),
            technology=self.technology,
            full_scale=self.full_scale,
            portable=self.portable,
        )

    def steps(self) -> Sequence[Step]:
        """The steps under the key `step`, which each procedure declares with its own model."""
        return getattr(self, "step", ())

    def column_of(self, step: Step) -> str | None:
        """The column of the log that a step reads, if the sheet names one."""
        return self.column

    def for_component(self, levels: Mapping[str, float] | None) -> float | None:
        """This channel's entry in a key that can have one level for each gas."""
        return levels.get(self.component, levels.get(ANY_GAS)) if levels else None

    def percent_fs(self, ppm: float) -> float:
        """A concentration in per cent of full scale."""
        return 100 * ppm / self.full_scale


class InstrumentSheet(Sheet):
    """A check that can cover several channels at once, on all their ranges."""

    component: Component | None = key("The channel, if the check covers only one.", '"NO"', None)
    components: Annotated[tuple[Component, ...], ONE_OR_MORE] = key(
        "The channels that the check covers. For a registered analyser, the default is all.",
        '["NO", "H2O"]',
        (),
    )
    technology: Technology = key(_TECHNOLOGY, '"FTIR"')
    full_scale: PositiveLevel | None = key(
        "The range is not needed, because the check covers all ranges.", '"30 %"', None
    )
    portable: StrictBool = key(_PORTABLE, "true", False)

    def subject(self) -> Subject:
        named = filter(None, [self.component, *self.components])
        return Subject(
            components=tuple(dict.fromkeys(named)),
            technology=self.technology,
            portable=self.portable,
        )
