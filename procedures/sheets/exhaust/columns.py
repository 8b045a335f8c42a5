"""The quantities in the log of an emission test, and the key that names their columns."""

from typing import Annotated

from pydantic import BeforeValidator

from calib.emissions import units
from calib.errors import InputError
from calib.gases import gas_name
from calib.units import CONCENTRATION, TEMPERATURE, Kind
from calib.wording import suggestion
from devices.config.fields import by_name, key
from devices.config.model import Model
from procedures.sheets.exhaust.fields import EXHAUST_GASES

RATIO = Kind("ratio", "1", {"1": 1})
_FLOWS = (units.MASS_FLOW, units.VOLUME_FLOW)

# By the name in `columns`: a pattern for the usual headings, and the kinds of unit, best first.
QUANTITIES: dict[str, tuple[str, tuple[Kind, ...]]] = {
    "exhaust_flow": (
        r"(exh(aust)?|tailpipe|efm) ?(gas )?((mass|vol|volume|volumetric) ?)?flow|\bq ?mew\b|^efm$",
        _FLOWS,
    ),
    "air_flow": (r"^(?!.*dilution).*air ?(mass )?flow|\bq ?maw\b", (units.MASS_FLOW,)),
    "fuel_flow": (r"^(?!.*vehicle).*fuel ?(mass |consumption )?(flow|rate)|\bq ?mf\b", _FLOWS),
    "vehicle_fuel_rate": (r"vehicle fuel (mass )?rate", _FLOWS),
    "fuel_meter": (r"$^", (units.MASS_FLOW,)),  # it is read only if the sheet names it
    "lambda": (r"lambda|λ|excess air", (RATIO,)),
    "tracer": (r"tracer", (CONCENTRATION,)),
    "through_cutter": (r"\bnmc\b|cutter", (CONCENTRATION,)),
    "engine_speed": (r"engine ?speed|^(speed|n)\b", (units.SPEED,)),
    "torque": (r"engine ?torque|^torque( nm| n m)?$", (units.TORQUE,)),
    "power": (r"power", (units.POWER,)),
    "coolant": (r"coolant", (TEMPERATURE,)),
    "fuel_counter": (
        r"(total|lifetime) fuel|fuel.*(lifetime|counter|total)",
        (units.MASS, units.VOLUME),
    ),
    "distance_counter": (
        r"(total|lifetime) (vehicle )?distance|distance.*(lifetime|counter|total)",
        (units.DISTANCE,),
    ),
    "vehicle_mass": (r"vehicle (total )?mass|total vehicle mass", (units.MASS,)),
}


class Column(Model):
    """A column that is not found automatically."""

    name: str = key("The heading of the column in the log.", '"EFM flow"')
    unit: str | None = key("The unit of the column, if its heading has none.", '"kg/h"', None)


def _quantity(typed: str) -> str:
    name = typed.lower() if typed.lower() in QUANTITIES else gas_name(typed)
    known = [*EXHAUST_GASES, *QUANTITIES]
    if name not in known:
        raise InputError(
            f'"{typed}" is not a quantity of an emission test.',
            suggestion(typed, known),
            code="exhaust.unknown-quantity",
        )
    return name


def _heading_or_table(typed: object) -> object:
    return {"name": typed} if isinstance(typed, str) else typed


NamedColumns = Annotated[
    dict[str, Annotated[Column, BeforeValidator(_heading_or_table)]], by_name(_quantity)
]
