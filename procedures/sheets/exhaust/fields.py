"""The types of value in an emission sheet. Each is stored in its base unit."""

from collections.abc import Mapping
from typing import Annotated, Literal, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator

from calib.emissions import units
from calib.emissions.fuels import Fuel, blend, fuel_named
from calib.errors import InputError
from calib.gases import gas_name
from calib.units import DURATION, PERCENTAGE, plain
from calib.wording import suggestion
from devices.config.fields import Percentage, not_negative, positive

T = TypeVar("T")

EXHAUST_GASES = (
    "CO2",
    "CO",
    "THC",
    "NOx",
    "CH4",
    "NMHC",
    "NH3",
    "N2O",
    "HCHO",
    "NO",
    "NO2",
    "H2O",
    "H2",
)
POLLUTANTS = ("CO2", "CO", "THC", "NOx", "CH4", "NMHC", "NH3", "N2O", "HCHO")
"""The gases whose mass a raw exhaust test gives."""
INFRARED = ("FTIR", "QCL-IR")


def exhaust_gas(typed: str) -> str:
    """The standard name of a gas in the exhaust. Any other gas is refused."""
    name = gas_name(typed)
    if name not in EXHAUST_GASES:
        raise InputError(
            f'"{typed}" is not a gas of the exhaust.',
            suggestion(typed, EXHAUST_GASES),
            code="exhaust.unknown-gas",
        )
    return name


def for_gas(table: Mapping[str, T], gas: str) -> T | None:
    """The entry of a table by gas. NO and NO2 fall back on NOx, NOx on NO, and each gas on "*"."""
    related = {"NOx": "NO", "NO": "NOx", "NO2": "NOx"}.get(gas, gas)
    return next((table[name] for name in (gas, related, "*") if name in table), None)


def _fuel(typed: object) -> Fuel:
    if not isinstance(typed, dict):
        return fuel_named(str(typed))
    fractions = {"CH4": 0.0, "H2": 0.0, "N2": 0.0}
    for name, part in typed.items():
        gas = plain(name).upper()
        if gas not in fractions:
            raise InputError(
                f'A blend can contain CH4, H2 and N2, but not "{name}".',
                "Give the name of the fuel instead.",
                code="fuel.unknown-blend-gas",
            )
        is_number = type(part) in (int, float)
        fractions[gas] += float(part) if is_number else PERCENTAGE.parse(part) / 100
    return blend(*fractions.values())


def _ignition(typed: object) -> object:
    word = str(typed).lower().removesuffix("ignition").strip(" -")
    return {
        "ci": "compression",
        "diesel": "compression",
        "pi": "positive",
        "si": "positive",
        "spark": "positive",
    }.get(word, word)


def _plausible_humidity(g_per_kg: float) -> float:
    if g_per_kg > 40:
        raise InputError(
            "A humidity over 40 g/kg is not plausible for intake air.",
            "Check the unit.",
            code="exhaust.implausible-humidity",
        )
    return g_per_kg


def _delay(typed: object) -> float | str:
    return str(typed) if typed in ("find", "stored") else DURATION.parse(typed)


def _for_all_or_each(typed: object) -> object:
    """A single value applies to every gas, and is stored under "*"."""
    if not isinstance(typed, dict):
        return {"*": typed}
    return {exhaust_gas(name): value for name, value in typed.items()}


POSITIVE, NOT_NEGATIVE = AfterValidator(positive), AfterValidator(not_negative)
EACH_GAS = BeforeValidator(_for_all_or_each)

AnyFuel = Annotated[Fuel, PlainValidator(_fuel)]
Ignition = Annotated[Literal["compression", "positive"], BeforeValidator(_ignition)]
Delays = Annotated[dict[str, Annotated[float | str, PlainValidator(_delay)]], EACH_GAS]
Seconds = Annotated[float, BeforeValidator(DURATION.parse)]
Ratio = Annotated[float, Field(gt=0, strict=True)]
UpTo100Percent = Annotated[Percentage, Field(le=100)]
Mass = Annotated[float, BeforeValidator(units.MASS.parse), NOT_NEGATIVE]
Distance = Annotated[float, BeforeValidator(units.DISTANCE.parse), NOT_NEGATIVE]
Volume = Annotated[float, BeforeValidator(units.VOLUME.parse), POSITIVE]
MassFlow = Annotated[float, BeforeValidator(units.MASS_FLOW.parse), POSITIVE]
VolumeFlow = Annotated[float, BeforeValidator(units.VOLUME_FLOW.parse), POSITIVE]
Humidity = Annotated[
    float, BeforeValidator(units.HUMIDITY.parse), NOT_NEGATIVE, AfterValidator(_plausible_humidity)
]
Density = Annotated[float, BeforeValidator(units.DENSITY.parse), POSITIVE]
Work = Annotated[float, BeforeValidator(units.WORK.parse), POSITIVE]
Power = Annotated[float, BeforeValidator(units.POWER.parse), POSITIVE]
PerKm = Annotated[float, BeforeValidator(units.PER_KM.parse)]
PerKwh = Annotated[float, BeforeValidator(units.PER_KWH.parse), POSITIVE]
