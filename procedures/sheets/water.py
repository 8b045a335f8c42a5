"""The water concentration that corresponds to a dew or frost point."""

from calib.humidity import goff_vapour_pressure, water_from_dew_point, water_from_frost_point
from procedures.rules.requirements import Requirements

WATER_METHODS = {
    "iapws": "IAPWS, with Greenspan's enhancement factor",
    "goff": "Goff's, with no enhancement factor (40 CFR 1065.645)",
}
"""The formulas for the vapour pressure, as a result's conditions name them."""
WATER_REQUIREMENTS = Requirements(methods={"water": WATER_METHODS})


def water_in(
    dew_point: float | None, frost_point: float | None, pressure: float | None, method: str
) -> float | None:
    """In ppm, from °C and kPa. None unless a dew or frost point and its pressure are given."""
    over_ice = dew_point is None
    celsius = frost_point if over_ice else dew_point
    if celsius is None or not pressure:
        return None
    # This also refuses an impossible point, so it runs for both methods.
    by_iapws = (water_from_frost_point if over_ice else water_from_dew_point)(celsius, pressure)
    if method == "goff":
        return 1e6 * goff_vapour_pressure(celsius, over_ice=over_ice) / pressure
    return by_iapws
