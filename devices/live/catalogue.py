"""Finding a driver by its role and name."""

from importlib import import_module
from importlib.metadata import entry_points

from calib.errors import InputError
from calib.wording import suggestion
from devices.live.driver import Analyser, Device, Divider, Generator, Hygrometer, Valves

ROLES: dict[str, type[Device]] = {
    "analyser": Analyser,
    "valves": Valves,
    "divider": Divider,
    "generator": Generator,
    "hygrometer": Hygrometer,
}
BUILT_IN = {
    "analyser": {
        "ak": "drivers.ak:AkAnalyser",
        "modbus": "drivers.modbus:ModbusAnalyser",
        "export": "drivers.export:ExportFile",
        "simulated": "simulation.drivers:SimulatedAnalyser",
    },
    "valves": {"ak": "drivers.ak:AkValves", "simulated": "simulation.drivers:SimulatedValves"},
    "divider": {
        "ak": "drivers.ak:AkDivider",
        "alicat": "drivers.alicat:AlicatDivider",
        "simulated": "simulation.drivers:SimulatedDivider",
    },
    "generator": {
        "thunder": "drivers.humidity:Thunder",
        "simulated": "simulation.drivers:SimulatedGenerator",
    },
    "hygrometer": {"mbw": "drivers.humidity:Mbw"},
}


def driver_class(role: str, name: str) -> type[Device]:
    """A built-in driver, or else one that an installed package offers as an entry point."""
    if name not in BUILT_IN[role]:
        return _installed_driver(role, name)
    module, _, attribute = BUILT_IN[role][name].partition(":")
    driver: type[Device] = getattr(import_module(f"devices.{module}"), attribute)
    return driver


def _installed_driver(role: str, name: str) -> type[Device]:
    installed = entry_points(group=f"spanzero.{role}")
    if name not in installed.names:
        raise InputError(
            f'"{name}" is not a driver for the {role}.',
            suggestion(name, ["manual", *BUILT_IN[role], *sorted(installed.names)]),
            code="driver.unknown",
            key="driver",
        )
    try:
        driver = installed[name].load()
    except Exception as error:
        raise InputError(
            f'The driver "{name}" cannot be loaded: {error}.',
            "Install the driver's package again.",
            code="driver.load-failed",
            key="driver",
        ) from None
    if not (isinstance(driver, type) and issubclass(driver, ROLES[role])):
        raise InputError(
            f'The driver "{name}" is not a subclass of {ROLES[role].__name__}.',
            "Report this to the driver's author.",
            code="driver.wrong-class",
            key="driver",
        )
    return driver
