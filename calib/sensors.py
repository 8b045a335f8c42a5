"""The quantities, other than gases, whose instruments need a linearity check."""

from calib.emissions.units import HUMIDITY, MASS, MASS_FLOW, SPEED, TORQUE, VOLUME_FLOW
from calib.errors import InputError
from calib.gases import COMPONENTS, component_name
from calib.units import PERCENTAGE, PRESSURE, TEMPERATURE, Kind
from calib.wording import listed, suggestion

_FLOWS = ("fuel", "air", "exhaust", "diluent", "diluted-exhaust", "sample")
QUANTITIES: dict[str, tuple[Kind, ...]] = {
    "engine-speed": (SPEED,),
    "torque": (TORQUE,),
    **{f"{what}-flow": (MASS_FLOW, VOLUME_FLOW) for what in _FLOWS},
    "gas-divider": (PERCENTAGE,),
    "temperature": (TEMPERATURE,),
    "pressure": (PRESSURE,),
    "pm-balance": (MASS,),
    "fuel-scale": (MASS,),
    "humidity": (PERCENTAGE, HUMIDITY),
    "dew-point": (TEMPERATURE,),
    "intake-dew-point": (TEMPERATURE,),
}


def _spelt(typed: str) -> str:
    name = "-".join(typed.lower().replace("_", " ").split())
    return "engine-speed" if name == "speed" else name


def quantity_name(typed: str) -> str:
    if _spelt(typed) not in QUANTITIES:
        raise InputError(f'"{typed}" is not a known quantity. {suggestion(typed, QUANTITIES)}')
    return _spelt(typed)


def channel_name(typed: str) -> str:
    """A gas or a quantity."""
    if _spelt(typed) in QUANTITIES:
        return _spelt(typed)
    try:
        return component_name(typed)
    except InputError:
        near = suggestion(typed, [*COMPONENTS, *QUANTITIES])
        raise InputError(f'"{typed}" is not a known component. {near}') from None


def kind_of(quantity: str, unit: str) -> Kind:
    if kind := next((kind for kind in QUANTITIES[quantity] if kind.unit(unit)), None):
        return kind
    units = (name for kind in QUANTITIES[quantity] for name in kind.factors)
    raise InputError(f'"{unit}" is not a unit of {quantity}. Use {listed(units, "or")}.')
