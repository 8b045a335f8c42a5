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
_OURS = {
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
    if name in _OURS[role]:
        module, _, attribute = _OURS[role][name].partition(":")
        ours: type[Device] = getattr(import_module(f"devices.{module}"), attribute)
        return ours
    others = entry_points(group=f"spanzero.{role}")
    if name not in others.names:
        known = ["manual", *_OURS[role], *sorted(others.names)]
        raise InputError(f'"{name}" is not a driver for the {role}. {suggestion(name, known)}')
    try:
        found = others[name].load()
    except Exception as error:
        raise InputError(f'the driver "{name}" does not load: {error}. Install it again.') from None
    if not (isinstance(found, type) and issubclass(found, ROLES[role])):
        raise InputError(f'the driver "{name}" is no {ROLES[role].__name__}. Tell its author.')
    return found
