"""The kinds of quantity in an emission test. The first unit of each is its base."""

from calib.units import Kind

MASS = Kind("mass", "577 g", {"g": 1, "kg": 1000, "mg": "0.001", "t": 10**6}, {"kg": "kilograms"})
DISTANCE = Kind(
    "distance",
    "11 km",
    {"km": 1, "m": "0.001", "mi": "1.609344"},
    {"km": "kilometres", "mi": "miles"},
)
VOLUME = Kind(
    "volume", "78 m3", {"l": 1, "m3": 1000, "ml": "0.001"}, {"l": "litres liters litre liter"}
)
MASS_FLOW = Kind(
    "mass flow",
    "0.15 kg/s",
    {
        "kg/s": 1,
        "kg/h": 1 / 3600,
        "kg/min": 1 / 60,
        "g/s": "0.001",
        "g/min": 1 / 60_000,
        "g/h": 1 / 3.6e6,
    },
    {"kg/h": "kg/hr"},
)
VOLUME_FLOW = Kind(
    "volume flow",
    "10 l/min",
    {
        "l/s": 1,
        "l/min": 1 / 60,
        "l/h": 1 / 3600,
        "m3/s": 1000,
        "m3/min": 1000 / 60,
        "m3/h": 1 / 3.6,
        "cm3/min": 1 / 60_000,
    },
    {"l/h": "l/hr", "m3/min": "Nm3/min", "m3/h": "Nm3/h", "cm3/min": "ml/min cc/min"},
)
HUMIDITY = Kind("absolute humidity", "8.3 g/kg", {"g/kg": 1, "kg/kg": 1000})
DENSITY = Kind(
    "density", "0.835 kg/l", {"g/l": 1, "kg/l": 1000, "kg/m3": 1}, {"kg/l": "g/cm3 g/ml"}
)
WORK = Kind("work", "40 kWh", {"kWh": 1, "MJ": 1 / 3.6})
POWER = Kind("power", "300 kW", {"kW": 1, "W": "0.001"})
SPEED = Kind("engine speed", "1800 rpm", {"rpm": 1}, {"rpm": "1/min min-1 r/min"})
TORQUE = Kind(
    "torque",
    "900 Nm",
    {"Nm": 1, "lbf ft": 4.4482216152605 * 0.3048},
    {"lbf ft": "lb-ft ft-lb ft-lbf"},
)
PER_KM = Kind("emission per distance", "60 mg/km", {"g/km": 1, "mg/km": "0.001"})
PER_KWH = Kind("specific emission", "460 mg/kWh", {"g/kWh": 1, "mg/kWh": "0.001"})
GAS_CONSUMPTION = Kind("gas consumption", "6.1 m3/100km", {"m3/100km": 1})
HEATING_VALUE = Kind("heating value", "42.8 MJ/kg", {"MJ/kg": 1})
