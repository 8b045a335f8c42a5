"""The kinds of value in an emission sheet, each held in its base unit."""

from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator

from calib.emissions import units
from calib.emissions.fuels import Fuel, blend, fuel_named
from calib.errors import InputError
from calib.gases import gas_name
from calib.units import DURATION, PERCENTAGE, plain
from calib.wording import suggestion
from devices.config.fields import not_negative, positive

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
INFRARED = ("FTIR", "QCL-IR")


def _fuel(typed: object) -> Fuel:
    if not isinstance(typed, dict):
        return fuel_named(str(typed))
    fractions = {"CH4": 0.0, "H2": 0.0, "N2": 0.0}
    for name, part in typed.items():
        if (gas := plain(name).upper()) not in fractions:
            raise InputError(f'a blend holds CH4, H2 and N2, not "{name}". Name the fuel instead.')
        fractions[gas] += (
            float(part) if type(part) in (int, float) else PERCENTAGE.parse(part) / 100
        )
    return blend(*fractions.values())


def exhaust_gas(typed: str) -> str:
    if (name := gas_name(typed)) not in EXHAUST_GASES:
        raise InputError(
            f'"{typed}" is not a gas of the exhaust. {suggestion(typed, EXHAUST_GASES)}'
        )
    return name


def _ignition(typed: object) -> object:
    word = str(typed).lower().removesuffix("ignition").strip(" -")
    return {
        "ci": "compression",
        "diesel": "compression",
        "pi": "positive",
        "si": "positive",
        "spark": "positive",
    }.get(word, word)


def _humid(g_per_kg: float) -> float:
    if g_per_kg > 40:
        raise InputError("no intake air holds over 40 g/kg. Check the unit.")
    return g_per_kg


def _delay(typed: object) -> float | str:
    return str(typed) if typed in ("find", "stored") else DURATION.parse(typed)


def for_all_or_each(typed: object) -> object:
    """One value stands for every gas, under "*"."""
    if not isinstance(typed, dict):
        return {"*": typed}
    return {exhaust_gas(name): value for name, value in typed.items()}


POSITIVE, NOT_NEGATIVE = AfterValidator(positive), AfterValidator(not_negative)
EACH_GAS = BeforeValidator(for_all_or_each)

AnyFuel = Annotated[Fuel, PlainValidator(_fuel)]
Ignition = Annotated[Literal["compression", "positive"], BeforeValidator(_ignition)]
Delays = Annotated[dict[str, Annotated[float | str, PlainValidator(_delay)]], EACH_GAS]
Seconds = Annotated[float, BeforeValidator(DURATION.parse)]
Ratio = Annotated[float, Field(gt=0, strict=True)]
Mass = Annotated[float, BeforeValidator(units.MASS.parse), NOT_NEGATIVE]
Distance = Annotated[float, BeforeValidator(units.DISTANCE.parse), NOT_NEGATIVE]
Volume = Annotated[float, BeforeValidator(units.VOLUME.parse), POSITIVE]
MassFlow = Annotated[float, BeforeValidator(units.MASS_FLOW.parse), POSITIVE]
VolumeFlow = Annotated[float, BeforeValidator(units.VOLUME_FLOW.parse), POSITIVE]
Humidity = Annotated[
    float, BeforeValidator(units.HUMIDITY.parse), NOT_NEGATIVE, AfterValidator(_humid)
]
Density = Annotated[float, BeforeValidator(units.DENSITY.parse), POSITIVE]
Work = Annotated[float, BeforeValidator(units.WORK.parse), POSITIVE]
Power = Annotated[float, BeforeValidator(units.POWER.parse), POSITIVE]
PerKm = Annotated[float, BeforeValidator(units.PER_KM.parse)]
PerKwh = Annotated[float, BeforeValidator(units.PER_KWH.parse), POSITIVE]
