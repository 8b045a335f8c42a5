"""Sheets whose steps are known concentrations: as steps, as a list, or in a table."""

from typing import Annotated, Self

from pydantic import BeforeValidator, model_validator

from calib.errors import InputError
from devices.config.fields import FileName, key
from procedures.sheets.channel import ChannelSheet
from procedures.sheets.steps import PLATEAUS, Step

EXAMPLE = """
# [[step]]
# reference = "0 ppm"
# from = "10:00:30"
# to = "10:01:00"
"""


class LevelStep(Step):
    """A step that must have a reference, which may be zero."""

    @model_validator(mode="after")
    def _has_a_level(self) -> Self:
        if self.level is None:
            raise InputError(
                "The reference is missing.",
                'Give the true concentration, such as "500 ppm".',
                code="step.reference-missing",
                key="reference",
            )
        return self


def _as_step(entry: object) -> object:
    if isinstance(entry, dict):
        return entry
    return None if str(entry).strip().lower() == "skip" else {"reference": entry}


class LevelsSheet(ChannelSheet):
    references: tuple[Annotated[LevelStep | None, BeforeValidator(_as_step)], ...] = key(
        "In place of steps: the levels in the order in which they were run. The settled end of "
        'each plateau in the log is used, and "skip" ignores a plateau. H2O may be given as '
        '{ dew_point = "20 C", pressure = "100 kPa" }.',
        '["0 ppm", "100 ppm", "200 ppm"]',
        (),
    )
    table: FileName | None = key(
        "In place of a log: a CSV or Excel table with a reference and a reading in each row.",
        '"points.xlsx"',
        None,
    )
    reference_column: str | None = key(
        "The heading of the table's reference column, if it is not found automatically.",
        '"Cylinder"',
        None,
    )
    step: tuple[LevelStep, ...] = key(f"One step for each level. {PLATEAUS}", "", ())

    @model_validator(mode="after")
    def _has_levels(self) -> Self:
        if [bool(self.step), any(self.references), bool(self.table)].count(True) != 1:
            raise InputError(
                "The levels are missing, or are given in more than one way.",
                "Give them in one way: as references, as steps or in a table.",
                code="sheet.levels-not-given-once",
                key="references",
            )
        return self

    def files(self) -> list[str]:
        return [self.table] if self.table else super().files()
