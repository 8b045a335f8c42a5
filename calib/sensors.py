"""The quantities, other than gases, whose instruments need a linearity check."""

from calib.emissions.units import HUMIDITY, MASS, MASS_FLOW, POWER, SPEED, TORQUE, VOLUME_FLOW
from calib.errors import InputError
from calib.gases import COMPONENTS, component_name
from calib.units import PERCENTAGE, PRESSURE, TEMPERATURE, Kind
from calib.wording import listed, suggestion

_CURRENT = Kind("current", "200 A", {"A": 1, "mA": "0.001", "kA": 1000})
_VOLTAGE = Kind("voltage", "400 V", {"V": 1, "mV": "0.001", "kV": 1000})
_PARTICLES = (
    Kind("mass concentration", "5 mg/m3", {"mg/m3": 1, "ug/m3": "0.001"}),
    Kind("number concentration", "5000 1/cm3", {"1/cm3": 1}, {"1/cm3": "/cm3 #/cm3 cm-3"}),
)
_FLOWS = ("fuel", "air", "exhaust", "diluent", "diluted-exhaust", "sample", "def")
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
    "def-scale": (MASS,),
    "electrical-power": (POWER,),
    "current": (_CURRENT,),
    "voltage": (_VOLTAGE,),
    "aerosol-analyser": _PARTICLES,
    "photoacoustic-analyser": _PARTICLES,
}


def _standard_spelling(typed: str) -> str:
    name = "-".join(typed.lower().replace("_", " ").split()).replace("analyzer", "analyser")
    return "engine-speed" if name == "speed" else name


def quantity_name(typed: str) -> str:
    """The standard spelling of one of `QUANTITIES`. Raises InputError for any other name."""
    name = _standard_spelling(typed)
    if name not in QUANTITIES:
        raise InputError(
            f'"{typed}" is not a known quantity.',
            suggestion(typed, QUANTITIES),
            code="quantity.unknown",
        )
    return name


def channel_name(typed: str) -> str:
    """The standard spelling of what a channel measures: a gas component or another quantity."""
    name = _standard_spelling(typed)
    if name in QUANTITIES:
        return name
    try:
        return component_name(typed)
    except InputError:
        raise InputError(
            f'"{typed}" is not a known component.',
            suggestion(typed, [*COMPONENTS, *QUANTITIES]),
            code="component.unknown",
        ) from None


def kind_of(quantity: str, unit: str) -> Kind:
    """The kind of quantity that a unit implies: a flow, for example, is by mass or by volume."""
    kinds = QUANTITIES[quantity]
    for kind in kinds:
        if kind.unit(unit):
            return kind
    units = (name for kind in kinds for name in kind.factors)
    raise InputError(
        f'"{unit}" is not a unit of {quantity}.', f"Use {listed(units, 'or')}.", code="unit.unknown"
    )
