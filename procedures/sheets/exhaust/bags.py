"""The bags of a test with diluted exhaust, and the sheet that compares them with a modal log."""

import re
from typing import Annotated, NamedTuple

from pydantic import PlainValidator

from calib.emissions.units import PER_KM
from calib.errors import InputError
from calib.units import PERCENTAGE
from devices.config.fields import FileName, Line, Reading, by_name, key
from devices.config.model import Model
from procedures.sheets.exhaust.fields import (
    INFRARED,
    POSITIVE,
    Delays,
    Distance,
    Humidity,
    Volume,
    VolumeFlow,
    exhaust_gas,
)
from procedures.sheets.exhaust.fuel import FuelledSheet
from procedures.sheets.exhaust.modal import DELAY_HELP, HUMIDITY_HELP, ModalSheet
from procedures.sheets.fields import Moment, Technology

Bag = Annotated[dict[str, Reading], by_name(exhaust_gas)]

COMPARED_GASES = ("CO2", "CO", "THC", "NOx")
PHASE_EXAMPLE = """name = "low"
distance = ""  # like "4.05 km"
volume = ""    # of diluted exhaust, like "78 m3"
sample = { CO2 = "", CO = "", THC = "", NOx = "" }
background = { CO2 = "", CO = "", THC = "", NOx = "" }"""


class BagPhase(Model):
    """One phase of a test, with its sample bag and its background bag."""

    name: Line | None = key("The name of the phase, for the report.", '"low"', None)
    distance: Annotated[Distance, POSITIVE] = key("The distance driven in the phase.", '"4.05 km"')
    volume: Volume = key("The volume of diluted exhaust in the phase.", '"78 m3"')
    sample: Bag = key(
        "The concentrations in the bag of diluted exhaust.",
        '{ CO2 = "0.6 %", CO = "14 ppm", THC = "8 ppmC", NOx = "1.8 ppm" }',
    )
    background: Bag = key(
        "The concentrations in the bag of dilution air.",
        '{ CO2 = "0.04 %", CO = "0.4 ppm", THC = "2 ppmC", NOx = "0 ppm" }',
    )


def require_bags_allowed(sheet: FuelledSheet, technology: str | None) -> None:
    """Refuse an engine or a measuring principle for which UN R49 allows only raw exhaust."""
    if sheet.is_hydrogen_1a:
        raise InputError(
            "UN R49 Annex 15, A.4.3.1 requires a hydrogen Type 1A engine to be measured in raw "
            "exhaust, not in bags.",
            'Use the calculation "raw".',
            code="bags.hydrogen-type-1a",
            key="dual_fuel",
        )
    if technology in INFRARED:
        raise InputError(
            f"UN R49 Annex 4, 9.3.2 and A.2.1.2 allow {technology} for raw exhaust only.",
            "Analyse the bags with NDIR, FID and CLD.",
            code="bags.infrared",
            key="bag_technology",
        )


class GasTolerance(NamedTuple):
    """The allowed difference between bag and modal. The larger of its two parts applies."""

    percent: float | None = None
    """Of the bag result. None leaves the rule set's value."""
    floor: float = 0.0
    """In g/km."""


def _tolerance(typed: object) -> GasTolerance:
    terms = list(typed.values()) if isinstance(typed, dict) else typed
    if not isinstance(terms, list):
        terms = re.split(r"\s+or\s+", str(typed))
    percents = [PERCENTAGE.parse(term) for term in terms if "/" not in str(term)]
    floors = [PER_KM.parse(term) for term in terms if "/" in str(term)]
    is_positive = min(percents or floors or [0]) > 0 and sum(floors) >= 0
    if len(percents) > 1 or len(floors) > 1 or not is_positive:
        raise InputError(
            "A tolerance is one percentage above zero, one absolute value, or one of each.",
            'Write it like "10 % or 2 mg/km".',
            code="bag-vs-modal.invalid-tolerance",
        )
    return GasTolerance(percents[0] if percents else None, sum(floors))


class LoggedPhase(BagPhase):
    """A phase that is also in a modal log."""

    start: Moment = key("The time in the log at which the phase starts.", "0", alias="from")
    end: Moment = key("The time at which the phase ends, not included.", "780", alias="to")


class BagModalTest(Model):
    """One test, with its modal log and its bags."""

    name: Line | None = key("The name of the test, for the report.", '"WLTC 1"', None)
    log: FileName = key("The log of the modal analysers.", '"modal.csv"')
    humidity: Humidity = key(HUMIDITY_HELP, '"8.3 g/kg"')
    delay: Delays = key(DELAY_HELP, '{ CO2 = "3 s", NOx = "4 s" }', {})
    sample_flow: VolumeFlow | None = key(
        "The flow of raw exhaust to the modal analysers, if it differs in this test.",
        '"10 l/min"',
        None,
    )
    phase: tuple[LoggedPhase, ...] = key("The phases of the test.", "[...]", min_length=1)


class BagModalSheet(ModalSheet):
    """One or more tests that were measured both in bags and continuously."""

    tolerance: Annotated[
        dict[str, Annotated[GasTolerance, PlainValidator(_tolerance)]], by_name(exhaust_gas)
    ] = key(
        "The laboratory's tolerance for each gas. The default is the agreement that JRC report "
        "EUR 25899 found.",
        '{ NOx = "10 % or 2 mg/km" }',
        {},
    )
    sample_flow: VolumeFlow | None = key(
        "The flow of raw exhaust to the modal analysers, which does not reach the bags. A test "
        "can give its own.",
        '"10 l/min"',
        None,
    )
    bag_technology: Technology | None = key(
        "The measuring principle of the bag analysers.", '"NDIR"', None
    )
    test: tuple[BagModalTest, ...] = key("The tests that are compared.", "[...]", min_length=1)

    def files(self) -> list[str]:
        return [test.log for test in self.test]
