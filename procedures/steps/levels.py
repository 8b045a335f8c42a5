"""Sheets whose steps are known concentrations, listed one by one or as `references`."""

from typing import Annotated, Self

from pydantic import BeforeValidator, model_validator

from calib.errors import InputError
from calib.units import concentration_text
from devices.config.fields import FileName, key
from procedures.evidence.readings import Taken, take_readings
from procedures.evidence.tabled import pairs_in
from procedures.judgement import Judgement
from procedures.sheets.channel import PLATEAUS, ChannelSheet, Step

EXAMPLE = """
# [[step]]
# reference = "0 ppm"
# from = "10:00:30"
# to = "10:01:00"
"""


class LevelStep(Step):
    @model_validator(mode="after")
    def _has_a_level(self) -> Self:
        if self.level is None:
            raise InputError('reference is not given. Write it like reference = "500 ppm".')
        return self


def _as_step(entry: object) -> object:
    if isinstance(entry, dict):
        return entry
    return None if str(entry).strip().lower() == "skip" else {"reference": entry}


class LevelsSheet(ChannelSheet):
    references: tuple[Annotated[LevelStep | None, BeforeValidator(_as_step)], ...] = key(
        "The levels in the order run, in place of steps. The settled end of each plateau in the "
        'log is used. "skip" passes over a plateau, and H2O may be given as '
        '{ dew_point = "20 C", pressure = "100 kPa" }.',
        '["0 ppm", "100 ppm", "200 ppm"]',
        (),
    )
    table: FileName | None = key(
        "In place of a log: a CSV or Excel table with a reference and a reading in each row.",
        '"points.xlsx"',
        None,
    )
    reference_column: str | None = key("Where the table's headings do not say.", '"Cylinder"', None)
    step: tuple[LevelStep, ...] = key(f"One for each level. {PLATEAUS}", "", ())

    @model_validator(mode="after")
    def _has_levels(self) -> Self:
        if [bool(self.step), any(self.references), bool(self.table)].count(True) != 1:
            raise InputError(
                "give the levels either as references = [...], as [[step]] tables or in a table."
            )
        return self

    def files(self) -> list[str]:
        return [self.table] if self.table else super().files()


def take_levels(sheet: LevelsSheet, run: Judgement) -> list[Taken[LevelStep]]:
    tabled = [
        LevelStep.model_validate({"reference": f"{true:.13g} ppm", "reading": f"{read:.13g} ppm"})
        for true, read in (
            pairs_in(sheet.table, sheet.reference_column, sheet, run)
            if sheet.table and run.nudges is None
            else ()
        )
    ]
    taken = take_readings(sheet, tabled or sheet.step or sheet.references, run)
    highest = run.limits["gas.highest"]
    for point in taken:
        if not highest.accepts(sheet.percent(point.reference)):
            run.unmet.append(
                f"Step {point.number}: the reference, {concentration_text(point.reference)}, lies "
                f"far outside the range of {concentration_text(sheet.full_scale)}. "
                "Check its unit and full_scale."
            )
    return taken


def is_zero(reference: float, run: Judgement) -> bool:
    return run.limits["gas.zero_purity"].accepts(reference)
