"""The sheet that compares an on-board fuel consumption monitor (OBFCM) with a PEMS test."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, model_validator

from calib.errors import InputError
from devices.config.fields import FileName, key
from devices.config.model import Model
from procedures.sheets.exhaust.fields import Density, Distance, Mass, Seconds
from procedures.sheets.exhaust.modal import FROM_HELP, TO_HELP, OneTestSheet
from procedures.sheets.fields import Day, Moment

VehicleGroup = Annotated[
    Literal["1", "1s", "2", "3", "4", "5", "9", "10", "11", "12", "16", "coach", "other"],
    BeforeValidator(lambda typed: str(typed).strip().lower()),
]


class Odometer(Model):
    """The readings that give the reference distance."""

    start: Distance = key("The odometer reading at the start of the test.", '"61300.0 km"')
    end: Distance = key("The odometer reading at the end of the test.", '"61324.5 km"')

    @model_validator(mode="after")
    def _moved(self) -> Self:
        if self.end <= self.start:
            raise InputError(
                "The odometer reading at the end is not above that at the start.",
                "Check the two readings.",
                code="obfcm.odometer-not-rising",
                key="end",
            )
        return self


class ObfcmSheet(OneTestSheet):
    """The OBFCM values are in the PEMS log, or in a file of their own."""

    log: FileName = key("The log of the PEMS.", '"pems.csv"')
    start: Moment | None = key(FROM_HELP, "10", None, alias="from")
    end: Moment | None = key(TO_HELP, "7210", None, alias="to")
    odometer: Odometer = key(
        "The odometer readings at the start and the end of the test.",
        '{ start = "61300.0 km", end = "61324.5 km" }',
    )
    obfcm_log: FileName | None = key(
        "The log of the OBFCM values, if they are not in the PEMS log.", '"obfcm.csv"', None
    )
    obfcm_offset: Seconds | None = key(
        "The time in the OBFCM log at which the PEMS log starts. By default, it is found from the "
        "fuel rates.",
        '"12 s"',
        None,
    )
    fuel_density: Density | None = key(
        "The density of the fuel, if the OBFCM counts litres.", '"0.835 kg/l"', None
    )
    actual_mass: Mass | None = key(
        "The actual mass of the vehicle with its payload.", '"31500 kg"', None
    )
    vehicle_group: VehicleGroup | None = key(
        "The vehicle group of Regulation (EU) 2017/2400, which sets the limit of the on-board "
        'mass. "coach" includes interurban buses with a high floor; "other" has no limit.',
        '"5"',
        None,
    )
    first_registration: Day | None = key(
        "When the vehicle was first registered. Before 29 May 2029, the accuracy in a PEMS test is "
        "only under surveillance.",
        "2029-06-04",
        None,
    )

    @property
    def has_fuel_meter(self) -> bool:
        """Whether a fuel meter on the vehicle gives the reference fuel."""
        return "fuel_meter" in self.columns

    def files(self) -> list[str]:
        return [self.log, self.obfcm_log] if self.obfcm_log else [self.log]
